#include "engine/backend.h"

#include "bipole/error.h"
#include "bipole/resources.h"

namespace bipole {

std::unique_ptr<Backend> make_backend(const Resources& resources, int first_device) {
  constexpr int kMostThreads = 1024;
  if (resources.threads < 0 || resources.threads > kMostThreads) {
    throw InputError("`threads` must be from 1 to 1024, or 0 for every core");
  }
  if (resources.backend == "cpu") return make_cpu_backend(resources.threads);
  if (resources.backend != "auto" && resources.backend != "cuda") {
    throw InputError("`backend` must be auto, cpu or cuda, not '" + resources.backend + "'");
  }
  try {
    return make_cuda_backend(first_device);
  } catch (const CudaUnavailable& error) {
    if (resources.backend == "auto") return make_cpu_backend(resources.threads);
    throw InputError(std::string("`backend=cuda`: ") + error.what() + ", or use `backend=cpu`");
  }
}

}  // namespace bipole
