#pragma once

#include <stdexcept>

namespace bipole {

/// The caller's arguments or files are wrong. The message names the culprit and the cause.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// The caller asked for the work to stop. What was finished has been kept.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace bipole
