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
  std::vector<io::NamedInput> inputs{};
  std::set<std::string> varied{};  ///< the keys that are swept or free
};

class Display {
 public:
  virtual ~Display() = default;

  /// Returns how many frames each trial has in that interval.
  virtual std::vector<int> begin(std::span<const std::int64_t> trials, int interval) = 0;
  /// Frames are drawn in order. A trial that has ended keeps its last.
  virtual void draw(int frame) = 0;
  /// As an Experiment's, for the keys in `Stimuli::variable_keys`.
  virtual bool accepts(const Parameters& /*parameters*/) const { return true; }
  virtual void set(const Parameters& /*common*/, const TrialValues& /*own*/) {}

  Field frames, slots;  ///< see op::Present
};

struct Stimuli {
  struct Extent {
    int width, height;
    int frames;  ///< at most
  };

  std::vector<Parameters::Entry> parameters{};
  std::vector<std::string> shared_keys{};  ///< a model that has all of these means the same by them
  std::set<std::string> variable_keys{};   ///< that may change without a new wiring
  bool has_a_reference = false;            ///< in the second interval, and then no answer is right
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

/// In standard_display.cpp. The reference differs from the test in the `compared` keys, as `reference.KEY`.
Stimuli standard_stimuli(const std::string& name, const std::optional<std::vector<std::string>>& compared);

/// Those that are sent up from the host, in uploaded.cpp: a user's, or a kind of `bipole stimulus`.
Stimuli table_stimuli(const std::shared_ptr<const StimulusTable>& table);
Stimuli rendered_stimuli(const std::string& name);

}  // namespace bipole::trials
