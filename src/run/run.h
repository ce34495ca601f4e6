#pragma once

#include "bipole/model.h"
#include "io/files.h"
#include "run/playback.h"
#include "runtime/listener.h"

namespace bipole::run {

struct Request {
  Config config;
  std::vector<io::Path> inputs{};
  std::map<std::string, io::Path> named_inputs{};
  io::Path folder{};
  std::vector<std::string> save{};  ///< empty for the default
  std::vector<Formula> recorded{};
  int every = 0;  ///< see Looking
  FrameRange frames{};
  Resources resources{};
  bool force = false;
  bool resume = false;
  int first_device = 0;           ///< where the search for a GPU starts
  bool keeps_checkpoints = true;  ///< without them, `resume` starts again
  io::ReadOptions reading{};
  std::vector<io::Path> other_inputs{};  ///< such as a parameter file; they must not be overwritten either
};

/// Runs a model on files and fills the folder. Returns the text of run.json.
/// Whatever is thrown, the finished frames are kept and run.json says how far the run came.
std::string run_model(const Request& request, const Listener& listener);

}  // namespace bipole::run
