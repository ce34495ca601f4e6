#include "models/stages.h"

#include <algorithm>
#include <cmath>

#include "engine/limits.h"

namespace bipole {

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
  return single(parameters, link_entry(source, target).key);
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
  return resample(
      map, out, design::interpolation(out.height, map.height, stage.image.height / (cell * out.height)),
      design::interpolation(out.width, map.width, stage.image.width / (cell * out.width)), workspace);
}

Readable flow_output(const Field& velocity, double cell, double unit, const InputStage& stage,
                     Workspace& workspace, Program program) {
  const Shape& input = stage.uploaded;
  const double scale_x = unit * input.width / stage.image.width,
               scale_y = unit * input.height / stage.image.height;
  Field planes = velocity;
  if (cell != 1 || !stage.program.empty()) {
    planes = workspace.field(input.with_features(2));
    program.emplace_back(to_input_size(velocity, planes, cell, stage, workspace));
  }
  const Field pairs =
      workspace.field({2 * round_up(input.width, kRowAlignment), input.height, 1, input.trials})
          .window(0, 0, 2 * input.width, input.height);
  program.emplace_back(op::Interleave{.in = planes,
                                      .out = pairs,
                                      .scale_x = static_cast<float>(scale_x),
                                      .scale_y = static_cast<float>(scale_y)});
  return {{"flow", {"y", "x", "uv"}, {input.height, input.width, 2}, 1}, pairs, workspace.add(program)};
}

}  // namespace bipole
