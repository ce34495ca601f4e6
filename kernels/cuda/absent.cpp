// Stands in for the CUDA back end in a build without the toolkit.
#include <filesystem>

#include "runtime/backend.h"

namespace bipole {

std::unique_ptr<Backend> make_cuda_backend(GpuChoice /*choice*/) {
  std::error_code unreadable;
  throw CudaUnavailable("this build has no CUDA back end; run `make build` with the CUDA Toolkit 12 or 13",
                        std::filesystem::exists("/dev/nvidiactl", unreadable));
}

}  // namespace bipole
