#include "language/draft.h"

#include <fmt/format.h>

#include <utility>

#include "bipole/error.h"
#include "language/checks.h"
#include "runtime/names.h"

namespace bipole {
namespace {

constexpr int kMostFeatures = 1024;

/// The three stages are Eqs. 10 and 11 of Thielscher & Neumann 2007.
constexpr const char* kFunctions = R"toml(
format = 2
outputs = ["input"]

[functions]
"modulate(drive, signal, area)" = """
l = pos(drive) * (1 + area.gain * signal)
area.beta1 * l / (area.alpha1 + area.gamma1 * l)
"""
"compete(l, area, features)" = """
on = blur(blur(l, area.sigma_on), degrees(area.psi_on), over=features)
off = blur(blur(l, area.sigma_off), degrees(area.psi_off), over=features)
pos((area.beta2 * on - area.delta2 * off) / (area.alpha2 + area.zeta2 * off))
"""
"lobe(angle, along, across, offset)" = """
u = (x * cos(radians(angle)) - y * sin(radians(angle)) - offset) / along
v = (x * sin(radians(angle)) + y * cos(radians(angle))) / across
weight = where(u^2 + v^2 <= 9.0001, exp(-(u^2 + v^2) / 2), 0)
total = sum(weight, over=space)
require(total > 0, "a bipole's lobe covers no pixel; widen it")
weight / total
"""
"harmonic_mean(lobes)" = """
p = pos(lobes[Side=0])
q = pos(lobes[Side=1])
(1e-9 * (p + q) + 2 * p * q) / (1e-9 + p + q)
"""

[axes]
Side = { values = [-1, 1] }
)toml";

}  // namespace

Circuit::Draft::Draft(Border border) : file(compiler::read_description(kFunctions, {})) {
  file.outputs.clear();
  file.border = border;
  file.loop.line = 1;
}

Circuit::Draft::Draft(const compiler::Description& description) : Draft(description.border) {
  const bool has_presets = description.presets.size() > 1 || !description.presets.front().settings.empty();
  if (description.colour || description.has_units || !description.inputs.empty() || has_presets ||
      !description.uses.empty() || !description.start.statements.empty() ||
      !description.frame.statements.empty() || !description.check.statements.empty() || description.settle ||
      description.frames > 1) {
    throw InputError(
        "a circuit cannot hold colour, units, [inputs], presets, [use], 'frames', 'start', 'frame', 'check' "
        "or 'settle'; give "
        "the "
        "file's "
        "path where a model is named");
  }
  const compiler::Description usual = std::exchange(file, description);
  for (const compiler::FunctionDefinition& function : usual.functions) {
    if (compiler::defined(file.functions, function.name) == nullptr) file.functions.push_back(function);
  }
  if (compiler::defined(file.axes, usual.axes.back().name) == nullptr) file.axes.push_back(usual.axes.back());
  for (const compiler::Statement& statement : file.loop.statements) taken_.insert(statement.target);
  for (const compiler::KernelDefinition& kernel : file.kernels) taken_.insert(kernel.name);
}

std::string Circuit::Draft::fresh_name(const char* stem) {
  for (std::size_t number = taken_.size() + 1;; ++number) {
    std::string name = stem + std::to_string(number);
    if (taken_.insert(name).second) return name;
  }
}

Circuit::Draft::Pointer Circuit::Draft::add(compiler::Expression value, int features, double spacing,
                                            std::string name) {
  if (name.empty()) name = fresh_name("L");
  file.loop.append({.target = name, .value = std::move(value)});
  Pointer layer = std::make_shared<const Node>(Node{.features = features, .spacing = spacing});
  names[layer] = name;
  return layer;
}

compiler::Expression Circuit::Draft::name_of(const Pointer& layer) {
  if (names.contains(layer)) return syntax::name(names[layer]);
  if (!layer || layer->kind == Node::Kind::kEquation)
    throw InputError("this layer belongs to another circuit");
  if (layer->kind == Node::Kind::kNumber) return syntax::number(layer->number);
  std::vector<compiler::Expression> operands;
  for (const Pointer& operand : layer->operands) operands.push_back(name_of(operand));
  return syntax::name(names[layer] =
                          names[add(syntax::call(layer->word, operands), layer->features, layer->spacing)]);
}

compiler::Expression Circuit::Draft::with_axis(const Pointer& layer) {
  const compiler::Expression name = name_of(layer);
  return layer->features == 1 ? syntax::call("stack", {name, syntax::labelled("over", syntax::name(axis(1)))})
                              : name;
}

std::string Circuit::Draft::axis(int features, bool for_rows) {
  check_within("the number of features", features, 1, kMostFeatures);
  std::string name = (for_rows ? "Rows" : "F") + std::to_string(features);
  if (compiler::defined(file.axes, name) != nullptr) return name;
  compiler::AxisDefinition axis{{.name = name}};
  axis.size = syntax::formula(syntax::number(features));
  axis.period = syntax::formula(syntax::number(180));
  axis.label = kFeatureLabel;
  file.axes.insert(file.axes.begin(), axis);
  return name;
}

std::string Circuit::Draft::add_kernel(compiler::KernelDefinition kernel) {
  kernel.name = fresh_name("K");
  return file.kernels.emplace_back(std::move(kernel)).name;
}

void Circuit::Draft::add_output(const std::string& name, const Pointer& layer) {
  file.outputs.push_back({{.name = name}, syntax::formula(with_axis(layer))});
  outputs[name] = layer;
}

compiler::Description Circuit::Draft::finished(const Parameters& parameters) const {
  if (file.outputs.empty()) throw InputError("the circuit has no area and no output");
  for (const Area& area : areas) {
    if (area.feedback.empty() || area.feedback == kAttentionName) continue;
    const Area& source = find_named("area for feedback", area.feedback, areas);
    if (source.features == 1 || source.features == area.features) continue;
    throw InputError(fmt::format("area '{}' has {} features, so it cannot take feedback from the {} of '{}'",
                                 area.name, area.features, source.features, source.name));
  }
  compiler::Description description = file;
  description.parameters.clear();
  for (const Parameters::Entry& entry : parameters.entries()) {
    const compiler::ParameterDefinition* read = compiler::defined(file.parameters, entry.key);
    description.parameters.push_back({{.name = entry.key}, entry, read != nullptr ? read->axis : ""});
  }
  return description;
}

}  // namespace bipole
