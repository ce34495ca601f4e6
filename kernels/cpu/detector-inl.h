// Reichardt detectors fused with the area that they drive. A task walks down a narrow strip and keeps the
// last few rows of every stage in cache, so the population is written once and nothing else reaches memory.
// The operation supplies `modulated_drive` for each velocity, and `respond` for the whole population.
namespace bipole::cpu::HWY_NAMESPACE {

template <class Op>
class DetectorStrip {
 public:
  /// Rows that are finished together, which share their loads of the history.
  static constexpr int kRows = 2;
  static constexpr int kWidth = Populations<kRows>::kWidth;

  /// Where each stage lies in a thread's scratch memory, in floats.
  struct Layout {
    int span;            // columns of a row of matches: the strip and the blur's margins
    int feature_stride;  // the same with the reach of the shifts
    int feature_rows, history_rows, crew_values;
    std::size_t matches, interpolated, history, crews, total;

    Layout(const op::Detectors& d, int values)
        : span(round_up(kWidth + 2 * d.blur.radius, kRowAlignment)),
          feature_stride(round_up(span + 2 * d.reach, kRowAlignment)),
          feature_rows(2 * d.reach + 1),
          history_rows(2 * d.blur.radius + kRows),
          crew_values(values),
          matches(std::size_t{2} * feature_rows * d.earlier.features * feature_stride),
          interpolated(matches + std::size_t{1} * d.shift_count * span),
          history(interpolated + std::size_t{1} * d.interpolation.outputs * span),
          crews(history + std::size_t{2} * history_rows * d.velocities() * kWidth),
          total(crews + Populations<kRows>::floats(values)) {}
  };

  DetectorStrip(const Op& op, const Layout& layout, int trial, int left, float* scratch)
      : op_(op),
        d_(op_.detectors),
        layout_(layout),
        trial_(trial),
        left_(left),
        scratch_(scratch),
        populations_(op.out, layout.crew_values, scratch + layout.crews) {}

  void run(int top, int bottom) {
    const int radius = d_.blur.radius;
    int fetched = match_row(top - radius) - d_.reach;
    for (int y = top - radius; y < top + round_up(bottom - top, kRows) + radius; ++y) {
      for (; fetched <= match_row(y) + d_.reach; ++fetched) fetch_features(fetched);
      for (int half = 0; half < 2; ++half) {
        correlate(half, match_row(y));
        blur_along(half, y);
      }
      const int first = y - radius + 1 - kRows;
      if (first >= top && (first - top) % kRows == 0) finish_rows(first, std::min(kRows, bottom - first));
    }
    populations_.write_out();
  }

 private:
  static int ring(int row, int size) { return fold(row, size, Border::kWrap); }
  int match_row(int y) const { return d_.wrap ? y : fold(y, op_.out.height, Border::kRepeat); }

  /// The first channel; the others follow at `feature_stride`.
  float* features(int frame, int slot) const {
    return scratch_ + (frame * layout_.feature_rows + slot) * d_.earlier.features * layout_.feature_stride;
  }
  /// A velocity's rows lie together, since the vertical blur reads them together.
  float* history(int half, int velocity) const {
    return scratch_ + layout_.history + (velocity * 2 + half) * layout_.history_rows * kWidth;
  }

  void fetch_features(int y) const {
    const Border border = d_.wrap ? Border::kWrap : Border::kZero;
    const int first = left_ - d_.blur.radius - d_.reach, stride = layout_.feature_stride;
    const int source = fold(y, op_.out.height, border), width = op_.out.width;
    for (int frame = 0; frame < 2; ++frame) {
      const Field field = frame == 0 ? d_.earlier : d_.later;
      float* row = features(frame, ring(y, layout_.feature_rows));
      for (int channel = 0; channel < field.features; ++channel, row += stride) {
        const float* from = field.row(trial_, channel, std::max(source, 0));
        for (int x = 0; x < stride; x += kLanes) {
          prefetch(from + field.row_stride + first + x);
          store(row + x, source < 0 ? Real(0.0F) : load_folded(from, first + x, width, border));
        }
      }
    }
  }

  /// Eq. 2 before its blur. `Channels` of the unshifted frame wait in registers for every shift.
  template <int Channels>
  void correlate_channels(int half, int y, int first_channel) const {
    const int stride = layout_.feature_stride, span = layout_.span, rows = layout_.feature_rows;
    const int slot = ring(y, rows), offset = first_channel * stride, reach = d_.reach;
    const int shift_count = d_.shift_count, slot_size = d_.earlier.features * stride;
    const int* shifts = d_.shifts;
    const float* others = features(1 - half, 0) + offset;
    for (int x = 0; x < span; x += kLanes) {
      Real own[Channels];
      BIPOLE_UNROLL
      for (int c = 0; c < Channels; ++c)
        own[c] = load(features(half, slot) + offset + reach + c * stride + x);
      float* out = scratch_ + layout_.matches + x;
      for (int s = 0; s < shift_count;) {
        // Neighbouring shifts along a row read the same vectors.
        const int dy = shifts[2 * s + 1], base = (shifts[2 * s] + reach) / kLanes * kLanes;
        int row = slot + dy;
        row += row < 0 ? rows : row >= rows ? -rows : 0;
        Window<1> other[Channels];
        BIPOLE_UNROLL
        for (int c = 0; c < Channels; ++c)
          other[c] = Window<1>(others + row * slot_size + c * stride + base + x);
        for (; s < shift_count && shifts[2 * s + 1] == dy; ++s, out += span) {
          const int shift = shifts[2 * s] + reach - base;
          if (shift < 0 || shift > kLanes) break;
          Real sum[2] = {first_channel == 0 ? Real(0.0F) : load(out), 0.0F};
          BIPOLE_UNROLL
          for (int c = 0; c < Channels; ++c) sum[c % 2] = fma(own[c], other[c](0, shift), sum[c % 2]);
          store(out, sum[0] + sum[1]);
        }
      }
    }
  }

