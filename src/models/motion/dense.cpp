// The paper's model. Equation numbers are those of Bayerl & Neumann 2007.
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "models/motion/motion.h"
#include "models/stages.h"

namespace bipole::motion {
namespace {

class Dense final : public Network {
 public:
  Dense(const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        p_(parameters),
        input_(input, p_.real("scale"), workspace),
        radius_(p_.integer("radius")),
        side_(2 * radius_ + 1),
        v1_(field(side_ * side_)),
        mt_(field(side_ * side_)),
        derivatives_(field(3)),
        energy_(field(2)),
        contrast_{field(p_.integer("orientations")), field(p_.integer("orientations"))} {
    const Field velocity = field(2);
    sentinel_ = field(1);
    state_ = {v1_, mt_, contrast_[0], contrast_[1], velocity, sentinel_};
    require_attended_velocity(p_, input);
    const Program mt = wire_mt(velocity, sentinel_);
    for (int latest = 0; latest < 2; ++latest) {
      const Program front = input_.program + wire_contrast(contrast_[latest]);
      if (latest == 0) first_frame_ = workspace.add(front);
      next_frame_[latest] = workspace.add(front + Program{wire_v1(latest, true)} + mt);
      same_pair_[latest] = workspace.add(Program{wire_v1(latest, false)} + mt);
    }
    clear_ = workspace.add({op::Fill{mt_, 0}});
    input_field_ = input_.uploaded;
    offer("v1", v1_, {"vy", "vx"}, {side_, side_}, input_.spacing);
    offer("mt", mt_, {"vy", "vx"}, {side_, side_}, input_.spacing);
    offer("confidence", sentinel_, {}, {}, input_.spacing);
    readables_.push_back(flow_output(velocity, 1, 1, input_, workspace));
  }

  void reset() override {
    workspace_.run(clear_);
    frames_ = 0;
  }

  bool step(const float* frame) override {
    upload(frame);
    workspace_.run(frames_ == 0 ? first_frame_ : next_frame_[frames_ % 2]);
    return ++frames_ > 1;
  }

  void iterate(int loops) override { workspace_.run(same_pair_[(frames_ - 1) % 2], loops); }

 private:
  Field field(int features) { return workspace_.field(input_.image.with_features(features)); }

  /// Eq. 1.
  Program wire_contrast(const Field& out) {
    Program program;
    const double sigma = p_.real("sigma_contrast");
    for (int along_y = 0; along_y <= 2; ++along_y) {
      program.emplace_back(op::Filter{input_.image, derivatives_.slice(along_y),
                                      workspace_.taps(design::gaussian_derivative(sigma, 2 - along_y)),
                                      workspace_.taps(design::gaussian_derivative(sigma, along_y))});
    }
    std::vector<float> steering;
    for (int k = 0; k < out.features; ++k) {
      const double c = std::cos(k * std::numbers::pi / out.features),
                   s = std::sin(k * std::numbers::pi / out.features);
      for (const double weight : {c * c, 2 * c * s, s * s}) steering.push_back(static_cast<float>(weight));
    }
    return program +
           Program{op::SteerContrast{derivatives_, out, energy_.slice(0), workspace_.table(steering),
                                     !p_.flag("signed")},
                   gaussian_blur(energy_.slice(0), energy_.slice(1), p_.real("sigma_norm"), workspace_),
                   op::Divide{out, energy_.slice(1), out, single(p_, "eps_contrast")}};
  }

  op::VelocityCompetition competition(const std::string& area) {
    const design::Kernel blur = design::gaussian(p_.real(area + ".sigma_velocity"));
    return {workspace_.row_map(design::correlation(blur, side_, Border::kZero)),
            single(p_, area + ".semisaturation"), single(p_, area + ".subtract")};
  }

  op::MotionV1 wire_v1(int latest, bool predict) {
    std::vector<int> shifts;
    for (int v = 0; v < side_ * side_; ++v)
      shifts.insert(shifts.end(), {v % side_ - radius_, v / side_ - radius_});
    const op::Detectors detectors{.earlier = contrast_[1 - latest],
                                  .later = contrast_[latest],
                                  .shifts = workspace_.table(shifts),
                                  .shift_count = side_ * side_,
                                  .reach = radius_,
                                  .blur = workspace_.taps(design::gaussian(p_.real("sigma_match"))),
                                  .opponency = single(p_, "opponency")};
    return {detectors,
            p_.flag("feedback") ? mt_ : Field{},
            predict,
            single(p_, "v1.baseline"),
            single(p_, "v1.gain") * link_scale(p_, "mt", "v1"),
            competition("v1"),
            v1_};
  }

  /// C times the attention signal of Eq. 4, for each velocity.
  std::vector<float> attention_gains() const {
    const Parameters::List& attended = attended_velocity(p_);
    std::vector<float> gains(mt_.features);
    for (int v = 0; v < mt_.features && !attended.empty(); ++v) {
      const int vx = v % side_ - radius_, vy = v / side_ - radius_;
      const double distance = std::hypot(vx - attended[0], vy - attended[1]) / p_.real("attention_sigma");
      const double signal = p_.real("attention_peak") * std::exp(-0.5 * distance * distance);
      gains[v] = static_cast<float>(p_.real("mt.gain") * signal);
    }
    return gains;
  }

  Program wire_mt(const Field& velocity, const Field& confidence) {
    const double sigma = p_.real("mt.sigma_space");
    const design::CoarseGaussian rows = design::spline_gaussian(sigma, v1_.height);
    const design::Matrix columns = design::correlation(design::gaussian(sigma), v1_.width, Border::kRepeat);
    const Field pooled =
        workspace_.field({v1_.width, static_cast<int>(rows.down.size()), v1_.features, v1_.trials});
    op::Resample pool = resample(v1_, pooled, rows.down, columns, workspace_, op::Transfer::kSquare);
    std::vector<float> factors = attention_gains();
    Program program;
    if (attention_map_.present()) {
      const Field map = field(1);
      attention_step_ = workspace_.add({resize(attention_map_, map, workspace_)});
      // V1 has used MT's last state, so its memory is free.
      program = {op::Attend{v1_, map, pool.in = mt_, workspace_.table(factors), single(p_, "mt.baseline")}};
      std::ranges::fill(factors, 0.0F);
    } else {
      pool.offset = single(p_, "mt.baseline");
    }
    // Attention that is the same at every place can wait until after Eq. 5's squaring and pooling.
    for (float& factor : factors) factor = (1 + factor) * (1 + factor);
    return program +
           Program{pool, op::MotionMt{pooled, workspace_.row_map(rows.up), workspace_.table(factors),
                                      competition("mt"), p_.flag("subpixel"), mt_, velocity, confidence}};
  }

  Parameters p_;
  InputStage input_;
  int radius_, side_;
  Field v1_, mt_, derivatives_, energy_;
  std::array<Field, 2> contrast_;  // of even and of odd frames
  Step clear_, first_frame_;
  std::array<Step, 2> next_frame_, same_pair_;
};

}  // namespace

std::unique_ptr<Network> wire_dense(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<Dense>(parameters, input, workspace);
}

}  // namespace bipole::motion
