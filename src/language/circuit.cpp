#include <fmt/core.h>

#include <cmath>

#include "bipole/error.h"
#include "language/checks.h"
#include "language/draft.h"
#include "runtime/names.h"

namespace bipole {
namespace {

using Node = Circuit::Node;
using compiler::Expression;
using syntax::labelled, syntax::number;

void check_name(const std::string& name, const std::vector<compiler::OutputDefinition>& outputs) {
  if (name.empty() || name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos ||
      name == kAttentionName || name == "link") {
    throw InputError("'" + name +
                     "' cannot name a layer: use a to z, digits and _, but not 'attention' or 'link'");
  }
  if (compiler::defined(outputs, name) != nullptr)
    throw InputError("the circuit has a layer '" + name + "' already");
}

/// A number stands for a layer of the input's size.
double spacing_of(const Node& node) { return node.spacing == 0 ? 1 : node.spacing; }

/// A layer of one feature has no axis, so that it goes with any other.
Expression without_single_axis(const Expression& value, int features) {
  return features == 1
             ? Expression{.kind = Expression::Kind::kPick, .arguments = {value, labelled("F1", number(0))}}
             : value;
}

std::vector<Parameters::Entry> area_entries(const std::string& area) {
  return {{area + ".alpha1", 1.0, "Decay of the modulation stage", 1e-6, 1e6},
          {area + ".beta1", 1.0, "Its gain", 0, 1e6},
          {area + ".gamma1", 1.0, "Its saturation", 0, 1e6},
          {area + ".gain", 10.0, "C: strength of the feedback", 0, 1e6},
          {area + ".alpha2", 1.0, "Decay of the competition stage", 1e-6, 1e6},
          {area + ".beta2", 2.0, "Its excitation by the centre", 0, 1e6},
          {area + ".delta2", 1.0, "Its subtraction of the surround", 0, 1e6},
          {area + ".zeta2", 5.0, "Its division by the surround", 0, 1e6},
          {area + ".sigma_on", 1.0, "Width of the centre, px", 0, 200},
          {area + ".sigma_off", 3.0, "Width of the surround, px", 0, 200},
          {area + ".psi_on", 0.2, "Width of the centre in orientation, radians", 0, 100},
          {area + ".psi_off", 2.0, "Width of the surround in orientation, radians", 0, 100}};
}

}  // namespace

Circuit::Layer::Layer(double number) {
  if (!std::isfinite(number)) throw InputError("a number in a circuit must be finite");
  node_ = std::make_shared<const Node>(Node{.kind = Node::Kind::kNumber, .spacing = 0, .number = number});
}

Circuit::Layer Circuit::Layer::of(const std::string& function, const std::vector<Layer>& operands) {
  constexpr int kLongestChain = 2000;
  Node node{.kind = Node::Kind::kArithmetic, .spacing = 0, .word = function};
  for (const Layer& operand : operands) {
    if (!operand.node_) throw InputError("this layer belongs to another circuit");
    const Node& other = *operand.node_;
    if (other.features != node.features && std::min(other.features, node.features) > 1)
      throw InputError(
          fmt::format("layers of {} and {} features cannot be combined", node.features, other.features));
    if (other.spacing != node.spacing && std::min(other.spacing, node.spacing) > 0)
      throw InputError("layers of different sizes cannot be combined; resize one of them");
    node.features = std::max(node.features, other.features);
    node.spacing = std::max(node.spacing, other.spacing);
    node.depth = std::max(node.depth, other.depth + 1);
    node.operands.push_back(operand.node_);
  }
  if (node.depth > kLongestChain)
    throw InputError(fmt::format("more than {} operations on layers in a row", kLongestChain));
  return Layer(std::make_shared<const Node>(std::move(node)));
}

Circuit::Circuit(Border border) : draft_(std::make_shared<Draft>(border)) {}

Circuit::Draft& Circuit::edit() {
  if (draft_.use_count() > 1) draft_ = std::make_shared<Draft>(*draft_);
  return *draft_;
}

Circuit::Layer Circuit::input() const { return Layer(draft_->input); }

Circuit::Layer Circuit::call(const std::string& function, const Layer& in, const std::vector<double>& more,
                             double shrink) {
  std::vector arguments{edit().name_of(in.node_)};
  std::ranges::transform(more, std::back_inserter(arguments), number);
  return Layer(
      edit().add(syntax::call(function, arguments), in.node_->features, shrink * spacing_of(*in.node_)));
}

Circuit::Layer Circuit::gaussian(const Layer& in, double sigma) {
  check_sigma(sigma);
  return call("blur", in, {sigma});
}

Circuit::Layer Circuit::rectify(const Layer& in) { return call("pos", in); }
Circuit::Layer Circuit::previous(const Layer& in) { return call("previous", in); }

Circuit::Layer Circuit::subsample(const Layer& in, int factor) {
  check_within("the factor of subsample", factor, 1, 1024);
  return call("shrink", in, {1.0 * factor}, factor);
}

Circuit::Layer Circuit::resize(const Layer& in, const Layer& like) {
  Draft& draft = edit();
  const Expression name = draft.name_of(in.node_), model = draft.name_of(like.node_);
  return Layer(draft.add(syntax::call("resize", {name, labelled("like", model)}), in.node_->features,
                         spacing_of(*like.node_)));
}

Circuit::Layer Circuit::apply(const std::string& function, const std::vector<Layer>& arguments) {
  require_one_of("function", function, {"abs", "exp", "log", "sqrt", "tanh", "sin", "cos", "min", "max"});
  const std::size_t wanted = function == "min" || function == "max" ? 2 : 1;
  if (arguments.size() != wanted)
    throw InputError(fmt::format("{} takes {}, not {}", function, wanted == 1 ? "one layer" : "two layers",
                                 arguments.size()));
  Layer result = Layer::of(function, arguments);
  edit().name_of(result.node_);
  return result;
}

Circuit::Layer Circuit::correlate(const Layer& in, const Array& kernels) {
  check_kernels(kernels);
  Draft& draft = edit();
  const Expression name = draft.name_of(in.node_);
  const int count = kernels.shape[0];
  if (in.node_->features != 1 && in.node_->features != count)
    throw InputError(fmt::format("{} kernels do not fit a layer of {} features", count, in.node_->features));
  compiler::KernelDefinition bank;
  bank.array = kernels;
  if (count > 1) bank.axes = {draft.axis(count)};
  if (count == 1) bank.array.shape.erase(bank.array.shape.begin());
  return Layer(draft.add(syntax::call("correlate", {name, syntax::name(draft.add_kernel(bank))}), count,
                         spacing_of(*in.node_)));
}

Circuit::Layer Circuit::bipole(const Layer& in, double along, double across, double offset) {
  check_within("a bipole's length", along, 0.3, 100);
  check_within("a bipole's width", across, 0.3, 100);
  check_within("a bipole's offset", offset, 0, 200);
  Draft& draft = edit();
  const Expression name = draft.name_of(in.node_);
  const int features = in.node_->features;
  compiler::KernelDefinition lobes;
  lobes.radius = syntax::formula(number(3 * std::max(along, across) + offset));
  const Expression angle = features > 1 ? syntax::name(draft.axis(features)) : number(0);
  lobes.value =
      syntax::formula(syntax::call("lobe", {angle, number(along), number(across),
                                            syntax::call("*", {syntax::name("Side"), number(offset)})}));
  return Layer(
      draft.add(syntax::call("harmonic_mean",
                             {syntax::call("correlate", {name, syntax::name(draft.add_kernel(lobes))})}),
                features, spacing_of(*in.node_)));
}

Circuit::Layer Circuit::mix(const Layer& in, const Array& weights) {
  check_array("the weights", weights);
  Draft& draft = edit();
  const Expression source = draft.with_axis(in.node_);
  const int features = in.node_->features;
  if (weights.shape.size() != 2 || weights.shape[1] != features)
    throw InputError(fmt::format("the weights must be a matrix of outputs × {} features", features));
  const int outputs = weights.shape[0];
  compiler::KernelDefinition matrix;
  matrix.array = weights;
  matrix.axes = {draft.axis(outputs, true), draft.axis(features)};
  const Expression formula = syntax::call("mix", {source, syntax::name(draft.add_kernel(matrix)),
                                                  labelled("over", syntax::name(draft.axis(features))),
                                                  labelled("into", syntax::name(draft.axis(outputs)))});
  return Layer(draft.add(without_single_axis(formula, outputs), outputs, spacing_of(*in.node_)));
}

Circuit::Layer Circuit::area(const std::string& name, const Layer& drive, const std::string& feedback) {
  Draft& draft = edit();
  check_name(name, draft.file.outputs);
  const Expression source = draft.with_axis(drive.node_);
  const int features = drive.node_->features;
  std::vector<Parameters::Entry> entries = parameters_.entries();
  std::ranges::copy(area_entries(name), std::back_inserter(entries));
  Expression signal = number(0);
  if (!feedback.empty()) {
    entries.push_back(
        {"link." + feedback + "_to_" + name, 1.0, "Factor on this feedback link; 0 cuts it", 0, 1000});
    const std::string above = feedback == kAttentionName ? feedback : std::string(kAreaPrefix) + feedback;
    signal = syntax::call(
        "*", {syntax::name(entries.back().key),
              syntax::call("resize", {syntax::name(above), labelled("like", draft.name_of(drive.node_))})});
  }
  const Expression modulated = syntax::call("modulate", {source, signal, syntax::text(name)});
  const Expression formula =
      syntax::call("compete", {modulated, syntax::text(name), syntax::text(draft.axis(features))});
  const Draft::Pointer layer = draft.add(without_single_axis(formula, features), features,
                                         spacing_of(*drive.node_), std::string(kAreaPrefix) + name);
  draft.add_output(name, layer);
  draft.areas.push_back({.name = name, .feedback = feedback, .features = features});
  parameters_ = Parameters(entries);
  return Layer(layer);
}

Circuit::Layer Circuit::state(const std::string& name, const Layer& like) {
  Draft& draft = edit();
  check_name(name, draft.file.outputs);
  const std::string own = std::string(kStatePrefix) + name;
  // It takes the shape of `like`, and folding removes the rest.
  const Expression formula =
      syntax::call("+", {syntax::name(own), syntax::call("*", {number(0), draft.name_of(like.node_)})});
  const Draft::Pointer layer = draft.add(formula, like.node_->features, spacing_of(*like.node_), own);
  draft.add_output(name, layer);
  return Layer(layer);
}

void Circuit::set_rate(const Layer& state, const Layer& rate) {
  Draft& draft = edit();
  const std::string name = draft.name_of(state.node_).word;
  const auto is_its_rate = [&](const compiler::Statement& each) {
    return each.is_rate && each.target == name;
  };
  if (!name.starts_with(kStatePrefix)) throw InputError("only a state has a rate");
  if (std::ranges::any_of(draft.file.loop.statements, is_its_rate))
    throw InputError("the state has a rate already");
  if ((state + rate).node_->features != state.node_->features)
    throw InputError("the rate has more features than its state");
  const Expression formula = draft.name_of(rate.node_);
  draft.file.loop.append({.target = name, .is_rate = true, .value = formula});
}

void Circuit::output(const std::string& name, const Layer& layer) {
  check_name(name, draft_->file.outputs);
  edit().add_output(name, layer.node_);
}

Circuit::Layer Circuit::layer(const std::string& name) const {
  const compiler::OutputDefinition& output = find_named("layer", name, draft_->file.outputs);
  if (!draft_->outputs.contains(output.name))
    throw InputError("the output '" + name +
                     "' is not one name with a circuit's features, so it is no layer");
  return Layer(draft_->outputs.at(name));
}

}  // namespace bipole
