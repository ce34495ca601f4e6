#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "bipole/error.h"
#include "models/area.h"
#include "models/circuit/filters.h"
#include "models/circuit/node.h"
#include "models/stages.h"

namespace bipole {
namespace {

constexpr int kMostFeatures = 1024;

void check_name(const std::string& name) {
  if (name.empty() || name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos ||
      name == kAttentionName || name == "link") {
    throw InputError("'" + name +
                     "' cannot name a layer: use a to z, digits and _, but not 'attention' or 'link'");
  }
}

}  // namespace

Circuit::Circuit(Border border) : border_(border), nodes_{std::make_shared<Node>()} {}

Circuit::Layer Circuit::input() const {
  Layer layer;
  layer.node_ = nodes_.front();
  return layer;
}

/// A node with no count of features keeps that of its source.
Circuit::Layer Circuit::add(const Layer& in, Node node) {
  node.source = std::ranges::find(nodes_, in.node_) - nodes_.begin();
  if (node.source == nodes_.size()) throw InputError("this layer belongs to another circuit");
  if (node.features == 0) node.features = in.node_->features;
  check_within("the number of features", node.features, 1, kMostFeatures);
  if (std::ranges::any_of(nodes_,
                          [&](const auto& other) { return !node.name.empty() && other->name == node.name; }))
    throw InputError("the circuit has a layer '" + node.name + "' already");
  Layer layer;
  layer.node_ = nodes_.emplace_back(std::make_shared<Node>(std::move(node)));
  return layer;
}

Circuit::Layer Circuit::gaussian(const Layer& in, double sigma) {
  check_sigma(sigma);
  return add(in, {0, 1, [sigma, border = border_](const Field& from, const Field& to, Workspace& workspace) {
                    return Gaussian(sigma, from, border, workspace).apply(from, to);
                  }});
}

Circuit::Layer Circuit::correlate(const Layer& in, const Array& kernels) {
  const std::vector<design::Stencil> bank = to_stencils(kernels);
  if (in.node_ && in.node_->features != 1 && in.node_->features != kernels.shape[0]) {
    throw InputError(
        fmt::format("{} kernels do not fit a layer of {} features", bank.size(), in.node_->features));
  }
  return add(in, {kernels.shape[0], 1,
                  [bank, border = border_](const Field& from, const Field& to, Workspace& workspace) {
                    return wire_bank(bank, from, to, border, workspace);
                  }});
}

Circuit::Layer Circuit::bipole(const Layer& in, double along, double across, double offset) {
  check_within("a bipole's length", along, 0.3, 100);
  check_within("a bipole's width", across, 0.3, 100);
  check_within("a bipole's offset", offset, 0, 200);
  return add(in, {0, 1, [=, border = border_](const Field& from, const Field& to, Workspace& workspace) {
                    const Field lobes = workspace.field(from.with_features(2 * from.features));
                    // 2 p q / (p + q), with no gain control.
                    return wire_bank(design::lobes(from.features, along, across, offset), from, lobes, border,
                                     workspace) +
                           Program{op::Modulate{lobes, from, to, {1e-9F, 1, 1, 1}, {1, 1, 0, 0}}};
                  }});
}

Circuit::Layer Circuit::mix(const Layer& in, const Array& weights) {
  check_array("the weights", weights);
  if (in.node_ && (weights.shape.size() != 2 || weights.shape[1] != in.node_->features))
    throw InputError(
        fmt::format("the weights must be a matrix of outputs × {} features", in.node_->features));
  return add(in, {weights.shape[0], 1, [weights](const Field& from, const Field& to, Workspace& workspace) {
                    return Program{op::Mix{from, to, workspace.table(weights.values)}};
                  }});
}

Circuit::Layer Circuit::rectify(const Layer& in) {
  return add(in, {0, 1, [](const Field& from, const Field& to, Workspace& workspace) {
                    return Program{rectified(from, to, workspace)};
                  }});
}

Circuit::Layer Circuit::subsample(const Layer& in, int factor) {
  check_within("the factor of subsample", factor, 1, 1024);
  return add(in, {0, factor, [](const Field& from, const Field& to, Workspace& workspace) {
                    return Program{resize(from, to, workspace)};
                  }});
}

Circuit::Layer Circuit::area(const std::string& name, const Layer& drive, const std::string& feedback) {
  check_name(name);
  Layer layer = add(drive, {.features = 0, .name = name, .feedback = feedback, .is_area = true});
  std::vector<Parameters::Entry> entries = parameters_.entries();
  add_modulation(entries, name, {.alpha = 1, .beta = 1, .gamma = 1, .gain = 10});
  add_competition(entries, name, {.beta = 2, .delta = 1, .zeta = 5, .sigma = 1});
  if (!feedback.empty()) entries.push_back(link_entry(feedback, name));
  parameters_ = Parameters(entries);
  return layer;
}

void Circuit::output(const std::string& name, const Layer& layer) {
  check_name(name);
  add(layer, {.features = 0, .name = name});
}

}  // namespace bipole
