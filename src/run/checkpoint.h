#pragma once

#include "run/playback.h"
#include "runtime/stopwatch.h"

namespace bipole::run {

/// A model's state after some frame of a clip, in a file. It is only a shortcut: a run that finds none, or
/// one that is damaged or from another version, computes the same results again from the first frame.
class Checkpoint {
 public:
  static constexpr const char* kName = "checkpoint.bin";
  Checkpoint(const io::Path& folder, Simulation& simulation);

  /// Often enough that a kill loses a fifth of the work, or a minute of it, but never for more than 2% of the
  /// time.
  bool is_due() const;
  struct Place {
    Playback::Position position;
    std::uint64_t result_bytes = 0;  ///< of the results before it
  };
  /// `sync_results` puts those results on the disk first, and returns their bytes.
  void save(const Playback::Position& position, const std::function<std::uint64_t()>& sync_results);

  /// Where the stored state belongs, if it is undamaged and fits this model.
  std::optional<Place> stored_place() const;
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
