#include "kernels/cuda/generated/modules.h"

#include <cuda.h>

#include <bit>
#include <mutex>
#include <unordered_map>

namespace bipole::cuda {
namespace {

void check_driver(CUresult status, const char* call, const std::string& log = "") {
  if (status == CUDA_SUCCESS) return;
  const char* name = "an unknown error";
  cuGetErrorName(status, &name);
  throw std::runtime_error(std::string(call) + ": " + name + (log.empty() ? "" : ": " + log));
}

/// Null if the driver cannot compile. A module stays loaded.
CUmodule compile_module(const std::string& text) {
  std::array<char, 2048> log{};
  std::vector options{CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES};
  std::vector<void*> values{log.data(), std::bit_cast<void*>(log.size() - 1)};
#if CUDA_VERSION >= 13000
  // On as many threads as there are cores.
  options.push_back(CU_JIT_SPLIT_COMPILE);
  values.push_back(nullptr);
#endif
  CUmodule module = nullptr;
  const CUresult status =
      cuModuleLoadDataEx(&module, text.c_str(), options.size(), options.data(), values.data());
  if (status == CUDA_ERROR_JIT_COMPILER_NOT_FOUND || status == CUDA_ERROR_JIT_COMPILATION_DISABLED)
    return nullptr;
  check_driver(status, "cuModuleLoadDataEx", log.data());
  return module;
}

/// Those that are new go into one module. A kernel's name is the hash of its text.
std::vector<CUfunction> functions_of(const std::vector<GeneratedKernel>& kernels, int device) {
  static std::mutex mutex;
  static std::map<int, std::unordered_map<std::string, CUfunction>> all;
  const std::lock_guard lock(mutex);
  std::unordered_map<std::string, CUfunction>& known = all[device];
  std::map<std::string, std::string> wanted;  // the text without a name, by the name
  std::string text = kModuleHeader;
  for (const GeneratedKernel& kernel : kernels) {
    const std::string key = entry_of(kernel, ""),
                      name = "region_" + std::to_string(std::hash<std::string>()(key));
    if (!kernel.body.empty() && !known.contains(key) && wanted.emplace(name, key).second)
      text += entry_of(kernel, name);
  }
  if (CUmodule module = wanted.empty() ? nullptr : compile_module(text)) {
    for (const auto& [name, key] : wanted) {
      CUfunction function = nullptr;
      check_driver(cuModuleGetFunction(&function, module, name.c_str()), "cuModuleGetFunction");
      known[key] = function;
    }
  }
  std::vector<CUfunction> functions;
  for (const GeneratedKernel& kernel : kernels) {
    const auto found = known.find(entry_of(kernel, ""));
    functions.push_back(found == known.end() ? nullptr : found->second);
  }
  return functions;
}

}  // namespace

void use_generated_kernels(std::vector<Step>& steps, int device, const Uploader& upload) {
  std::vector<GeneratedKernel> kernels;
  for (const Step& step : steps) kernels.push_back(step.generate ? step.generate() : GeneratedKernel());
  const std::vector<CUfunction> functions = functions_of(kernels, device);
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (functions[i] == nullptr) continue;
    const GeneratedKernel& kernel = kernels[i];
    steps[i] = {.launch = [function = functions[i], common = kernel.common, blocks = kernel.blocks,
                           parts = kernel.parts,
                           table = upload(kernel.table.data(), kernel.table.size() * sizeof(std::uint32_t))](
                              cudaStream_t stream) mutable {
      void* rows = table.get();
      std::array<void*, 2> parameters{&rows, common.data()};
      check_driver(cuLaunchKernel(function, blocks, parts, 1, GeneratedKernel::kThreads, 1, 1, 0, stream,
                                  parameters.data(), nullptr),
                   "cuLaunchKernel");
    }};
  }
}

}  // namespace bipole::cuda
