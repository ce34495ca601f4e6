#include "engine/backend.h"

#include "bipole/error.h"
#include "bipole/resources.h"

namespace bipole {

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
    return make_cuda_backend(
        {.first = names_gpu ? resources.device : first_device, .or_another = !names_gpu});
  } catch (const CudaUnavailable& error) {
    if (names_gpu) throw InputError("`device=" + std::to_string(resources.device) + "`: " + error.what());
    if (resources.backend == "cuda")
      throw InputError(std::string("`backend=cuda`: ") + error.what() + ", or use `backend=cpu`");
    std::unique_ptr<Backend> cpu = make_cpu_backend(resources.threads);
    cpu->why_no_gpu = error.what();
    return cpu;
  }
}

}  // namespace bipole
