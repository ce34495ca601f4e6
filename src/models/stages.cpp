#include "models/stages.h"

#include <algorithm>
#include <cmath>

#include "runtime/limits.h"

namespace bipole {
namespace {

/// `span` is the image's length in cells of the map.
design::Matrix to_input_length(int pixels, int cells, double span) {
  return design::interpolation(pixels, cells, span / pixels);
}

design::Matrix for_pairs(const design::Matrix& single) {
  design::Matrix both(2 * single.size());
  for (int i = 0; i < std::ssize(both); ++i) {
    for (const auto& [source, weight] : single[i / 2]) both[i][2 * source + i % 2] = weight;
  }
  return both;
}

}  // namespace

Parameters::Entry scale_entry() {
  return {"scale", 1.0, "Size that frames are brought to, as a factor; flow stays in input pixels", 0.01, 4};
}

Parameters::Entry attend_entry() {
  return {"attend", Parameters::List{}, "Attended velocity [vx, vy] in px/frame, or [] for none", -1000,
          1000};
}

const Parameters::List& attended_velocity(const Parameters& parameters) {
  const Parameters::List& velocity = parameters.list("attend");
  if (!velocity.empty() && velocity.size() != 2)
    throw InputError("parameter 'attend' takes two numbers, VX,VY");
  return velocity;
}

void require_attended_velocity(const Parameters& parameters, const Input& input) {
  if (input.attention && attended_velocity(parameters).empty())
    throw InputError("an attention map says where a velocity is attended; set the parameter 'attend' too");
}

Parameters::Entry link_entry(const std::string& source, const std::string& target) {
  return {"link." + source + "_to_" + target, 1.0, "Factor on this feedback link; 0 cuts it", 0, 1000};
}

float link_scale(const Parameters& parameters, const std::string& source, const std::string& target) {
  return as_float(parameters, link_entry(source, target).key);
}

op::Resample resize(const Field& in, const Field& out, Workspace& workspace) {
  return resample(in, out, design::resizing(out.height, in.height), design::resizing(out.width, in.width),
                  workspace);
}

InputStage::InputStage(const Shape& input, double scale, Workspace& workspace)
    : uploaded(workspace.input(input)), image(uploaded), spacing(1 / scale) {
  if (scale == 1) return;
  const auto scaled = [&](int size) { return std::max(1, static_cast<int>(std::lround(size * scale))); };
  check_frame_size("`scale`", scaled(input.width), scaled(input.height));
  image = workspace.field({scaled(input.width), scaled(input.height), input.features, input.trials});
  program = {resize(uploaded, image, workspace)};
}

op::Resample to_input_size(const Field& map, const Field& out, double cell, const InputStage& stage,
                           Workspace& workspace) {
  return resample(map, out, to_input_length(out.height, map.height, stage.image.height / cell),
                  to_input_length(out.width, map.width, stage.image.width / cell), workspace);
}

Readable flow_output(const Field& velocity, double cell, double unit, const InputStage& stage,
                     Workspace& workspace, Program program) {
  const Shape& input = stage.uploaded;
  Field pairs = workspace.pairs(velocity.with_features(1));
  program.emplace_back(
      op::Interleave{.in = velocity,
                     .out = pairs,
                     .scale_x = static_cast<float>(unit * input.width / stage.image.width),
                     .scale_y = static_cast<float>(unit * input.height / stage.image.height)});
  // The pairs are enlarged as they lie, so the input's size is written only once.
  if (cell != 1 || !stage.program.empty()) {
    const Field enlarged = workspace.pairs(input.with_features(1));
    program.emplace_back(resample(
        pairs, enlarged, to_input_length(input.height, velocity.height, stage.image.height / cell),
        for_pairs(to_input_length(input.width, velocity.width, stage.image.width / cell)), workspace));
    pairs = enlarged;
  }
  return {{"flow", {"y", "x", "uv"}, {input.height, input.width, 2}, 1}, pairs, workspace.add(program)};
}

}  // namespace bipole
