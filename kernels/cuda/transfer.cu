#include "kernels/cuda/transfer.h"

#include "kernels/cuda/launch.h"
#include "runtime/luma.h"

namespace bipole::cuda {

BIPOLE_CELL void cell(const Transfer& job, At at) {
  const Field& field = job.field;
  const std::int64_t row = (job.first + at.x) / field.width;
  const auto x = static_cast<int>(job.first + at.x - row * field.width);
  const auto plane = static_cast<int>(row / field.height);
  const auto y = static_cast<int>(row - std::int64_t{plane} * field.height);
  float& value = *field.row(plane / field.features, plane % field.features, y, x);
  if (job.to_field) {
    value = job.dense[at.x];
  } else {
    job.dense[at.x] = value;
  }
}

BIPOLE_CELL float value_at(const FrameView& frames, std::int64_t index) {
  if (frames.value_bytes == 1) return frames.levels[static_cast<const std::uint8_t*>(frames.data)[index]];
  if (frames.value_bytes == 2) return frames.levels[static_cast<const std::uint16_t*>(frames.data)[index]];
  return static_cast<const float*>(frames.data)[index];
}

BIPOLE_CELL void cell(const Unpack& job, At at) {
  const FrameView::Layout& layout = job.frames.layout;
  const std::int64_t index =
      at.trial * job.trial_stride + at.feature * layout.colour + at.y * layout.row + at.x * layout.column;
  float value = value_at(job.frames, index);
  if (layout.has_colours && job.out.features == 1)
    value = luma(value, value_at(job.frames, index + layout.colour),
                 value_at(job.frames, index + 2 * layout.colour));
  if (job.outside == nullptr) return write(job.out, at, value);
  if (!is_grey_level(value)) *job.outside = 1;
}

BIPOLE_CELL void cell(const Pack& job, At at) {
  const int group = job.thinning.group;
  const int x = group * job.thinning.source(at.x / group, job.in.width / group) + at.x % group;
  const float value = read(job.in, {x, job.thinning.source(at.y, job.in.height), at.feature, at.trial});
  const std::int64_t plane = std::int64_t{at.trial} * job.kept.features + at.feature;
  const std::int64_t index = (plane * job.kept.height + at.y) * job.kept.width + at.x;
  if (job.thinning.is_rough) {
    constexpr unsigned kHalfway = 1U << 15;
    static_cast<std::uint16_t*>(job.dense)[index] =
        static_cast<std::uint16_t>((__float_as_uint(value) + kHalfway) >> 16);
  } else {
    static_cast<float*>(job.dense)[index] = value;
  }
}

namespace {

template <class Job>
void launch_now(const Job& job, cudaStream_t stream) {
  Queue queue(nullptr, nullptr);
  launch_cells(job, queue);
  for (const Step& step : queue.steps()) step.launch(stream);
}

}  // namespace

void launch(const Transfer& job, cudaStream_t stream) { launch_now(job, stream); }
void launch(const Unpack& job, cudaStream_t stream) { launch_now(job, stream); }
void launch(const Pack& job, cudaStream_t stream) { launch_now(job, stream); }

}  // namespace bipole::cuda
