#pragma once

#include <fmt/core.h>

#include <exception>
#include <string>
#include <vector>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole::compiler {

/// A mistake whose line is known.
class Mistake : public InputError {
 public:
  /// A formula that is not in a file has line 0.
  Mistake(int line, const std::string& cause)
      : InputError(line > 0 ? fmt::format("line {}: {}", line, cause) : cause) {}
};

/// Gives `line` to the errors of `work` that have none.
template <class Work>
auto at_line(int line, const Work& work) {
  try {
    return work();
  } catch (const Mistake&) {
    throw;
  } catch (const InputError& error) {
    std::throw_with_nested(Mistake(line, error.what()));
  }
}

/// Names `file` in the errors of `work`.
template <class Work>
auto in_file(const std::string& file, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    std::throw_with_nested(InputError(file + ": " + error.what()));
  }
}

/// `what` is as in "axis".
inline std::string unknown(const std::string& what, const std::string& name,
                           const std::vector<std::string>& known) {
  std::string start = fmt::format("unknown {} '{:.80}'", what, name);
  if (known.empty()) return start;
  constexpr std::size_t kLongest = 80;
  return fmt::format("{}; the nearest is '{}'", start, nearest(name.substr(0, kLongest), known));
}

}  // namespace bipole::compiler
