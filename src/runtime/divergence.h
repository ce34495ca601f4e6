#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace bipole {

/// Why a model cannot go on.
struct Divergence {
  std::string area;
  std::optional<std::int64_t> step{};  ///< if the model keeps its own clock
  std::string fault{};                 ///< as in "is not a number", if it has not simply grown
  std::string advice{};                ///< if there is any better than the usual

  /// `when` is as in "by step 3".
  std::string message(const std::string& when) const {
    return (fault.empty() ? "area " + area + " diverged" : "'" + area + "' " + fault) + " " + when + "; " +
           (advice.empty() ? "lower its gains or its time step" : advice);
  }
};

/// A check between results need only keep a model from running on in vain.
enum class Scrutiny { kBetweenResults, kForResult };

}  // namespace bipole
