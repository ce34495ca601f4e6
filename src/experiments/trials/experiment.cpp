// The course of a trial: frames go to the model, its outputs become evidence, and the observer decides.
#include "experiments/trials/experiment.h"

#include <array>
#include <bit>
#include <map>
#include <set>

#include "experiments/stimuli/random.h"
#include "language/mistake.h"
#include "runtime/limits.h"
#include "runtime/player.h"

namespace bipole::trials {
namespace {

/// The second interval has noise of its own, from numbers beyond every trial's.
float number_in(int interval, std::int64_t trial) {
  constexpr float kBeyond = 1 << 24;
  const auto own = static_cast<std::uint32_t>(trial);
  return interval == 0 ? static_cast<float>(own)
                       : std::bit_cast<float>(std::bit_cast<std::uint32_t>(kBeyond) + own);
}

/// Smaller pixels and shorter frames get more of it, so that a cell which sums them gets the same.
op::AddNoise noise_by_density(const Parameters& p, const Field& screen, op::NoiseSource source,
                              const Field& frame_clock) {
  const double factor = p.real(compiler::kPixelsADegree) * std::sqrt(p.real(compiler::kFrameRate));
  if (factor == 0) throw InputError("display.noise needs display.px_per_degree and display.frame_rate");
  source.part = 1;
  return {.out = screen,
          .source = source,
          .sigma = static_cast<float>(p.real(kNoiseDensity) * factor),
          .short_clock = frame_clock};
}

Parameters for_the_readout(const Parameters& parameters) {
  constexpr int kOtherNoise = 0x5eed5eed;  // than the model's
  return with(parameters, {{"seed", parameters.integer("seed") ^ kOtherNoise}});
}

}  // namespace

Experiment::Experiment(std::shared_ptr<const Task> task, const Parameters& p, const Wiring& wiring,
                       Workspace& workspace)
    : p_(p),
      batch_(wiring.batch),
      workspace_(workspace),
      numbers_(workspace.field({1, 1, 1, batch_})),
      task_(std::move(task)),
      preset_(task_->model->preset(wiring.preset)),
      rule_(task_->observer(wiring.preset, p)),
      answers_(static_cast<int>(task_->answers.size())),
      kept_(wiring.trace),
      reads_every_step_(rule_.bound > 0 || kept_ == Trace::kToTheDecision ||
                        !task_->readout->description.frame.statements.empty()) {
  const ModelKind& model = *task_->model;
  const Stimuli::Extent extent = task_->stimuli.extent(p, wiring.row);
  check_frame_size("the stimulus", extent.width, extent.height);
  if (extent.frames < least_frames(model))
    throw InputError(fmt::format("{} needs at least {} frames", model.name, least_frames(model)));
  const std::vector<io::NamedInput> inputs = preset_.inputs(task_->of_the_model(preset_, p));
  const Shape frame{extent.width, extent.height, io::planes_of(inputs), batch_};
  Input input(frame);
  for (const std::string& key : wiring.varied) input.varied.keys.insert(key_in_the_model(key));
  if (task_->stimuli.signals) input.givens = task_->stimuli.signals(p, batch_, workspace);
  network_ = preset_.wire(task_->of_the_model(preset_, p), input, workspace);
  const Field frame_clock = workspace.field(numbers_), step_clock = workspace.field(numbers_);
  rewind_ = workspace.add({op::Fill{.out = frame_clock}, op::Fill{.out = step_clock}});

  const Screen screen{.frame = frame,
                      .trial_numbers = numbers_,
                      .clock = frame_clock,
                      .trials_per_row = wiring.trials_per_row,
                      .signals = input.givens,
                      .inputs = inputs,
                      .varied = wiring.varied};
  display_ = task_->stimuli.wire(p, screen, workspace);
  const op::NoiseSource pixels{.trial_numbers = network_->trial_numbers(),
                               .seed = static_cast<std::uint32_t>(p.integer("seed")),
                               .stream = op::Stream::kPixels};
  Program present{op::Present{.frames = display_->frames,
                              .slots = display_->slots,
                              .out = network_->input(),
                              .clock = frame_clock,
                              .source = pixels,
                              .sigma = p.has("pixel_noise") ? as_float(p, "pixel_noise") : 0,
                              .clips = std::ranges::none_of(inputs, &io::NamedInput::is_signed)}};
  if (p.has(kNoiseDensity) && p.real(kNoiseDensity) > 0)
    present.emplace_back(noise_by_density(p, network_->input(), pixels, frame_clock));
  present.emplace_back(op::Tick{.clock = frame_clock});
  present_ = workspace.add(present);

  const Clock& clock = network_->clock();
  const int longest =
      std::max(clock.observations(extent.frames),
               clock.is_timed && clock.frame_ms == 0 ? 1 : clock.observations(clock.least_frames()));
  constexpr int kMostSteps = 1 << 22;
  if (reads_every_step_ && longest > kMostSteps)
    throw InputError(fmt::format("a trial can be read at {} steps at most, not {}", kMostSteps, longest));
  const int columns = reads_every_step_ ? longest : std::min(batch_, extent.frames);
  observer_ = std::make_unique<Observer>(rule_, Shape{columns, 1, answers_, batch_}, 1, numbers_, workspace);
  if (task_->decides_itself) own_steps_ = workspace.field({columns, 1, 1, batch_});
  input.varied = {.keys = wiring.varied};
  wire_readout(input, step_clock);
}

bool Experiment::accepts(const Parameters& parameters) const {
  for (auto wired = p_.entries().begin(); const Parameters::Entry& entry : parameters.entries()) {
    if (entry.value != (wired++)->value && !task_->is_read_by_equations_alone(entry.key)) return false;
  }
  return display_->accepts(parameters) && network_->accepts(task_->of_the_model(preset_, parameters)) &&
         readout_->network.accepts(for_the_readout(parameters));
}

void Experiment::set(const Parameters& common, const TrialValues& own) {
  display_->set(common, own);
  TrialValues of_model;
  for (const auto& [key, values] : own) of_model[key_in_the_model(key)] = values;
  network_->set(task_->of_the_model(preset_, common), of_model);
  readout_->network.set(for_the_readout(common), own);
}

/// Empty if the model's key of that name is another one here.
std::string Experiment::key_in_the_model(const std::string& key) const {
  constexpr std::string_view kPrefix = "model.";
  if (p_.has("model." + key)) return "";
  return key.starts_with(kPrefix) && !preset_.parameters().has(key) ? key.substr(kPrefix.size()) : key;
}

void Experiment::wire_readout(Input input, const Field& step_clock) {
  if (task_->readout->description.mentions().contains("stimulus.lot"))
    lots_ = input.givens.emplace_back(compiler::signal("lot", {}, {0, 1, 1, batch_}, workspace_)).field;
  readout_ = compiler::in_file(task_->readout->name, [&] {
    return std::make_unique<compiler::Readout>(*task_->readout, for_the_readout(p_), input, *network_,
                                               workspace_);
  });
  const std::vector<Readable>& formulas = readout_->network.readables();
  for (int interval = 0; interval < task_->stimuli.intervals; ++interval) {
    for (int i = 0; i < std::ssize(formulas); ++i) {
      const Field history = i == answers_ ? own_steps_ : observer_->trace().slice(interval + i);
      Program record{op::Record{.value = formulas[i].field, .history = history, .clock = step_clock}};
      if (i + 1 == std::ssize(formulas)) record.emplace_back(op::Tick{.clock = step_clock});
      records_[interval].push_back(workspace_.add(record));
    }
  }
}

std::vector<Outcome> Experiment::run(std::int64_t first, int count) {
  trials_.assign(batch_, first + count - 1);
  std::iota(trials_.begin(), trials_.begin() + count, first);
  std::vector<float> values(trials_.begin(), trials_.end());
  workspace_.backend().upload(numbers_, values.data());
  if (lots_.present()) {
    std::ranges::transform(trials_, values.begin(), [&](std::int64_t trial) {
      return static_cast<float>(Random(p_.integer("seed"),
                                       static_cast<std::uint32_t>(op::Stream::kObserver) << 24,
                                       static_cast<std::uint32_t>(trial))
                                    .uniform());
    });
    workspace_.backend().upload(lots_, values.data());
  }
  lengths_.assign(std::size_t{1} * batch_ * answers_, 0);
  for (int interval = 0; interval < task_->stimuli.intervals; ++interval) {
    show(interval);
    check_model();
  }
  observer_->decide();
  std::vector<Outcome> outcomes;
  for (int trial = 0; trial < batch_; ++trial) {
    outcomes.push_back(observer_->outcome(trial));
    outcomes.back().evidence = checked(observer_->sums(trial), trial);
  }
  if (task_->decides_itself) add_own_times(outcomes);
  if (kept_ != Trace::kNone) add_traces(outcomes);
  outcomes.resize(count);
  return outcomes;
}

void Experiment::show(int interval) {
  std::vector<float> numbers;
  for (const std::int64_t trial : trials_) numbers.push_back(number_in(interval, trial));
  for (Network* each : std::array<Network*, 2>{network_.get(), &readout_->network}) {
    workspace_.backend().upload(each->trial_numbers(), numbers.data());
    each->reset();
  }
  workspace_.run(rewind_);
  interval_ = interval;
  steps_read_ = 0;

  const std::vector<int> frames = display_->begin(trials_, interval);
  const std::set<int> ends(frames.begin(), frames.end());
  set_lengths(frames, ends);
  const int longest = *ends.rbegin();
  int shown = 0;
  const auto show_frame = [&](bool is_new) {
    if (is_new) {
      display_->draw(shown++);
      workspace_.run(present_);
    }
    return network_->step({});
  };
  network_->expect_frames(longest);
  const Clock& clock = network_->clock();
  Player player(clock, longest,
                {.has_next_frame = [&] { return shown < longest; },
                 .show = show_frame,
                 .iterate = [&](int loops) { network_->iterate(loops); }});
  while (player.advance(reads_every_step_ && clock.observes_loops(longest) ? 1 : INT_MAX)) {
    const bool one_ends = shown < longest && ends.contains(shown);
    if ((reads_every_step_ || one_ends) && read_and_see_if_done()) return;
  }
  if (!reads_every_step_) read_and_see_if_done();
}

/// Unless every step is read, a trace has a column for each length that the batch's clips have.
void Experiment::set_lengths(const std::vector<int>& frames, const std::set<int>& ends) {
  std::map<int, int> steps;
  for (const int end : ends) {
    const int rank = static_cast<int>(steps.size()) + 1;
    steps[end] = reads_every_step_ ? network_->clock().observations(end) : rank;
  }
  for (int trial = 0; trial < batch_; ++trial) {
    const auto own = lengths_.begin() + std::ptrdiff_t{trial} * answers_;
    std::fill(own + interval_, own + answers_, static_cast<float>(steps.at(frames[trial])));
  }
  observer_->set_lengths(lengths_);
}

/// Whether every trial has reached its bound. The later steps cannot then change a choice.
bool Experiment::read_and_see_if_done() {
  readout_->step();
  for (std::size_t i = 0; i < records_[interval_].size(); ++i) {
    readout_->network.prepare(readout_->network.readables()[i]);
    workspace_.run(records_[interval_][i]);
  }
  ++steps_read_;
  const int between_checks = static_cast<int>(std::bit_floor(std::max(4U, steps_read_ / 8U)));
  const bool may_stop = rule_.bound > 0 && task_->stimuli.intervals == 1 && kept_ != Trace::kForAnyObserver;
  if (!may_stop || steps_read_ % between_checks != 0) return false;
  observer_->decide();
  for (int trial = 0; trial < batch_; ++trial) {
    if (observer_->steps(trial) > steps_read_) return false;
  }
  return true;
}

std::vector<float> Experiment::checked(std::vector<float> evidence, int trial) const {
  for (std::size_t i = 0; i < evidence.size(); ++i) {
    if (std::isfinite(evidence[i])) continue;
    throw Diverged(fmt::format("the evidence for '{}' is not a finite number in trial {}", task_->answers[i],
                               trials_[trial]));
  }
  return evidence;
}

int Experiment::length(int trial, int answer) const {
  return static_cast<int>(lengths_[trial * answers_ + answer]);
}

void Experiment::add_own_times(std::vector<Outcome>& outcomes) {
  std::vector<float> steps(own_steps_.cells());
  workspace_.backend().download(own_steps_, steps.data());
  for (int trial = 0; trial < batch_; ++trial) {
    const float step = steps[std::size_t{1} * trial * own_steps_.width + length(trial, 0) - 1];
    if (!std::isfinite(step))
      throw Diverged(fmt::format("'decided_at' is not a finite number in trial {}", trials_[trial]));
    if (step < 0) {
      outcomes[trial].choice = Outcome::kNone;
    } else {
      outcomes[trial].reaction_time = rule_.delay_ms + step * rule_.step_ms;
    }
  }
}

void Experiment::add_traces(std::vector<Outcome>& outcomes) {
  const Field& trace = observer_->trace();
  std::vector<float> values(trace.cells());
  workspace_.backend().download(trace, values.data());
  const bool only_the_last = kept_ == Trace::kForAnyObserver && rule_.bound == 0;
  const bool stops = kept_ == Trace::kToTheDecision && rule_.bound > 0;
  for (int trial = 0; trial < batch_; ++trial) {
    const int whole = only_the_last ? 1 : std::max(length(trial, 0), length(trial, answers_ - 1));
    for (int step = 0; step < (stops ? observer_->steps(trial) : whole); ++step) {
      for (int answer = 0; answer < answers_; ++answer) {
        const int column = only_the_last ? length(trial, answer) - 1 : step;
        const std::size_t row = std::size_t{1} * trial * answers_ + answer;
        outcomes[trial].trace.push_back(column < length(trial, answer) ? values[row * trace.width + column]
                                                                       : NAN);
      }
    }
  }
}

void Experiment::check_model() {
  const std::optional<Divergence> found = network_->divergence();
  if (!found) return;
  throw Diverged(
      found->message(fmt::format("{}in the batch from trial {}",
                                 found->step ? fmt::format("at step {} ", *found->step) : "", trials_[0])));
}

}  // namespace bipole::trials
