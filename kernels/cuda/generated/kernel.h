// A region as straight-line PTX. Its numbers and addresses are arguments, so the text follows from the form
// of the equations alone.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "runtime/ops/pointwise.h"

namespace bipole::cuda {

/// It takes two parameters: the address of `table`, and `common`.
struct GeneratedKernel {
  static constexpr int kThreads = 128;
  std::string body{};  ///< empty if the region is too large for this
  std::vector<std::uint32_t> common{};
  std::vector<std::uint32_t> table{};  ///< what differs between the parts, or has no room in `common`
  unsigned blocks = 0, parts = 0;
};

GeneratedKernel generate(const op::Pointwise& op, const Field& sources);

/// An entry of a module, and what a module starts with.
std::string entry_of(const GeneratedKernel& kernel, const std::string& name);
inline constexpr const char* kModuleHeader = ".version 6.4\n.target sm_50\n.address_size 64\n";

}  // namespace bipole::cuda
