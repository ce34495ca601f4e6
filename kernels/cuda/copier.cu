#include "kernels/cuda/copier.h"

#include <algorithm>
#include <cstring>

#include "bipole/error.h"
#include "kernels/cuda/device.h"
#include "kernels/cuda/transfer.h"

namespace bipole::cuda {
namespace {

constexpr std::int64_t kDenseFloats = 1 << 21;
/// A larger result is not worth holding twice more, so the host waits for it.
constexpr std::size_t kLargestFetch = 128 << 20;
constexpr std::size_t kMostLevelBytes = sizeof(float) << 16;

/// What `later` is given from now on waits for what `earlier` has been given.
void follow(cudaStream_t later, cudaStream_t earlier, cudaEvent_t event) {
  BIPOLE_CUDA(cudaEventRecord(event, earlier));
  BIPOLE_CUDA(cudaStreamWaitEvent(later, event));
}

}  // namespace

Copier::Slot::Slot(std::size_t size) : bytes(size), device(allocate_on_device(size)) {
  void* memory = nullptr;
  if (cudaMallocHost(&memory, size) == cudaSuccess) {
    pinned = Buffer(memory, cudaFreeHost);
    return;
  }
  // Some systems pin little memory. Copies through the ordinary kind are as right, but make the host wait.
  cudaGetLastError();
  pinned = std::shared_ptr<std::byte[]>(new std::byte[size]);
}

void Copier::prepare_upload(const Shape& shape) {
  dense();
  reserve_uploads(shape.cells() * sizeof(float) + kMostLevelBytes);
}

void Copier::reserve_uploads(std::size_t bytes) {
  if (uploads_[1] && bytes <= uploads_[1]->bytes) return;
  BIPOLE_CUDA(cudaStreamSynchronize(kernels_));
  uploads_ = {};
  uploads_ = {std::make_unique<Slot>(bytes), std::make_unique<Slot>(bytes)};
}

void Copier::upload(const Field& field, const FrameView& frames) {
  const bool is_plain = !frames.is_on_gpu && frames.levels == nullptr;
  if (is_plain && (!uploads_[0] || field.cells() * sizeof(float) > uploads_[0]->bytes))
    return copy_and_wait(field, static_cast<float*>(const_cast<void*>(frames.data)), cudaMemcpyHostToDevice);
  if (frames.is_on_gpu) {
    // Waiting for the whole device would spoil a capture on another thread.
    follow(kernels_, cudaStreamLegacy, make_event().get());
    if (frames.levels == nullptr) require_grey_levels(field, frames);
  }
  const FrameView sent = send(field, frames);
  launch(Unpack{.out = field, .frames = sent, .trial_stride = sent.layout.colour * field.features}, kernels_);
  BIPOLE_CUDA(cudaEventRecord(uploads_[0]->done.get(), kernels_));
  if (frames.is_on_gpu) BIPOLE_CUDA(cudaStreamSynchronize(kernels_));
}

FrameView Copier::send(const Field& field, FrameView frames) {
  const std::size_t level_bytes = frames.level_count() * sizeof(float);
  const std::size_t value_bytes = frames.is_on_gpu ? 0 : field.cells() * frames.value_bytes;
  reserve_uploads(std::max(level_bytes + value_bytes, sizeof(float)));
  std::swap(uploads_[0], uploads_[1]);
  const Slot& slot = *uploads_[0];
  if (level_bytes + value_bytes == 0) return frames;
  BIPOLE_CUDA(cudaEventSynchronize(slot.done.get()));
  auto* pinned = static_cast<std::byte*>(slot.pinned.get());
  if (level_bytes > 0) {
    std::memcpy(pinned, frames.levels, level_bytes);
    frames.levels = static_cast<const float*>(slot.device.get());
  }
  if (value_bytes > 0) {
    copy_bytes(frames.data, value_bytes, pinned + level_bytes);
    frames.data = static_cast<const std::byte*>(slot.device.get()) + level_bytes;
    frames.layout = {.row = field.width, .column = 1, .colour = std::int64_t{field.width} * field.height};
  }
  BIPOLE_CUDA(cudaMemcpyAsync(slot.device.get(), pinned, level_bytes + value_bytes, cudaMemcpyHostToDevice,
                              up_.get()));
  follow(kernels_, up_.get(), slot.handed_over.get());
  return frames;
}

void Copier::require_grey_levels(const Field& field, const FrameView& frames) {
  float outside = 0;
  const auto copy_flag = [&](void* to, const void* from, cudaMemcpyKind kind) {
    BIPOLE_CUDA(cudaMemcpyAsync(to, from, sizeof outside, kind, kernels_));
    BIPOLE_CUDA(cudaStreamSynchronize(kernels_));
  };
  copy_flag(dense(), &outside, cudaMemcpyHostToDevice);
  launch(Unpack{.out = field, .frames = frames, .outside = dense()}, kernels_);
  copy_flag(&outside, dense(), cudaMemcpyDeviceToHost);
  if (outside != 0) throw InputError("a frame on the GPU has NaN or a value outside [0, 1]");
}

void Copier::download(const Field& field, float* values) { copy_and_wait(field, values, cudaMemcpyDefault); }

Future<> Copier::fetch(const Field& field, float* values, const Thinning& thinning) {
  const Shape kept = thinning.of(field);
  const std::size_t bytes = kept.cells() * (thinning.is_rough ? sizeof(std::uint16_t) : sizeof(float));
  if (bytes > kLargestFetch && thinning.step == 1) {
    download(field, values);
    return [] {};
  }
  const std::shared_ptr<Slot> slot = free_slot(bytes);
  launch(Pack{.in = field, .thinning = thinning, .kept = kept, .dense = slot->device.get()}, kernels_);
  follow(down_.get(), kernels_, slot->handed_over.get());
  BIPOLE_CUDA(
      cudaMemcpyAsync(slot->pinned.get(), slot->device.get(), bytes, cudaMemcpyDeviceToHost, down_.get()));
  BIPOLE_CUDA(cudaEventRecord(slot->done.get(), down_.get()));
  return [=] {
    BIPOLE_CUDA(cudaEventSynchronize(slot->done.get()));
    if (thinning.is_rough)
      return widen(static_cast<const std::uint16_t*>(slot->pinned.get()), kept.cells(), values);
    copy_bytes(slot->pinned.get(), bytes, values);
  };
}

/// The same sizes are fetched for every frame, so slots are made only at the start.
std::shared_ptr<Copier::Slot> Copier::free_slot(std::size_t bytes) {
  const auto fits = [&](const std::shared_ptr<Slot>& slot) {
    return slot.use_count() == 1 && slot->bytes == bytes;
  };
  const auto found = std::ranges::find_if(fetches_, fits);
  return found != fetches_.end() ? *found : fetches_.emplace_back(std::make_shared<Slot>(bytes));
}

float* Copier::dense() {
  if (!dense_) dense_ = allocate_on_device(kDenseFloats * sizeof(float));
  return static_cast<float*>(dense_.get());
}

/// One copy takes a plane's rows. Several planes go through dense memory on the device, so that the number
/// of copies does not depend on how many they are.
void Copier::copy_and_wait(const Field& field, float* host, cudaMemcpyKind kind) {
  const bool up = kind == cudaMemcpyHostToDevice;
  if (field.planes() == 1) {
    const std::size_t row = field.width * sizeof(float);
    const std::size_t pitch = field.row_stride * sizeof(float);
    BIPOLE_CUDA(cudaMemcpy2DAsync(up ? field.data : host, up ? pitch : row, up ? host : field.data,
                                  up ? row : pitch, row, field.height, kind, kernels_));
  }
  for (std::int64_t first = 0; first < field.cells() && field.planes() > 1; first += kDenseFloats) {
    const auto count = static_cast<int>(std::min(field.cells() - first, kDenseFloats));
    const Transfer part{.field = field, .dense = dense(), .first = first, .count = count, .to_field = up};
    if (!up) launch(part, kernels_);
    BIPOLE_CUDA(cudaMemcpyAsync(up ? part.dense : host + first, up ? host + first : part.dense,
                                count * sizeof(float), kind, kernels_));
    if (up) launch(part, kernels_);
  }
  BIPOLE_CUDA(cudaStreamSynchronize(kernels_));
}

}  // namespace bipole::cuda
