// The standard stimuli in an experiment: alone, or as a test against a reference.
#include <fmt/format.h>

#include "bipole/error.h"
#include "experiments/stimuli/standard.h"
#include "experiments/trials/display.h"

namespace bipole::trials {
namespace {

const std::string kReferencePrefix = "reference.";

class StandardDisplay final : public Display {
 public:
  StandardDisplay(const Preset& preset, int intervals, const Parameters& p, const Screen& screen,
                  Workspace& workspace)
      : preset_(preset), workspace_(workspace), length_(stimuli::standard_extent(p).features) {
    const bool has_one_image = compiler::defined(preset.file->description.outputs, "image") != nullptr;
    frames = workspace.field(screen.frame.with_features(has_one_image ? 1 : screen.frame.features));
    for (int interval = 0; interval < intervals; ++interval) {
      Input input(screen.frame.with_features(1));
      for (const Parameters::Entry& entry : preset.parameters().entries()) {
        if (screen.varied.contains(key_of(entry.key, p, interval))) input.varied.keys.insert(entry.key);
      }
      input.varied.unequal = input.varied.keys;
      Interval& own = intervals_.emplace_back();
      own.network = preset.wire(parameters_of(p, interval), input, workspace);
      own.number = workspace.add({op::Copy{.in = screen.trial_numbers, .out = own.network->trial_numbers()}});
      for (int plane = 0; const io::NamedInput& shown : screen.inputs) {
        const Readable* image =
            compiler::defined(own.network->readables(), has_one_image ? "image" : shown.name);
        if (image == nullptr || !shown.axes.empty()) {
          throw InputError(
              fmt::format("'{}' draws {}, so it cannot be the model's input '{}'", preset.file->name,
                          has_one_image ? "one image" : "the inputs 'left' and 'right'", shown.name));
        }
        if (plane < frames.features)
          own.copies.emplace_back(
              image, workspace.add({op::Copy{.in = image->field, .out = frames.slice(plane++)}}));
      }
    }
  }

  std::vector<int> begin(std::span<const std::int64_t> trials, int interval) override {
    shown_ = &intervals_[interval];
    workspace_.run(shown_->number);
    shown_->network->reset();
    return std::vector(trials.size(), length_);
  }

  void draw(int /*frame*/) override {
    shown_->network->step({});
    for (const auto& [image, copy] : shown_->copies) {
      shown_->network->prepare(*image);
      workspace_.run(copy);
    }
  }

  bool accepts(const Parameters& parameters) const override {
    for (int interval = 0; const Interval& own : intervals_) {
      if (!own.network->accepts(parameters_of(parameters, interval++))) return false;
    }
    return true;
  }

  void set(const Parameters& common, const TrialValues& own) override {
    for (int interval = 0; interval < std::ssize(intervals_); ++interval) {
      TrialValues values;
      for (const Parameters::Entry& entry : preset_.parameters().entries()) {
        const auto found = own.find(key_of(entry.key, common, interval));
        if (found != own.end()) values[entry.key] = found->second;
      }
      intervals_[interval].network->set(parameters_of(common, interval), values);
    }
  }

 private:
  struct Interval {
    std::unique_ptr<Network> network;
    Routine number;
    std::vector<std::pair<const Readable*, Routine>> copies;
  };

  /// The experiment's name for it; empty if that key is the model's.
  static std::string key_of(const std::string& key, const Parameters& all, int interval) {
    if (key == "scale" || key == "iterations" || key == "feedback") return "";
    return interval > 0 && all.has(kReferencePrefix + key) ? kReferencePrefix + key : key;
  }

  Parameters parameters_of(const Parameters& all, int interval) const {
    std::vector<Parameters::Entry> entries = preset_.parameters().entries();
    for (Parameters::Entry& entry : entries) {
      if (const std::string key = key_of(entry.key, all, interval); all.has(key))
        entry.value = value_of(all, key);
      // Neither the model nor the other interval has the same noise.
      constexpr int kOtherNoise = 0x57171000;
      if (entry.key == "seed") entry.value = all.integer("seed") ^ (kOtherNoise + interval);
    }
    return Parameters(std::move(entries));
  }

  Preset preset_;
  Workspace& workspace_;
  int length_;
  std::vector<Interval> intervals_;
  Interval* shown_ = nullptr;
};

}  // namespace

Stimuli standard_stimuli(const std::string& name, const std::optional<std::vector<std::string>>& compared) {
  const Parameters& own = stimuli::find_kind(name).parameters;
  const Preset preset = stimuli::standard_preset(name);
  Stimuli made{.parameters = own.entries(),
               .shared_keys = {compiler::kPixelsADegree, compiler::kFrameRate, compiler::kGamma},
               .has_a_reference = compared.has_value(),
               .intervals = compared ? 2 : 1,
               .extent = [](const Parameters& p, int /*row*/) {
                 const Shape extent = stimuli::standard_extent(p);
                 return Stimuli::Extent{
                     .width = extent.width, .height = extent.height, .frames = extent.features};
               }};
  for (const compiler::ParameterDefinition& parameter : preset.file->description.parameters) {
    if (std::ranges::count(stimuli::kExtentKeys, parameter.name) == 0)
      made.variable_keys.insert(parameter.name);
  }
  const std::vector<std::string> keys(made.variable_keys.begin(), made.variable_keys.end());
  for (const std::string& key : compared.value_or(std::vector<std::string>())) {
    require_one_of("key of [reference]", key, keys);
    Parameters::Entry entry = *std::ranges::find(own.entries(), key, &Parameters::Entry::key);
    entry.key = *made.variable_keys.insert(kReferencePrefix + key).first;
    made.parameters.push_back(entry);
  }
  made.wire = [preset, intervals = made.intervals](const Parameters& p, const Screen& screen,
                                                   Workspace& workspace) {
    return std::make_unique<StandardDisplay>(preset, intervals, p, screen, workspace);
  };
  return made;
}

}  // namespace bipole::trials
