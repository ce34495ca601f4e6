#include "models/used_model.h"

#include "runtime/gaussian.h"
#include "runtime/grey_range.h"

namespace bipole::compiler {
namespace {

Parameters parameters_for(const Use& use, const Parameters& outer) {
  Parameters inner = use.preset.parameters();
  for (const Parameters::Entry& entry : outer.entries()) {
    const std::string prefix = use.name + ".";
    if (!entry.key.starts_with(prefix) || !inner.has(entry.key.substr(prefix.size()))) continue;
    inner.set(entry.key.substr(prefix.size()), entry.value);
  }
  if (inner.has("feedback") && !use.has_own_feedback && !outer.flag("feedback")) inner.set("feedback", false);
  if (inner.has("seed")) {
    // Each model that is used has noise of its own.
    constexpr std::uint32_t kLargePrime = 2654435761;
    auto seed = static_cast<std::uint32_t>(outer.integer("seed"));
    for (const unsigned char letter : use.name) seed = seed * kLargePrime + letter;
    inner.set("seed", static_cast<int>(seed & INT32_MAX));
  }
  return inner;
}

/// As "vx_vy" for "vx, vy".
std::string as_name(const std::string& label) {
  std::string name;
  for (const char letter : label) {
    if (letter != ',') name += letter == ' ' ? '_' : letter;
  }
  return name;
}

op::Pointwise to_grey(const Field& colours, const Field& grey, Workspace& workspace) {
  using Code = op::Instruction::Code;
  const std::vector<op::Instruction> steps{
      {.code = Code::kWeigh,
       .count = kColours,
       .plane = colours.data,
       .trial_stride = colours.trial_stride,
       .plane_stride = colours.plane_stride,
       .weights = workspace.table(std::vector(kLuma.begin(), kLuma.end()))},
      {.code = Code::kStore, .plane = grey.data, .trial_stride = grey.trial_stride}};
  return {.instructions = workspace.table(steps),
          .start = workspace.table<int>({0, 2}),
          .length = static_cast<int>(grey.row_stride * grey.height),
          .trials = grey.trials,
          .flops = 2.0 * static_cast<double>(colours.cells()),
          .bytes = static_cast<double>(sizeof(float) * (colours.cells() + grey.cells()))};
}

}  // namespace

Given given_from(const std::string& name, const Readable& output) {
  Given given{.name = name, .axes = output.channels, .places = output.places};
  if (!given.places && output.spacing > 0) {
    given.places = {GridAxis::from_edge(output.field.width / (is_flow(output) ? 2 : 1), output.spacing),
                    GridAxis::from_edge(output.field.height, output.spacing)};
  }
  for (Axis& axis : given.axes) axis.name = as_name(axis.name);
  if (is_flow(output)) given.axes = {{.name = "component", .values = {0, 1}}};
  return given;
}

Program copy_given(const Readable& output, const Field& into, Workspace& workspace) {
  if (!is_flow(output)) return {op::Copy{.in = output.field, .out = into}};
  const design::Matrix rows = design::correlation({1.0}, into.height, Border::kZero);
  Program program;
  for (const int component : {0, 1}) {
    const design::Matrix columns =
        design::correlation({1.0}, output.field.width, Border::kZero, into.width, 2, component);
    program.emplace_back(resample(output.field, into.slice(component), rows, columns, workspace));
  }
  return program;
}

std::vector<Given> planned_givens(const Use& use, const Parameters& parameters, const Shape& image) {
  const std::unique_ptr<Backend> backend = make_cpu_backend(1);
  Workspace plan(*backend, Workspace::Mode::kPlan);
  return UsedModel(use, parameters, image, plan).givens();
}

UsedModel::UsedModel(const Use& use, const Parameters& parameters, const Shape& image, Workspace& workspace)
    : name_(use.name),
      frames_needed_(use.kind->frames_needed),
      least_frames_(least_frames(*use.kind)),
      workspace_(workspace) {
  const Parameters own = parameters_for(use, parameters);
  network_ = use.preset.wire(own, image.with_features(use.kind->colour ? kColours : 1), workspace);
  loops_ = film_loops_ = loops_on_a_frame(own, true);
  short_loops_ = loops_on_a_frame(own, false);
  for (const Readable& output : network_->readables())
    givens_.emplace_back(given_from(name_ + "." + output.name, output)).is_late = frames_needed_ > 1;
}

void UsedModel::expect_frames(int count) {
  loops_ = count > least_frames_ ? film_loops_ : short_loops_;
  network_->expect_frames(count);
}

void UsedModel::connect(const Field& image, const Field& trial_numbers,
                        const std::map<std::string, Field>& variables) {
  const Field& input = network_->input();
  Program show{op::Copy{.in = trial_numbers, .out = network_->trial_numbers(image.trials)}};
  if (input.features == image.features) {
    show.emplace_back(op::Copy{.in = image, .out = input});
  } else {
    show.emplace_back(to_grey(image, input, workspace_));
  }
  show_ = workspace_.add(show);
  for (const Readable& output : network_->readables()) {
    const auto variable = variables.find(name_ + "." + output.name);
    if (variable == variables.end()) continue;
    if (output.prepare) fetch_.push_back(*output.prepare);
    fetch_.push_back(workspace_.add(copy_given(output, variable->second, workspace_)));
  }
}

void UsedModel::step() {
  workspace_.run(show_);
  if (!network_->step(nullptr)) return;
  network_->iterate(loops_ - 1);
  for (const Routine step : fetch_) workspace_.run(step);
}

}  // namespace bipole::compiler
