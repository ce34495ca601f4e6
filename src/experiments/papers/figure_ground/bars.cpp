#include "experiments/papers/figure_ground/bars.h"

#include <algorithm>

#include "experiments/papers/pictures.h"

namespace bipole::papers::figure_ground {

Bars::Bars(const Lab& lab, const Setup& setup) : lab_(lab), displays_(setup.displays) {
  const Changes form =
      setup.is_exact && !lab.settings.quick ? Changes() : preset_changes("figure-ground", "fast");
  const Changes changes = setup.changes + form + Changes{{"lip.samples", setup.races}, {"seed", lab.seed()}};
  const int size = with(lab.config.parameters, changes).integer("size");
  model_ = lab.wire(changes, {size, size, 1, displays_});
  clock_ = figure_ground_clock(parameters());
}

stimuli::Stimulus Bars::display(const Condition& condition, int index) const {
  const Parameters& p = parameters();
  const Changes layout{{"size", p.integer("size")},
                       {"length", p.real("length")},
                       {"radius", p.real("radius")},
                       {"coherence", condition.coherence},
                       {"frames", condition.frames}};
  return lab_.stimulus("two-bars", layout, 1 + condition.batch * displays_ + index);
}

Array Bars::regions() const { return display({}, 0).regions(); }

void Bars::start(const Condition& condition) {
  lab_.check_stop();
  const int size = model_->input().width;
  std::vector<std::vector<float>> frames(condition.frames);
  for (int index = 0; index < displays_; ++index) {
    const stimuli::Stimulus film = display(condition, index);
    const Array first = film.frame(0);
    const Array bars = condition.display == Display::kOnStillGround ? film.regions() : Array();
    if (index == 0) first_frame_ = first;
    for (int t = 0; t < condition.frames; ++t) {
      std::vector<float> frame = film.frame(t).values;
      for (std::size_t i = 0; i < bars.values.size(); ++i)
        frame[i] = bars.values[i] > 0 ? frame[i] : first.values[i];
      for (auto row = frame.begin(); row != frame.end() && condition.display == Display::kMirrored;
           row += size)
        std::reverse(row, row + size);
      frames[t].insert(frames[t].end(), frame.begin(), frame.end());
    }
  }
  model_->number_trials(condition.batch * displays_);
  model_->reset();
  for (const std::vector<float>& frame : frames) model_->step(frame);
  step_ = (condition.frames - 1) * clock_.frame_steps + clock_.loop_steps;
}

void Bars::run_to(int step) {
  constexpr int kBetweenLooks = 400;
  while (step_ < step) {
    lab_.check_stop();
    const int loops = divide_up(std::min(step - step_, kBetweenLooks), clock_.loop_steps);
    model_->iterate(loops);
    step_ += loops * clock_.loop_steps;
  }
}

Episodes Bars::finish() {
  run_to(clock_.steps);
  return {read(*model_, "traces"), clock_};
}

std::vector<Bars::Race> Bars::races() {
  const Array decision = read(*model_, "decision");
  const int samples = parameters().integer("lip.samples");
  std::vector<Race> all;
  for (int i = 0; i < displays_ * samples; ++i) {
    const auto row = [&](int index) {
      return decision.values[(i / samples * kDecisionRows + index) * samples + i % samples];
    };
    all.push_back({.is_correct = row(kChoiceRow) == 0,
                   .is_forced = row(kForcedRow) > 0,
                   .time = row(kChoiceRow) < 0 ? NAN : row(kStepRow) * clock_.dt});
  }
  return all;
}

Array Bars::area(const std::string& name) {
  Array all = read(*model_, name);
  for (float& value : all.values) value /= static_cast<float>(displays_);
  return summed(all);
}

void add_trace(Lab& lab, const std::string& name, const Episodes& episodes, const Values& trace) {
  constexpr std::size_t kEvery = 8;
  const bool has_times = lab.measures.values.contains("time");
  for (std::size_t step = 0; step < trace.size(); step += kEvery) {
    lab.add(name, trace[step]);
    if (!has_times) lab.add("time", episodes.time[step]);
  }
}

io::Plot trace_plot(const std::string& title, const std::string& y_label, const Sample& sample,
                    const std::vector<std::string>& names, const std::vector<std::string>& labels) {
  io::Plot plot{title, "time, ms", y_label};
  for (std::size_t i = 0; i < names.size(); ++i)
    plot.series.push_back(
        sample.series(labels.empty() ? names[i] : labels[i], names[i], sample["time"], io::Series::kLine));
  return plot;
}

double percent_correct(const std::vector<Bars::Race>& races) {
  return 100.0 * static_cast<double>(std::ranges::count_if(races, &Bars::Race::is_correct)) /
         static_cast<double>(races.size());
}

}  // namespace bipole::papers::figure_ground
