#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace bipole::cuda {

/// The PTX of one part of a region, with a gap where each argument is loaded.
struct Listing {
  enum Kind { kWord, kAddress, kPredicate };
  struct Argument {
    std::string target;
    bool is_address;
    std::uint64_t bits;
  };

  std::string new_register(Kind kind) {
    return std::array{"%r", "%rd", "%p"}[kind] + std::to_string(registers[kind]++);
  }

  /// Returns the new register that takes the result.
  template <class... Operands>
  std::string emit(Kind kind, const std::string& instruction, const Operands&... operands) {
    std::string target = new_register(kind);
    add_line(((instruction + " " + target) + ... + (", " + std::string(operands))));
    return target;
  }
  void add_line(const std::string& line) { pieces.back() += "  " + line + ";\n"; }

  std::string argument(Kind kind, std::uint64_t bits) {
    pieces.emplace_back();
    return arguments.emplace_back(Argument{new_register(kind), kind == kAddress, bits}).target;
  }

  std::vector<std::string> pieces{""};  ///< one more than the arguments
  std::vector<Argument> arguments;
  std::array<int, 3> registers{};
};

}  // namespace bipole::cuda
