// Stands in for the CUDA back end in a build without the toolkit.
#include "engine/backend.h"

namespace bipole {

std::unique_ptr<Backend> make_cuda_backend(GpuChoice /*choice*/) {
  throw CudaUnavailable("this build has no CUDA back end; run `make build` with the CUDA Toolkit 12 or 13");
}

}  // namespace bipole