  void correlate(int half, int y) const {
    int channel = 0;
    for (; channel + 8 <= d_.earlier.features; channel += 8) correlate_channels<8>(half, y, channel);
    for (; channel < d_.earlier.features; ++channel) correlate_channels<1>(half, y, channel);
  }

  void blur_along(int half, int y) const {
    const int span = layout_.span, radius = d_.blur.radius, velocities = d_.velocities();
    float* rows = scratch_ + layout_.matches;
    if (d_.interpolation.outputs > 0) {
      float* out = scratch_ + layout_.interpolated;
      for (int v = 0; v < velocities; v += RowMap::kBlock) {
        map_rows(
            d_.interpolation, v / RowMap::kBlock, rows, span, span,
            [](const float* from) HWY_ATTR { return load(from); }, IntoRows{out + v * span, span});
      }
      rows = out;
    }
    const int columns = op_.out.width - left_;
    if (!d_.wrap && (left_ < radius || columns < kWidth + radius)) {
      for (int v = 0; v < velocities; ++v) {
        float* row = rows + v * span + radius;
        for (int x = -radius; x < -left_; ++x) row[x] = row[-left_];
        for (int x = columns; x < std::min(columns, kWidth) + radius; ++x) row[x] = row[columns - 1];
      }
    }
    const int slot = ring(y, layout_.history_rows) * kWidth;
    const Taps taps = d_.blur;
    float* out = history(half, 0) + slot;
    const std::ptrdiff_t next = history(0, 1) - history(0, 0);
    for (int v = 0; v < velocities; ++v, out += next)
      filter_row(rows + v * span, 0, kWidth, taps, [&](int x, Real sum) HWY_ATTR { store(out + x, sum); });
  }

  HWY_NOINLINE void finish_rows(int y, int count) {
    const Op op = op_;
    const Populations<kRows> populations = populations_;
    const int rows = layout_.history_rows, oldest = ring(y - d_.blur.radius, rows);
    const int columns = std::min(kWidth, op.out.width - left_), left = left_, trial = trial_;
    const float* taps = d_.blur.centre - d_.blur.radius;
    for (int v = 0; v < op.out.features; ++v) {
      populations.write_out(v);
      for (int row = 0; row < kRows; ++row)
        prefetch_feedback(op, At{left, y + kRows + row, 0, trial}, v, kWidth);
      for (int x = 0; x < columns; x += kTileVectors * kLanes) {
        Tile<kTileVectors, kRows> preferred, opposite;
        const float* halves[2] = {history(0, v) + x, history(1, v) + x};
        for (int k = 0, slot = oldest; k < rows; ++k, slot = slot + 1 == rows ? 0 : slot + 1) {
          preferred.add(taps + k, -1,
                        [&](int i) HWY_ATTR { return load(halves[0] + slot * kWidth + i * kLanes); });
          opposite.add(taps + k, -1,
                       [&](int i) HWY_ATTR { return load(halves[1] + slot * kWidth + i * kLanes); });
        }
        BIPOLE_UNROLL
        for (int row = 0; row < kRows; ++row) {
          BIPOLE_UNROLL
          for (int i = 0; i < kTileVectors; ++i) {
            if (row >= count || x + i * kLanes >= columns) continue;
            populations.crew(row, x + i * kLanes)
                .set(v, modulated_drive(op, At{left + x + i * kLanes, y + row, 0, trial}, v,
                                        opponent_drive(preferred.sum[row][i], opposite.sum[row][i],
                                                       op.detectors.opponency)));
          }
        }
      }
    }
    populations_.respond_all(op, At{left, y, 0, trial}, count);
  }

  const Op op_;
  const op::Detectors& d_;
  const Layout layout_;
  const int trial_, left_;
  float* const scratch_;
  Populations<kRows> populations_;
};

template <class Op>
void launch_detectors(const Op& op, int crew_values, Team& team) {
  using Strip = DetectorStrip<Op>;
  constexpr int kTallest = 128;
  const typename Strip::Layout layout(op.detectors, crew_values);
  const int strips = divide_up(op.out.width, Strip::kWidth), bands = divide_up(op.out.height, kTallest);
  const int rows = divide_up(op.out.height, bands);
  team.for_each(op.out, strips * bands, layout.total, [&](int trial, int task, float* scratch) HWY_ATTR {
    const int top = task / strips * rows;
    Strip(op, layout, trial, task % strips * Strip::kWidth, scratch)
        .run(top, std::min(top + rows, op.out.height));
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE
