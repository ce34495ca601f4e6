#pragma once

#include "experiments/episodes.h"
#include "experiments/papers/paper.h"

namespace bipole::papers::figure_ground {

/// The figure-ground model, wired for a batch of two-bar displays.
class Bars {
 public:
  enum class Display { kAsItIs, kMirrored, kOnStillGround };
  struct Setup {
    Changes changes{};
    int displays = 2;
    int races = 1;          ///< on each of them
    bool is_exact = false;  ///< otherwise the cortex runs as in the preset `fast`
  };
  struct Condition {
    double coherence = 1;
    int frames = 3;
    Display display = Display::kAsItIs;
    int batch = 0;  ///< each has displays and noise of its own
  };
  struct Race {
    bool is_correct, is_forced;
    double time;  ///< ms; NaN with no choice
  };

  Bars(const Lab& lab, const Setup& setup);

  /// Up to the last frame's onset.
  void start(const Condition& condition);
  /// Goes on to a step of the trial, or a little beyond it.
  void run_to(int step);
  Episodes finish();
  Episodes play(const Condition& condition) {
    start(condition);
    return finish();
  }
  std::vector<Race> races();

  /// Of the first display.
  const Array& first_frame() const { return first_frame_; }
  Array regions() const;
  /// The mean over the displays.
  Array area(const std::string& name);
  const Parameters& parameters() const { return model_->parameters(); }
  const Clock& clock() const { return clock_; }

 private:
  stimuli::Stimulus display(const Condition& condition, int index) const;

  const Lab& lab_;
  int displays_;
  std::unique_ptr<Simulation> model_;
  Clock clock_;
  Array first_frame_;
  int step_ = 0;
};

/// Stores a trace at every eighth step, with the times under "time".
void add_trace(Lab& lab, const std::string& name, const Episodes& episodes, const Values& trace);
io::Plot trace_plot(const std::string& title, const std::string& y_label, const Sample& sample,
                    const std::vector<std::string>& names, const std::vector<std::string>& labels = {});
double percent_correct(const std::vector<Bars::Race>& races);

/// Figs. 7 and 8, in coherence.cpp.
Study coherence_study();
Study choices_study();

}  // namespace bipole::papers::figure_ground
