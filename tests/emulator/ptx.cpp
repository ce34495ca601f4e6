// A kernel and its translation are matched by their names.
#include "ptx.h"

#include <sanitizer/common_interface_defs.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

namespace ptx {
namespace {

std::map<std::string, Kernel>& kernels() {
  static std::map<std::string, Kernel> all;
  return all;
}

/// Without what the two compilers spell differently.
std::string name_in(std::string signature) {
  for (const std::string noise : {"void ", "(anonymous namespace)::", " "}) {
    for (std::size_t at = signature.find(noise); at != std::string::npos; at = signature.find(noise))
      signature.erase(at, noise.size());
  }
  return signature.substr(0, signature.find('('));
}

}  // namespace

void fail(const char* cause) {
  std::fprintf(stderr, "emulator: %s\n", cause);
  std::abort();
}

bool add(const char* signature, Kernel kernel) {
  kernel.name = name_in(signature);
  // A generated kernel is named after its text, and each device loads it.
  if (!kernels().emplace(kernel.name, kernel).second && !kernel.name.starts_with("region_"))
    fail("two kernels have one name");
  return true;
}

bool is_available() { return !kernels().empty(); }

const Kernel& named(const std::string& name) {
  if (!kernels().contains(name)) fail(("no PTX for " + name).c_str());
  return kernels().at(name);
}

const Kernel& translation_of(const void* address) {
  static std::map<const void*, const Kernel*> found;
  if (!found.contains(address)) {
    std::array<char, 4096> signature{};
    // It expects a return address, which lies after its instruction.
    char* inside = static_cast<char*>(const_cast<void*>(address)) + 1;
    __sanitizer_symbolize_pc(inside, "%f", signature.data(), signature.size());
    found[address] = &named(name_in(signature.data()));
  }
  return *found[address];
}

}  // namespace ptx
