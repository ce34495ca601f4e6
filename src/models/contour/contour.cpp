#include "models/contour/contour.h"

#include <fmt/core.h>

#include "bipole/error.h"
#include "models/stages.h"

namespace bipole::contour {
namespace {

class Contour final : public Network {
 public:
  Contour(const Parameters& p, const Input& input, Workspace& workspace)
      : Network(input, workspace), input_(input, p.real("scale"), workspace), side_(p.integer("rf")) {
    const Field& image = input_.image;
    if (image.width < side_ || image.height < side_) {
      throw InputError(
          fmt::format("contour needs frames of at least {0}x{0}, its parameter 'rf'; these are {1}x{2}",
                      side_, image.width, image.height));
    }
    const Shape cells{image.width / side_, image.height / side_, op::kContourChannels, input.trials};
    const Field current = workspace.field(cells),
                signal = workspace.field(cells.with_features(p.flag("specific") ? cells.features : 1));
    const Layer& layer = layer_.emplace(p, current, signal, workspace);
    const Program front =
        input_.program + Program{op::TileFilter{image, current, workspace.table(gabor_bank(p)), side_}};

    // A first frame shows no motion.
    const bool flow = p.text("motion") == "flow", uniform = p.text("motion") == "uniform";
    if (input.attention && p.text("wiring") != "additive" && p.text("wiring") != "multiplicative")
      throw InputError("an attention map needs the parameter 'wiring' to be additive or multiplicative");
    const Field motion = workspace.field(cells.with_features(flow ? 2 : 1));
    Program first{op::Fill{motion, uniform ? 1.0F : 0.0F}}, later = first;
    if (flow) {
      later = wire_flow(input, motion);
    } else if (!uniform) {
      const Field previous = workspace.field(image), change = workspace.field(image);
      state_ = {previous};
      first.emplace_back(op::FrameChange{image, previous, change});
      later = {op::FrameChange{image, previous, change}, tile_mean(change, motion, 1, 1)};
    }
    op::MotionSignal modulation{motion, current, signal,
                                uniform ? 1 : single(p, flow ? "full_speed" : "full_difference")};
    if (input.attention) {
      // The map takes the place of motion as the modulating signal.
      const Field resized = workspace.field(image);
      modulation = {workspace.field(cells.with_features(1)), current, signal, 1};
      attention_step_ = workspace.add(
          {resize(attention_map_, resized, workspace), tile_mean(resized, modulation.motion, 1, 1)});
    }
    const Program settle = Program{modulation} + layer.from_rest();
    state_.insert(state_.end(),
                  {current, motion, signal, layer.rates, layer.decoded, layer.change, layer.alarm});
    first_frame_ = workspace.add(front + first + settle);
    next_frame_ = workspace.add(front + later + settle);
    one_step_ = workspace.add(Program{modulation} + layer.one_more_step());

    const double spacing = side_ * input_.spacing;
    input_field_ = input_.uploaded;
    offer("input", current, {"orientation"}, {cells.features}, spacing);
    offer("v1", layer.rates, {"orientation"}, {cells.features}, spacing);
    offer("orientation", layer.decoded.slice(0), {"degrees"}, {1}, spacing);
    offer("confidence", layer.decoded.slice(1), {"confidence"}, {1}, spacing);
    offer("motion", signal, {"orientation"}, {signal.features}, spacing);
    sentinel_ = layer.decoded.slice(1);
  }

  void reset() override {
    frames_ = 0;
    if (motion_model_) motion_model_->reset();
  }
  bool step(const float* frame) override {
    if (motion_model_) motion_model_->step(frame);
    upload(frame);
    workspace_.run(frames_++ == 0 ? first_frame_ : next_frame_);
    steps_ = layer_->steps();
    return true;
  }
  void iterate(int loops) override {
    workspace_.run(one_step_, loops);
    steps_ += loops;
  }

  State state() override {
    State all = motion_model_ ? motion_model_->state() : State();
    all.fields.insert(all.fields.end(), state_.begin(), state_.end());
    all.counters.insert(all.counters.end(), {&frames_, &steps_});
    return all;
  }

  std::optional<Divergence> divergence() override {
    const std::optional<std::int64_t> step = layer_->unstable_step(workspace_.backend());
    if (step) return Divergence{.area = "v1", .step = std::min(*step, steps_)};
    return Network::divergence();
  }

 private:
  /// `gain` times the mean over each cell's tile, of a map whose samples are `spacing` pixels apart.
  op::Resample tile_mean(const Field& map, const Field& out, double spacing, double gain) {
    const auto axis = [&](int outputs, int inputs) {
      return design::box_average(outputs, inputs, side_ / spacing);
    };
    return resample(map, out, design::scaled(axis(out.height, map.height), gain), axis(out.width, map.width),
                    workspace_);
  }

  Program wire_flow(const Shape& input, const Field& velocity) {
    const Preset preset = find_model("motion")->preset("video");
    motion_model_ =
        preset.wire(with(preset.parameters(), {{"scale", 1 / input_.spacing}}), input, workspace_);
    const Field& sites = motion_model_->readables().front().field;
    return {tile_mean(sites.slice(0, 2), velocity, 2, input_.spacing)};
  }

  InputStage input_;
  int side_;
  std::optional<Layer> layer_;
  std::int64_t steps_ = 0;  // on this frame
  std::unique_ptr<Network> motion_model_;
  Step first_frame_, next_frame_, one_step_;
};

}  // namespace

std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<Contour>(parameters, input, workspace);
}

}  // namespace bipole::contour
