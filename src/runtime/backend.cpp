#include "runtime/backend.h"

#include "bipole/error.h"
#include "bipole/resources.h"

namespace bipole {
namespace {

std::unique_ptr<Backend> cpu_instead(const CudaUnavailable& cause, int threads) {
  if (cause.has_gpu && on_unused_gpu != nullptr) on_unused_gpu(cause.what());
  std::unique_ptr<Backend> cpu = make_cpu_backend(threads);
  cpu->why_no_gpu = cause.what();
  cpu->has_unused_gpu = cause.has_gpu;
  return cpu;
}

}  // namespace

std::unique_ptr<Backend> make_backend(const Resources& resources, int first_device) {
  constexpr int kMostThreads = 1024;
  if (resources.threads < 0 || resources.threads > kMostThreads) {
    throw InputError("`threads` must be from 1 to 1024, or 0 for every core");
  }
  if (resources.device < -1) throw InputError("`device` counts the GPUs from 0");
  const bool names_gpu = resources.device >= 0;
  if (resources.backend == "cpu" && names_gpu)
    throw InputError("`device` picks a GPU, so it does not go with `backend=cpu`");
  if (resources.backend == "cpu") return make_cpu_backend(resources.threads);
  if (resources.backend != "auto" && resources.backend != "cuda") {
    throw InputError("`backend` must be auto, cpu or cuda, not '" + resources.backend + "'");
  }
  try {
    std::unique_ptr<Backend> gpu =
        make_cuda_backend({.first = names_gpu ? resources.device : first_device, .or_another = !names_gpu});
    if (resources.backend == "auto" && !names_gpu) gpu->fallback_threads = resources.threads;
    return gpu;
  } catch (const CudaUnavailable& error) {
    if (names_gpu) throw InputError("`device=" + std::to_string(resources.device) + "`: " + error.what());
    if (resources.backend == "cuda")
      throw InputError(std::string("`backend=cuda`: ") + error.what() + ", or use `backend=cpu`");
    return cpu_instead(error, resources.threads);
  }
}

void plan_with_fallback(std::unique_ptr<Backend>& backend, const std::function<void()>& plan) {
  try {
    plan();
  } catch (const CudaUnavailable& error) {
    if (!backend->fallback_threads) throw;
    backend = cpu_instead(error, *backend->fallback_threads);
    plan();
  }
}

}  // namespace bipole
