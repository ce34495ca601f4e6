// Modules of PTX go through ptxas and scripts/ptx, and are loaded as shared libraries.
#include <cuda.h>
#include <dlfcn.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <deque>
#include <filesystem>
#include <fstream>

#include "devices.h"
#include "ptx.h"

struct EmulatedModule {
  std::string text;
  int device;
};

struct EmulatedFunction {
  const ptx::Kernel* kernel;
  std::size_t common_bytes;
  int device;
};

// NOLINTBEGIN(readability-identifier-naming)
CUresult cuGetErrorName(CUresult error, const char** name) {
  *name = error == CUDA_ERROR_INVALID_PTX ? "CUDA_ERROR_INVALID_PTX" : "CUDA_ERROR_LAUNCH_FAILED";
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadDataEx(CUmodule* module, const void* text, unsigned, CUjit_option*, void**) {
  if (std::getenv("BIPOLE_EMULATOR_PTX") == nullptr) return CUDA_ERROR_JIT_COMPILATION_DISABLED;
  static std::deque<EmulatedModule> modules;
  *module = &modules.emplace_back(EmulatedModule{static_cast<const char*>(text), emulator::current_device()});
  ++emulator::counts().modules;
  const std::filesystem::path source =
      std::filesystem::temp_directory_path() / ("bipole-" + std::to_string(getpid()) + ".ptx");
  std::ofstream(source) << (*module)->text;
  FILE* const compiler =
      popen((BIPOLE_MODULE_COMMAND " '" + source.string() + "'").c_str(), "r");  // NOLINT(cert-env33-c)
  std::array<char, 4096> library{};
  const bool has_a_name = std::fread(library.data(), 1, library.size() - 1, compiler) > 0;
  const bool is_built = pclose(compiler) == 0 && has_a_name;
  std::filesystem::remove(source);
  if (is_built && dlopen(library.data(), RTLD_NOW) == nullptr) ptx::fail(dlerror());
  return is_built ? CUDA_SUCCESS : CUDA_ERROR_INVALID_PTX;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  static std::deque<EmulatedFunction> functions;
  const std::size_t size = module->text.find('[', module->text.find(name)) + 1;
  *function = &functions.emplace_back(
      EmulatedFunction{&ptx::named(name), std::stoul(module->text.substr(size, 8)), module->device});
  return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        cudaStream_t stream, void** parameters, void**) {
  if (function->device != emulator::current_device()) ptx::fail("a module belongs to another device");
  const auto copies =
      std::make_shared<std::vector<std::uint64_t>>(1 + function->common_bytes / sizeof(std::uint64_t));
  std::memcpy(copies->data(), parameters[0], sizeof(std::uint64_t));
  std::memcpy(copies->data() + 1, parameters[1], function->common_bytes);
  const cudaError_t status =
      emulator::launch({{grid_x, grid_y, grid_z}, {block_x, block_y, block_z}, shared_bytes, stream},
                       {.kernel = nullptr,
                        .run = [copies] {},
                        .arguments = {copies->data(), copies->data() + 1},
                        .translation = function->kernel});
  return status == cudaSuccess ? CUDA_SUCCESS : CUDA_ERROR_LAUNCH_FAILED;
}
// NOLINTEND(readability-identifier-naming)
