// Reichardt detectors fused with the area that they drive. A task walks down a narrow strip and keeps the
// last few rows of every stage in cache, so the population is written once and nothing else reaches memory.
// The operation supplies `modulated_drive` for each velocity, and `respond` for the whole population.
namespace bipole::cpu::HWY_NAMESPACE {

template <class Op>
class DetectorStrip {
 public:
  static constexpr int kWidth = 64;

  /// Where each stage lies in a thread's scratch memory, in floats.
  struct Layout {
    int span;            // columns of a row of matches: the strip and the blur's margins
    int feature_stride;  // the same with the reach of the shifts
    int feature_rows, history_rows;
    std::size_t matches, interpolated, history, crews, crew_size, total;

    Layout(const op::Detectors& d, int crew_values)
        : span(round_up(kWidth + 2 * d.blur.radius, kRowAlignment)),
          feature_stride(round_up(span + 2 * d.reach, kRowAlignment)),
          feature_rows(2 * d.reach + 1),
          history_rows(2 * d.blur.radius + 1),
          matches(std::size_t{2} * feature_rows * d.earlier.features * feature_stride),
          interpolated(matches + std::size_t{1} * d.shift_count * span),
          history(interpolated + std::size_t{1} * d.interpolation.outputs * span),
          crews(history + std::size_t{2} * history_rows * d.velocities() * kWidth),
          crew_size(std::size_t{kLanes} * crew_values),
          total(crews + crew_size * (kWidth / kLanes)) {}
  };

  DetectorStrip(const Op& op, const Layout& layout, int trial, int left, float* scratch)
      : op_(op), d_(op_.detectors), layout_(layout), trial_(trial), left_(left), scratch_(scratch) {}

  void run(int top, int bottom) {
    const int radius = d_.blur.radius;
    int fetched = match_row(top - radius) - d_.reach;
    for (int y = top - radius; y < bottom + radius; ++y) {
      for (; fetched <= match_row(y) + d_.reach; ++fetched) fetch_features(fetched);
      for (int half = 0; half < 2; ++half) {
        correlate(half, match_row(y));
        blur_along(half, y);
      }
      if (y - radius >= top) finish_row(y - radius);
    }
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
    const At at{left_ - d_.blur.radius - d_.reach, y, 0, trial_};
    for (int frame = 0; frame < 2; ++frame) {
      const Field& field = frame == 0 ? d_.earlier : d_.later;
      float* row = features(frame, ring(y, layout_.feature_rows));
      for (int channel = 0; channel < field.features; ++channel, row += layout_.feature_stride) {
        for (int x = 0; x < layout_.feature_stride; x += kLanes) {
          store(row + x, read_shifted(field, at, channel, x, 0, border));
        }
      }
    }
  }

  /// Eq. 2 before its blur. `Channels` of the unshifted frame wait in registers for every shift.
  template <int Channels>
  void correlate_channels(int half, int y, int first_channel) const {
    const int stride = layout_.feature_stride, span = layout_.span, rows = layout_.feature_rows;
    const int slot = ring(y, rows), offset = first_channel * stride + d_.reach;
    const int shift_count = d_.shift_count, slot_size = d_.earlier.features * stride;
    const int* shifts = d_.shifts;
    const float* others = features(1 - half, 0) + offset;
    for (int x = 0; x < span; x += kLanes) {
      Real own[Channels];
      BIPOLE_UNROLL
      for (int c = 0; c < Channels; ++c) own[c] = load(features(half, slot) + offset + c * stride + x);
      float* out = scratch_ + layout_.matches + x;
      for (int s = 0; s < shift_count; ++s, out += span) {
        int row = slot + shifts[2 * s + 1];
        row += row < 0 ? rows : row >= rows ? -rows : 0;
        const float* other = others + row * slot_size + shifts[2 * s] + x;
        Real sum = first_channel == 0 ? Real(0.0F) : load(out);
        BIPOLE_UNROLL
        for (int c = 0; c < Channels; ++c) sum = fma(own[c], load(other + c * stride), sum);
        store(out, sum);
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
        map_rows(d_.interpolation, v / RowMap::kBlock, rows, span, span, out + v * span, span,
                 [](Real value) HWY_ATTR { return value; });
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
    for (int v = 0; v < velocities; ++v)
      filter_row(rows + v * span + radius, kWidth, taps, history(half, v) + slot);
  }

  void finish_row(int y) const {
    constexpr int kVectors = std::min(4, kWidth / kLanes);
    const Op op = op_;
    const int rows = layout_.history_rows, oldest = ring(y - d_.blur.radius, rows);
    const int columns = std::min(kWidth, op.out.width - left_);
    const float* taps = d_.blur.centre - d_.blur.radius;
    float* crews = scratch_ + layout_.crews;
    const std::size_t crew_size = layout_.crew_size;
    for (int v = 0; v < op.out.features; ++v) {
      prefetch_feedback(op, At{left_, y + 1, 0, trial_}, v, kWidth);
      for (int x = 0; x < columns; x += kVectors * kLanes) {
        Real sum[2][kVectors];
        BIPOLE_UNROLL
        for (int i = 0; i < 2 * kVectors; ++i) sum[i % 2][i / 2] = 0.0F;
        const float* halves[2] = {history(0, v) + x, history(1, v) + x};
        for (int k = 0, slot = oldest; k < rows; ++k, slot = slot + 1 == rows ? 0 : slot + 1) {
          BIPOLE_UNROLL
          for (int i = 0; i < 2 * kVectors; ++i) {
            sum[i % 2][i / 2] =
                fma(taps[k], load(halves[i % 2] + slot * kWidth + i / 2 * kLanes), sum[i % 2][i / 2]);
          }
        }
        BIPOLE_UNROLL
        for (int i = 0; i < kVectors; ++i) {
          const int column = x + i * kLanes;
          if (column >= columns) continue;
          const Real drive = opponent_drive(sum[0][i], sum[1][i], op.detectors.opponency);
          Crew{crews + column / kLanes * crew_size}.set(
              v, modulated_drive(op, At{left_ + column, y, 0, trial_}, v, drive));
        }
      }
    }
    for (int x = 0; x < columns; x += kLanes) {
      respond(op, At{left_ + x, y, 0, trial_}, Crew{crews + x / kLanes * crew_size});
    }
  }

  const Op op_;
  const op::Detectors& d_;
  const Layout layout_;
  const int trial_, left_;
  float* const scratch_;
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
