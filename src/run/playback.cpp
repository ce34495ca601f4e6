#include "run/playback.h"

#include <fmt/core.h>

#include <utility>

#include "bipole/error.h"
#include "runtime/stopwatch.h"

namespace bipole::run {

Playback::Playback(Config config, std::unique_ptr<io::FrameSource> source, std::string name, FrameRange range,
                   Listener listener)
    : config_(std::move(config)),
      kind_(kind_of(config_)),
      source_(std::move(source)),
      name_(std::move(name)),
      range_(range),
      listener_(std::move(listener)),
      expected_(std::min(source_->expected_frames(), range.end) - range.first),
      reader_(*source_, range.first, range.end) {
  const Frame* first = reader_.peek();
  if (first == nullptr) throw InputError(fmt::format("`frames`: the input has no frame {}", range.first));
  input_ = {.width = io::width_of(first->pixels),
            .height = io::height_of(first->pixels),
            .features = kind_->colour ? kColours : 1};
  has_times_ = std::isfinite(first->time);
  // Frames this small need not wait for the memory check, and are decoded while the model is wired.
  constexpr std::size_t kSmallFrame = 10 << 20;
  if (first->pixels.size() * sizeof(float) <= kSmallFrame) reader_.read_ahead();
}

Simulation& Playback::start(std::unique_ptr<Backend> backend, std::size_t max_memory,
                            const Simulation::HostNeed& host_need) {
  simulation_.emplace(config_, input_, std::move(backend), max_memory, host_need);
  const int needed = least_frames(*kind_);
  if (reader_.peek(needed - 1) == nullptr)
    throw InputError(fmt::format("{}: {} needs at least {} frames", name_, kind_->name, needed));
  more_than_a_pair_ = reader_.has_more_than(2);
  const int frames = more_than_a_pair_ ? 3 : reader_.has_more_than(1) ? 2 : 1;
  film_ = simulation_->clock().is_film(frames);
  simulation_->expect_frames(frames);
  player_.emplace(simulation_->clock(), frames,
                  Player::Controls{.has_next_frame = [this] { return reader_.peek() != nullptr; },
                                   .show = [this](bool is_new) { return show(is_new); },
                                   .iterate = [this](int loops) { iterate(loops); }});
  return *simulation_;
}

std::optional<std::int64_t> Playback::advance() {
  if (!player_->advance()) return std::nullopt;
  const Clock& clock = simulation_->clock();
  const std::int64_t step = player_->loops() * clock.loop_steps, frame = range_.first + results_++;
  if (clock.has_time_limit()) {
    listener_.progress(step, clock.steps);
    return step;
  }
  if (film_) listener_.progress(frames_, expected_);
  return frame;
}

void Playback::check_stop() const {
  if (!listener_.stop_requested()) return;
  throw Interrupted(
      fmt::format("interrupted at frame {}; the results before it are kept", range_.first + results_));
}

void Playback::count(const Frame& frame) {
  on_frame(frame);
  if (kind_->frames_needed > 1) watch_for_repeats(frame.change);
  ++frames_;
  checksum_ = 31 * checksum_ + frame.checksum;
  if (std::ssize(recent_times_) == kind_->frames_needed) recent_times_.pop_front();
  recent_times_.push_back(frame.time);
}

/// A repeat has the right flow, which is none. But in a clip that was recorded at twice its rate, speeds are
/// then not what they seem.
void Playback::watch_for_repeats(float change) {
  constexpr float kLittle = 0.2F;
  const auto [earlier, last] = std::exchange(recent_changes_, {recent_changes_[1], change});
  const bool was_repeat = last < kLittle * std::min(earlier, change);
  if (!was_repeat || ++repeats_ != 2) return;
  listener_.warn(
      fmt::format("{}: frames repeat, as frame {} does, so motion comes to rest between its steps; if the "
                  "clip was recorded "
                  "above its own rate, take the repeats out, as ffmpeg's filter mpdecimate does",
                  name_, range_.first + frames_ - 1));
}

bool Playback::show(bool is_new) {
  check_stop();
  std::optional<Frame> frame = is_new ? reader_.next() : std::nullopt;
  if (frame) count(*frame);
  if (!frame) recent_times_ = {recent_times_.back()};
  const Stopwatch watch;
  const bool ready = simulation_->show(frame ? frame->pixels.view() : FrameView());
  seconds_ += watch.seconds();
  if (frame) reader_.recycle(std::move(frame->pixels));
  return ready;
}

void Playback::iterate(int loops) {
  const Stopwatch watch;
  for (int loop = 1; loop <= loops; ++loop) {
    // A check costs as much as a tenth of a small model's loop. A trial has results often enough.
    constexpr int kLoopsBetweenChecks = 16;
    const bool checks =
        !kind_->has_time_limit && (loop < kLoopsBetweenChecks || loop % kLoopsBetweenChecks == 0);
    const Future<> check = checks ? simulation_->check_later(Scrutiny::kBetweenResults) : [] {};
    check_stop();
    if (!film_) listener_.progress(loop, loops + 1);
    simulation_->iterate(1);
    check();
  }
  seconds_ += watch.seconds();
}

bool Playback::pass_to(const Position& position) {
  results_ = position.results;
  while (frames_ < position.frames) {
    check_stop();
    std::optional<Frame> frame = reader_.next();
    if (!frame) return false;
    count(*frame);
    reader_.recycle(std::move(frame->pixels));
  }
  return checksum_ == position.checksum;
}

std::string checksum_text(const Playback::Position& position) {
  return fmt::format("{:016x}", position.checksum);
}

}  // namespace bipole::run
