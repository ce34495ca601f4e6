#include "run/playback.h"

#include <fmt/core.h>

#include <utility>

#include "bipole/error.h"
#include "runtime/stopwatch.h"

namespace bipole::run {

Playback::Playback(const Config& config, std::unique_ptr<io::FrameSource> source, std::string name,
                   FrameRange range, Listener listener, Looking looking)
    : config_(with_kind(config, with_outputs(kind_of(config), looking.names, looking.recorded))),
      kind_(kind_of(config_)),
      source_(std::move(source)),
      name_(std::move(name)),
      range_(range),
      listener_(std::move(listener)),
      looking_(std::move(looking)),
      expected_(std::min(source_->expected_frames(), range.end) - range.first),
      reader_(*source_, range.first, range.end) {
  const Frame* first = reader_.peek();
  if (first == nullptr) throw InputError(fmt::format("`frames`: the input has no frame {}", range.first));
  input_ = {.width = io::width_of(first->pixels),
            .height = io::height_of(first->pixels),
            .features = io::planes_of(inputs_of(config_))};
  has_times_ = std::isfinite(first->time);
  follows_times_ = has_times_ && source_->rate() > 0 && config_.parameters.real(compiler::kFrameRate) == 0;
  if (follows_times_) config_.parameters.set(compiler::kFrameRate, source_->rate());
  const Preset& preset = kind_->preset(config_.preset);
  for (const std::string& name : looking_.names) require_readable(preset, name);
  std::ranges::for_each(warnings_of(preset), listener_.warn);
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
  const Clock& clock = simulation_->clock();
  const Parameters& usual = kind_->preset(config_.preset).parameters();
  if (clock.is_timed && film_ && config_.parameters.integer("iterations") != usual.integer("iterations"))
    throw InputError(
        "`iterations` is for a single image here: the model's time is in ms, so a clip's frame rate sets its "
        "loops");
  Player::Controls controls{.has_next_frame = [this] { return reader_.peek() != nullptr; },
                            .show = [this](bool is_new) { return show(is_new); },
                            .iterate = [this](int loops) { iterate(loops); }};
  if (clock.is_timed && film_) controls.frame_loops = [this] { return loops_by_times(); };
  player_.emplace(clock, frames, controls);
  if (!looking_.recorded.empty()) {
    recorder_.emplace(*simulation_, static_cast<int>(looking_.recorded.size()),
                      [this](const LoopRecorder::Row& row) { on_row(row); });
  }
  return *simulation_;
}

int Playback::loops_by_times() {
  const Clock& clock = simulation_->clock();
  const double start = 1000 * recent_times_.back();
  if (!follows_times_ || !std::isfinite(start))
    return clock.frame_loops(INT32_MAX, simulation_->network().results() - 1);
  const Frame* next = nullptr;
  try {
    next = reader_.peek();
  } catch (const InputError&) {
    next = nullptr;  // a damaged frame is reported when its turn comes
  }
  return clock.loops_between(
      start, next != nullptr && std::isfinite(next->time) ? 1000 * next->time : start + clock.frame_ms);
}

void Playback::after_loops(int count) {
  loops_ += count;
  if (!recorder_) return;
  const Clock& clock = simulation_->clock();
  const std::int64_t frame =
      range_.first + (kind_->has_time_limit ? frames_.load() : simulation_->network().results()) - 1;
  double time_ms = static_cast<double>(loops_) * clock.dt * clock.loop_steps;
  if (!clock.is_timed && !clock.has_time_limit())
    time_ms = follows_times_                ? 1000 * time()
              : clock.frame_ms > 0 && film_ ? static_cast<double>(frame) * clock.frame_ms
                                            : NAN;
  recorder_->record({.frame = frame, .loop = loops_, .time_ms = time_ms});
}

void Playback::flush_recording() {
  if (recorder_) recorder_->flush();
}

/// The last loop gives a result too.
bool Playback::advance_some_loops() {
  const std::int64_t before = player_->loops(), end = before + looking_.every;
  while (player_->loops() < end && player_->advance(static_cast<int>(end - player_->loops()))) {
  }
  return player_->loops() > before;
}

std::optional<std::int64_t> Playback::advance() {
  if (!(looking_.every > 0 ? advance_some_loops() : player_->advance())) {
    flush_recording();
    return std::nullopt;
  }
  const Clock& clock = simulation_->clock();
  const std::int64_t step = player_->loops() * clock.loop_steps, frame = range_.first + results_++;
  if (clock.has_time_limit()) {
    listener_.progress(step, clock.steps);
    return step;
  }
  if (film_) listener_.progress(frames_, expected_);
  return looking_.every > 0 ? step : frame;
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
  if (ready) after_loops(simulation_->clock().loops_at_once);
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
    if (!film_) listener_.progress(loops_, simulation_->clock().frame_loops(1));
    simulation_->iterate(1);
    after_loops(1);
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
