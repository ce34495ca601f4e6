// No hardware prefetcher follows as many planes as the cells of optical flow touch. So while a row is being
// computed, the next one is fetched in step.
namespace bipole::cpu::HWY_NAMESPACE {

using Fields = std::initializer_list<const Field*>;

class NextRow {
 public:
  /// The fields may be on finer or coarser grids than `grid`, or absent.
  BIPOLE_CELL NextRow(Fields fields, const Shape& grid, At at) {
    // A small grid's planes are in cache already.
    constexpr int kLeastSites = 128 * 128;
    if (grid.width * grid.height < kLeastSites || at.y + 1 == grid.height) return;
    for (const Field* field : fields) {
      if (field->present()) add(*field, grid, at);
    }
  }

  BIPOLE_CELL void fetch(int x) const {
    if (x % kRowAlignment != 0) return;
    for (int i = 0; i < count_; ++i) prefetch(starts_[i] + x);
  }

 private:
  /// A finer grid's rows follow each other, and are cut into runs as long as a row of `grid`.
  void add(const Field& field, const Shape& grid, At at) {
    const int finer = std::max(1, field.height / grid.height);
    const auto y = static_cast<int>(std::int64_t{at.y + 1} * field.height / grid.height);
    for (int feature = 0; feature < field.features; ++feature) {
      for (int run = 0; run < finer * finer && count_ < kMost; ++run)
        starts_[count_++] = field.row(at.trial, feature, y + run / finer, run % finer * grid.width);
    }
  }

  static constexpr int kMost = 32;
  std::array<const float*, kMost> starts_;
  int count_ = 0;
};

/// Calls `row(op, start, next)` for each row of an operation that reads and writes these fields.
template <class Op, class Row>
void launch_rows(const Op& shared, Team& team, Fields fields, const Row& row) {
  const Shape shape = shared.extent();
  const Bands bands(shape, 1, cells_per_task<Op>());
  team.for_each(shape, bands.count(), 0, [&](int trial, int task, float*) HWY_ATTR {
    bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
      const Op op = shared;
      for (At start{0, top, feature, trial}; start.y < bottom; ++start.y)
        row(op, start, NextRow(fields, shape, start));
    });
  });
}

/// As `launch`.
template <class Op>
void launch_ahead(const Op& shared, Team& team, Fields fields) {
  launch_rows(shared, team, fields, [](const Op& op, At at, const NextRow& next) BIPOLE_LAMBDA {
    for (const int width = op.extent().width; at.x < width; at.x += kLanes) {
      next.fetch(at.x);
      cell(op, at);
    }
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE
