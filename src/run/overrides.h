#pragma once

#include <optional>

#include "bipole/parameters.h"

namespace bipole::run {

/// What a user changes in a preset, in the order in which it is applied. Values are text, as they are typed.
struct Overrides {
  std::filesystem::path parameter_file{};
  std::optional<std::string> encoding{};  ///< of that file, where the caller has such an option
  std::vector<std::pair<std::string, std::string>> settings{};
  std::optional<std::string> iterations{};  ///< loops or, in a model that counts those, time steps
  std::optional<std::string> seed{};        ///< ignored by a model without noise

  void apply(Parameters& parameters) const;
};

}  // namespace bipole::run
