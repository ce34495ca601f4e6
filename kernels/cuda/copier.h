#pragma once

#include <array>
#include <vector>

#include "kernels/cuda/runtime.h"
#include "runtime/backend.h"

namespace bipole::cuda {

/// Moves values to and from the current device. Frames and fetched results travel through pinned memory, on a
/// stream for each direction, while the kernels' stream works on. The calls are those of Backend.
class Copier {
 public:
  explicit Copier(cudaStream_t kernels) : kernels_(kernels) {}

  void prepare_upload(const Shape& shape);
  void upload(const Field& field, const FrameView& frames);
  void download(const Field& field, float* values);
  Future<> fetch(const Field& field, float* values, const Thinning& thinning);

 private:
  /// The same bytes on both sides.
  struct Slot {
    explicit Slot(std::size_t size);
    std::size_t bytes;
    Buffer pinned, device;
    Owned<cudaEvent_t> handed_over = make_event();  ///< from one stream to the other
    /// The host sleeps on it, and leaves its core to the decoder.
    Owned<cudaEvent_t> done = make_event(cudaEventDisableTiming | cudaEventBlockingSync);
  };

  void reserve_uploads(std::size_t bytes);
  /// Queues the copy of what is not on the device yet, and says where all of it will lie.
  FrameView send(const Field& field, FrameView frames);
  void require_grey_levels(const Field& field, const FrameView& frames);
  std::shared_ptr<Slot> free_slot(std::size_t bytes);
  void copy_and_wait(const Field& field, float* host, cudaMemcpyKind kind);
  float* dense();

  cudaStream_t kernels_;
  Owned<cudaStream_t> up_ = make_stream(), down_ = make_stream();
  std::array<std::unique_ptr<Slot>, 2> uploads_;
  std::vector<std::shared_ptr<Slot>> fetches_;
  Buffer dense_;
};

}  // namespace bipole::cuda
