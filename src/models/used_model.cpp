#include "models/used_model.h"

#include <utility>

#include "runtime/gaussian.h"
#include "runtime/grey_range.h"
#include "runtime/tape.h"

namespace bipole::compiler {
namespace {

Parameters parameters_for(const Use& use, const Parameters& outer) {
  Parameters inner = use.preset.parameters();
  for (const Parameters::Entry& entry : outer.entries()) {
    const std::string prefix = use.name + ".";
    if (!entry.key.starts_with(prefix) || !inner.has(entry.key.substr(prefix.size()))) continue;
    inner.set(entry.key.substr(prefix.size()), entry.value);
  }
  for (const char* key : {kFrameRate, kGamma}) inner.set(key, outer.real(key));
  inner.set(kPixelsADegree, outer.real(kPixelsADegree) * (use.is_rescaled ? outer.real("scale") : 1));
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

op::Pointwise add_to(const Field& sum, const Field& term, float weight, Workspace& workspace) {
  using Code = op::Instruction::Code;
  const auto on = [](Code code, const Field& field, float scale) {
    return op::Instruction{.code = code,
                           .place = op::Instruction::Place::kPlane,
                           .scale = scale,
                           .plane = field.data,
                           .trial_stride = field.trial_stride};
  };
  return workspace.pointwise(
      {.instructions = {on(Code::kLoad, term, weight), on(Code::kAdd, sum, 1), on(Code::kStore, sum, 1)},
       .start = {0, 3},
       .planes_moved = 3},
      sum);
}

op::Pointwise to_grey(const Field& colours, const Field& grey, Workspace& workspace) {
  using Code = op::Instruction::Code;
  constexpr auto kPlane = op::Instruction::Place::kPlane;
  op::Bytecode code{.instructions = {{.code = Code::kWeigh,
                                      .place = kPlane,
                                      .count = kColours,
                                      .stride = static_cast<int>(colours.plane_stride),
                                      .plane = colours.data,
                                      .trial_stride = colours.trial_stride},
                                     {.code = Code::kStore,
                                      .place = kPlane,
                                      .plane = grey.data,
                                      .trial_stride = grey.trial_stride}},
                    .start = {0, 2},
                    .planes_moved = kColours + 1};
  for (int colour = 0; colour < kColours; ++colour) code.addends.push_back({colour, kLuma[colour]});
  return workspace.pointwise(code, grey);
}

}  // namespace

Given given_from(const std::string& name, const Readable& output) {
  Given given{.name = name, .axes = output.channels, .places = output.places};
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

UsedModel::UsedModel(const Use& use, const Parameters& parameters, Input image, Workspace& workspace)
    : use_(use), workspace_(workspace), tape_(image.tape) {
  image.features = use.kind->colour ? kColours : 1;
  for (std::set<std::string>* keys : {&image.varied.keys, &image.varied.unequal}) {
    for (const std::string& key : std::exchange(*keys, {})) {
      if (const std::optional<std::string> own = own_key(key)) keys->insert(*own);
    }
  }
  for (const std::string& key : std::exchange(image.free, {})) {
    if (key == "input" || key.starts_with(use.name + "."))
      image.free.insert(key == "input" ? key : key.substr(use.name.size() + 1));
  }
  network_ = use.preset.wire(parameters_for(use, parameters), image, workspace);
  for (const Readable& output : network_->readables())
    givens_.emplace_back(given_from(use.name + "." + output.name, output)).is_late =
        network_->clock().frames_needed > 1;
}

std::optional<std::string> UsedModel::own_key(const std::string& key) const {
  const std::string rest = key.starts_with(use_.name + ".") ? key.substr(use_.name.size() + 1) : "";
  return use_.preset.parameters().has(rest) ? std::optional(rest) : std::nullopt;
}

TrialValues UsedModel::own_values(const TrialValues& outer) const {
  TrialValues inner;
  for (const auto& [key, values] : outer) {
    if (const std::optional<std::string> own = own_key(key)) inner[*own] = values;
  }
  return inner;
}

bool UsedModel::varies(const std::string& key) const {
  const std::optional<std::string> own = own_key(key);
  return !own || network_->varies(*own);
}

bool UsedModel::accepts(const Parameters& common, const TrialValues& own) const {
  return network_->accepts(parameters_for(use_, common), own_values(own));
}

void UsedModel::set(const Parameters& common, const TrialValues& own) {
  network_->set(parameters_for(use_, common), own_values(own));
}

void UsedModel::expect_frames(int count) {
  expected_frames_ = count;
  network_->expect_frames(count);
}

void UsedModel::connect(const Field& image, const Field& trial_numbers,
                        const std::map<std::string, Field>& variables, const Field& image_slope) {
  const Field& input = network_->input();
  Program show{op::Copy{.in = trial_numbers, .out = network_->trial_numbers()}};
  if (input.features == image.features) {
    show.emplace_back(op::Copy{.in = image, .out = input});
  } else {
    show.emplace_back(to_grey(image, input, workspace_));
  }
  show_ = workspace_.add(show);
  if (tape_ != nullptr) {
    Program backward = network_->finish_input_slope();
    const Field& slope = network_->input_slope();
    for (int plane = 0; plane < image.features && slope.present(); ++plane) {
      const bool is_grey = input.features < image.features;
      backward.emplace_back(add_to(image_slope.slice(plane), slope.slice(is_grey ? 0 : plane),
                                   is_grey ? kLuma[plane] : 1, workspace_));
    }
    tape_->describe(show_, workspace_.add(backward), {.state = {&input}, .needed = {&input}});
  }
  for (const Readable& output : network_->readables()) {
    const auto variable = variables.find(use_.name + "." + output.name);
    if (variable == variables.end()) continue;
    fetch_.push_back(output.prepare);
    fetch_.push_back(workspace_.add(copy_given(output, variable->second, workspace_)));
    if (tape_ == nullptr) continue;
    Program backward;
    if (output.slope.present()) {
      const Field& slope = variables.at(slope_by_variable(variable->first));
      backward = {op::Copy{.in = slope, .out = output.slope}, op::Fill{.out = slope}};
    }
    tape_->describe(fetch_.back(), workspace_.add(backward),
                    {.state = {&variable->second}, .needed = {&variable->second}});
  }
}

void UsedModel::step() {
  workspace_.run(show_);
  if (!network_->step(nullptr)) return;
  network_->iterate(network_->clock().frame_loops(expected_frames_, network_->results() - 1) - 1);
  for (const Routine step : fetch_) workspace_.run(step);
}

}  // namespace bipole::compiler
