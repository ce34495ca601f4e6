namespace bipole::cpu::HWY_NAMESPACE {

/// The populations of a block of places, each in a crew of its own. Memory takes a few cache lines in a row
/// much faster than one, so a block is written a plane at a time, while the next block is being filled.
template <int Rows>
class Populations {
 public:
  static constexpr int kWidth = 64;
  static std::size_t floats(int crew_values) { return std::size_t{Rows} * kWidth * (crew_values | 1); }

  Populations(const Field& out, int crew_values, float* scratch)
      : out_(out), crew_values_(crew_values | 1), scratch_(scratch) {}

  BIPOLE_CELL Crew crew(int row, int x) const { return {scratch_ + (row * kWidth + x) * crew_values_}; }

  /// Writes one feature of the last block, whose place in the crews is then free.
  BIPOLE_CELL void write_out(int feature) const {
    for (int row = 0; row < rows_; ++row) {
      float* to = out_.row(corner_.trial, feature, corner_.y + row) + corner_.x;
      for (int x = 0; x < columns_; x += kLanes) stream(to + x, crew(row, x).get(feature));
    }
  }
  void write_out() const {
    for (int feature = 0; feature < out_.features; ++feature) write_out(feature);
  }

  /// The crews hold the input of the block at `corner`; they are left with its activity.
  template <class Op>
  BIPOLE_CELL void respond_all(const Op& op, At corner, int rows) {
    corner_ = corner;
    rows_ = rows;
    columns_ = std::min(kWidth, out_.width - corner.x);
    for (int row = 0; row < rows; ++row) {
      for (int x = 0; x < columns_; x += kLanes)
        respond(op, At{corner.x + x, corner.y + row, 0, corner.trial}, crew(row, x));
    }
  }

 private:
  const Field out_;
  const int crew_values_;
  float* const scratch_;
  At corner_{};
  int rows_ = 0, columns_ = 0;
};

}  // namespace bipole::cpu::HWY_NAMESPACE
