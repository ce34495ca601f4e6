#pragma once

#include "engine/stopwatch.h"
#include "run/playback.h"

namespace bipole::run {

/// A model's state after some frame of a clip, in a file. It is only a shortcut: a run that finds none, or
/// one from another version, computes the same results again from the first frame.
class Checkpoint {
 public:
  static constexpr const char* kName = "checkpoint.bin";
  Checkpoint(const io::Path& folder, Simulation& simulation);

  /// Often enough that a kill loses a fifth of the work, or a minute of it, but never for more than 2% of the
  /// time.
  bool is_due() const;
  void save(const Playback::Position& position);

  /// Where the stored state belongs, if it fits this model.
  std::optional<Playback::Position> stored_position() const;
  void restore();
  void remove() const;

 private:
  std::string layout() const;

  io::Path path_;
  Simulation& simulation_;
  std::size_t bytes_ = 0;
  Stopwatch watch_;
  double saved_at_ = 0, cost_;
};

}  // namespace bipole::run
