// Where an experiment's frames come from.
#pragma once

#include <span>

#include "experiments/trials/stimulus_table.h"
#include "models/part.h"

namespace bipole::trials {

/// What a display is wired to.
struct Screen {
  Shape frame;  ///< as the model takes it
  Field trial_numbers;
  Field clock;  ///< the frame's number
  std::int64_t trials_per_row = 1;
  std::vector<compiler::Given> signals{};
};

class Display {
 public:
  virtual ~Display() = default;

  /// Returns how many frames each trial has in that interval.
  virtual std::vector<int> begin(std::span<const std::int64_t> trials, int interval) = 0;
  /// Frames are drawn in order. A trial that has ended keeps its last.
  virtual void draw(int frame) = 0;

  Field frames, slots;  ///< see op::Present
};

struct Stimuli {
  struct Extent {
    int width, height;
    int frames;  ///< at most
  };

  std::vector<Parameters::Entry> parameters{};
  std::vector<std::string> shared_keys{};  ///< a model that has all of these means the same by them
  int intervals = 1;                       ///< with two, the first has the target
  std::vector<std::string> answers{};      ///< that are right in turn, from trial to trial
  std::string usual_level{}, usual_levels{};
  int trials_per_thread = 4;  ///< in a batch on the CPU: enough to be efficient, few enough to save often
  /// If it has these in the place of pixels.
  std::vector<std::string> signal_names{};
  std::function<std::vector<compiler::Given>(const Parameters&, int trials, Workspace&)> signals{};
  std::function<Extent(const Parameters&, int row)> extent;
  std::function<std::unique_ptr<Display>(const Parameters&, const Screen&, Workspace&)> wire{};
};

/// Those that are drawn on the back end, in drawn.cpp.
std::vector<std::string> drawn_names();
Stimuli drawn_stimuli(const std::string& name);

/// Those that are sent up from the host, in uploaded.cpp: a user's, or a kind of `bipole stimulus`.
Stimuli table_stimuli(const std::shared_ptr<const StimulusTable>& table);
Stimuli rendered_stimuli(const std::string& name);

}  // namespace bipole::trials
