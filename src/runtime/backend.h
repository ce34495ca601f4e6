#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "runtime/program.h"
#include "runtime/transfers.h"

namespace bipole {

struct Resources;

using Buffer = std::shared_ptr<void>;
/// Runs a compiled program the given number of times. It allocates nothing and need not wait.
using Executable = std::function<void(int)>;

/// Memory and kernels on one device. Calls take effect in the order in which they are made.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string name() const = 0;
  virtual std::string device() const = 0;
  virtual std::size_t available_memory() const = 0;
  /// Host threads that kernels run on.
  virtual int threads() const { return 1; }

  /// The number of the CUDA device; -1 for the CPU.
  virtual int gpu() const { return -1; }
  /// The same in every process that uses this GPU, whatever number it has there. It fits a double.
  virtual std::uint64_t gpu_identity() const { return 0; }

  /// The contents are arbitrary.
  virtual Buffer allocate(std::size_t bytes) = 0;
  virtual void write(void* target, const void* source, std::size_t bytes) = 0;
  /// Sets aside what `upload` needs for a field of this shape.
  virtual void prepare_upload(const Shape& /*shape*/) {}
  /// The frames' memory may be reused as soon as the call returns.
  virtual void upload(const Field& field, const FrameView& frames) = 0;
  /// `values` are dense, and may also lie in the memory of this back end.
  virtual void download(const Field& field, float* values) = 0;
  /// Sends for the field as it is now, and need not wait. `values` must last until it has arrived.
  virtual Future<> fetch(const Field& field, float* values, const Thinning& thinning = {}) = 0;
  virtual void wait() = 0;
  /// Seconds on the device from the first thing that `work` queues to the end of the last.
  virtual double time(const std::function<void()>& work) = 0;

  /// Bytes of working memory that the program needs. It looks at shapes only.
  virtual std::size_t work_bytes(const Program& program) = 0;
  virtual Executable compile(const Program& program, void* work) = 0;

  std::string why_no_gpu;       ///< if `auto` took the CPU
  bool has_unused_gpu = false;  ///< the machine has one all the same
  /// If `auto` took this GPU, the threads of the CPU back end that may take its place.
  std::optional<int> fallback_threads;
};

/// CUDA cannot be used. The message gives the cause and the remedy.
class CudaUnavailable : public std::runtime_error {
 public:
  explicit CudaUnavailable(const std::string& message, bool is_present = true)
      : std::runtime_error(message), has_gpu(is_present) {}
  bool has_gpu;  ///< the machine has one all the same
};

std::unique_ptr<Backend> make_cpu_backend(int threads);

struct GpuChoice {
  int first = 0;
  bool or_another = true;  ///< the others are tried in turn, from `first` round
};
std::unique_ptr<Backend> make_cuda_backend(GpuChoice choice = {});
/// Each call into the CUDA back end gives the calling thread its own device back. That starts CUDA on that
/// device, so a program with no other use for CUDA turns it off.
inline bool restores_callers_gpu = true;

std::unique_ptr<Backend> make_backend(const Resources& resources, int first_device = 0);

/// Calls `plan`, which may find that the GPU lacks a library that this model needs. If `auto` chose that GPU,
/// the CPU then takes its place, and `plan` is called again.
void plan_with_fallback(std::unique_ptr<Backend>& backend, const std::function<void()>& plan);

/// Is given the cause whenever `auto` takes the CPU of a machine that has a GPU.
inline void (*on_unused_gpu)(const std::string& cause) = nullptr;

}  // namespace bipole
