#pragma once

#include <limits>

#include "models/simulation.h"
#include "run/reader.h"
#include "run/recorder.h"
#include "runtime/listener.h"
#include "runtime/player.h"

namespace bipole::run {

/// The frames from `first` up to `end`.
struct FrameRange {
  std::int64_t first = 0, end = std::numeric_limits<std::int64_t>::max();
};

/// What is wanted of a model beside its outputs after each frame.
struct Looking {
  std::vector<std::string> names{};  ///< that are to be read
  std::vector<Formula> recorded{};
  int every = 0;  ///< loops from one result to the next, which their count then numbers
};

/// Shows a model its frames, with the loops that its parameters ask for. The command and Python share it.
class Playback {
 public:
  /// `name` stands for the frames in errors.
  Playback(const Config& config, std::unique_ptr<io::FrameSource> source, std::string name, FrameRange range,
           Listener listener, Looking looking = {});

  /// Wires the model, now that the first frame has given its size.
  Simulation& start(std::unique_ptr<Backend> backend, std::size_t max_memory,
                    const Simulation::HostNeed& host_need = nullptr);
  /// Runs to the next result and returns its number, which is a frame's or, in a trial, a step's; nothing at
  /// the end. The result is not checked yet, and a GPU may still be at work on it.
  std::optional<std::int64_t> advance();
  /// Hands over what has been recorded, which `advance` does by itself at the end.
  void flush_recording();
  /// Whether the results are numbered by loops or steps, and not by frames.
  bool numbers_loops() const { return kind_->has_time_limit || looking_.every > 0; }

  Simulation& simulation() { return *simulation_; }
  /// How far a clip has come.
  struct Position {
    std::int64_t frames = 0, results = 0;
    std::uint64_t checksum = 0;  ///< of those frames
  };
  Position position() const { return {.frames = frames_, .results = results_, .checksum = checksum_}; }
  /// Passes the frames up to there without showing them, for a model that has been given its state there.
  /// Returns whether they were the same frames.
  bool pass_to(const Position& position);
  bool has_next_frame() { return reader_.has_more_than(0); }
  void stop() { reader_.stop(); }

  const std::shared_ptr<const ModelKind>& kind() const { return kind_; }
  const Shape& input() const { return input_; }
  /// These are known once the model has started. The first is for the results.
  bool is_film() const { return film_ || looking_.every > 0; }
  bool reads_a_film() const { return film_; }
  bool has_more_than_a_pair() const { return more_than_a_pair_; }
  /// Whether the last result came from showing the last frame again.
  bool is_past_the_end() const { return player_->is_past_the_end(); }
  bool has_times() const { return has_times_; }
  double rate() const { return numbers_loops() ? 0 : source_->rate(); }

  /// By the input's header, which can be wrong; 0 or less if unknown.
  std::int64_t expected_frames() const { return expected_; }
  std::int64_t frames() const { return frames_; }
  double model_seconds() const { return seconds_; }
  const Reader& reader() const { return reader_; }

  /// Of the frame that the last result is located in; NaN if the input has no clock.
  double time() const { return kind_->has_time_limit ? NAN : recent_times_.front(); }

  /// Sees each frame before the model does.
  std::function<void(const Frame&)> on_frame = [](const Frame&) {};
  LoopRecorder::Take on_row = [](const LoopRecorder::Row&) {};

 private:
  void count(const Frame& frame);
  void watch_for_repeats(float change);
  bool show(bool is_new);
  void iterate(int loops);
  void check_stop() const;
  int loops_by_times();
  void after_loops(int count);
  bool advance_some_loops();

  Config config_;
  std::shared_ptr<const ModelKind> kind_;
  std::unique_ptr<io::FrameSource> source_;
  std::string name_;
  FrameRange range_;
  Listener listener_;
  Looking looking_;
  std::int64_t expected_;
  Reader reader_;
  Shape input_;
  std::optional<Simulation> simulation_;
  std::optional<Player> player_;
  std::optional<LoopRecorder> recorder_;
  std::int64_t loops_ = 0;
  bool follows_times_ = false;
  bool has_times_ = false, film_ = false, more_than_a_pair_ = false;
  std::atomic<std::int64_t> frames_ = 0;
  std::int64_t results_ = 0;
  std::uint64_t checksum_ = 0;
  std::deque<double> recent_times_;
  std::array<float, 2> recent_changes_{};  // the older first
  int repeats_ = 0;
  std::atomic<double> seconds_ = 0;
};

/// As a record holds it.
std::string checksum_text(const Playback::Position& position);

}  // namespace bipole::run
