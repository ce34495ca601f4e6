#include "models/transparency/transparency.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <complex>

#include "bipole/error.h"
#include "engine/filter_bank.h"
#include "models/stages.h"

namespace bipole::transparency {
namespace {

constexpr double kPi = std::numbers::pi;

/// The real and the imaginary part of each zero-mean Gabor.
std::vector<design::Stencil> gabors(const Parameters& p) {
  const double sigma = p.real("gabor_sigma"), frequency = 2 * kPi / p.real("wavelength");
  const int radius = static_cast<int>(std::ceil(3 * sigma)), orientations = p.integer("orientations");
  const design::Stencil envelope =
      design::gaussian({0, sigma, sigma}, 2 * radius / sigma, {2 * radius + 1, 2 * radius + 1});
  std::vector<design::Stencil> bank(std::size_t{2} * orientations, envelope);
  for (int k = 0; k < orientations; ++k) {
    const auto carrier = [&](const design::Tap& tap) {
      return std::polar(1.0, frequency * design::Ellipse{k * kPi / orientations}.u(tap.dx, tap.dy));
    };
    std::complex<double> mean = 0;
    for (const design::Tap& tap : envelope) mean += tap.weight * carrier(tap);
    for (design::Tap& tap : bank[2 * k]) tap.weight *= (carrier(tap) - mean).real();
    for (design::Tap& tap : bank[2 * k + 1]) tap.weight *= (carrier(tap) - mean).imag();
  }
  return bank;
}

class Transparency final : public Network {
 public:
  Transparency(const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        p_(parameters),
        input_(input, p_.real("scale"), workspace),
        space_(p_),
        stride_(p_.integer("mt_stride")),
        border_(p_.flag("wrap") ? Border::kWrap : Border::kRepeat),
        features_{field(2 * p_.integer("orientations")), field(2 * p_.integer("orientations"))},
        v1_(field(space_.cells())),
        mt_(workspace.field(mt_shape())) {
    const std::array<Program, 2> front = wire_front();
    const Field pooled = workspace.field(mt_);
    const auto axis = [&](int outputs, int inputs) {
      return design::correlation(design::gaussian(p_.real("mt_sigma")), inputs, border_, outputs, stride_,
                                 stride_ / 2);
    };
    const op::Resample pool = resample(v1_, pooled, axis(mt_.height, v1_.height), axis(mt_.width, v1_.width),
                                       workspace, op::Transfer::kSquare);
    op::TransparencyV1 v1{space_.detectors(workspace),
                          single(p_, "input_gain"),
                          change_,
                          single(p_, "least_change"),
                          p_.flag("feedback") ? mt_ : Field{},
                          nullptr,
                          stride_,
                          single(p_, "gamma") * link_scale(p_, "mt", "v1"),
                          space_.cascade(workspace),
                          v1_};
    require_attended_velocity(p_, input);
    const Field map = input.attention ? workspace.field(mt_.with_features(1)) : Field{};
    if (input.attention) attention_step_ = workspace.add({resize(attention_map_, map, workspace)});
    const int *moved = workspace.table(space_.moves()),
              *unmoved = workspace.table(std::vector<int>(std::size_t{2} * space_.cells()));
    for (int attending = 0; attending < 2; ++attending) {
      const op::TransparencyMt mt{
          pooled, mt_,
          workspace.table(space_.attention(attending == 1 ? attended_velocity(p_) : Parameters::List())),
          v1.cascade, map};
      for (int latest = 0; latest < 2; ++latest) {
        v1.detectors.earlier = features_[1 - latest];
        v1.detectors.later = features_[latest];
        v1.moves = moved;
        next_frame_[attending][latest] = workspace.add(front[latest] + Program{v1, pool, mt});
        v1.moves = unmoved;
        same_pair_[attending][latest] = workspace.add({v1, pool, mt});
      }
    }
    first_frame_ = workspace.add(front[0] + Program{op::Fill{mt_, 0}});
    sentinel_ = mt_.slice(0);
    state_.insert(state_.end(), {features_[0], features_[1], v1_, mt_});
    input_field_ = input_.uploaded;
    offer("v1", v1_, {"velocity"}, {space_.cells()}, input_.spacing);
    offer("mt", mt_, {"velocity"}, {space_.cells()}, stride_ * input_.spacing);
    offer_read_outs();
  }

  void reset() override { frames_ = cycles_ = 0; }
  bool step(const float* frame) override {
    upload(frame);
    workspace_.run(frames_ == 0 ? first_frame_ : next_frame_[next_cycle()][frames_ % 2]);
    return ++frames_ > 1;
  }
  void iterate(int loops) override {
    for (int i = 0; i < loops; ++i) workspace_.run(same_pair_[next_cycle()][(frames_ - 1) % 2]);
  }

  State state() override { return {.fields = state_, .counters = {&frames_, &cycles_}}; }

 private:
  /// Counts a cycle, and returns whether attention is on in it.
  int next_cycle() {
    return ++cycles_ >= p_.integer("attention_from") && cycles_ <= p_.integer("attention_to") ? 1 : 0;
  }
  Field field(int features) { return workspace_.field(input_.image.with_features(features)); }

  Shape mt_shape() const {
    const Shape& image = input_.image;
    if (std::min(image.width, image.height) <= stride_ / 2) {
      throw InputError(fmt::format("transparency needs frames of at least {0}x{0}", stride_ / 2 + 1));
    }
    return {divide_up(image.width - stride_ / 2, stride_), divide_up(image.height - stride_ / 2, stride_),
            space_.cells(), image.trials};
  }

  /// For an even and for an odd frame.
  std::array<Program, 2> wire_front() {
    const Field energy = field(1), blurred = field(1);
    Program common = input_.program;
    if (p_.real("least_change") > 0) {
      // Smoothing comes before the difference, so that sensor noise averages out.
      constexpr double kSmoothing = 1.5, kPooling = 3;
      change_ = field(1);
      const Field previous = field(1);
      state_ = {change_, previous};
      common += {gaussian_blur(input_.image, blurred, kSmoothing, workspace_, border_),
                 op::FrameChange{blurred, previous, energy},
                 gaussian_blur(energy, change_, kPooling, workspace_, border_)};
    }
    const FilterBank bank(gabors(p_), input_.image, features_[0].features, border_, workspace_);
    std::array<Program, 2> programs;
    for (int latest = 0; latest < 2; ++latest) {
      const Field& out = features_[latest];
      programs[latest] = common + bank.apply(input_.image, out) +
                         Program{op::Energy{out, energy, true},
                                 gaussian_blur(energy, blurred, p_.real("v1_sigma"), workspace_, border_),
                                 op::Divide{out, blurred, out, single(p_, "contrast_floor")}};
    }
    return programs;
  }

  /// The polar angle of each of MT's places, and its weight in the mean over MSTd's disc.
  Field mst_places() {
    const double radius = std::max(0.75, p_.real("mst_radius") * std::min(mt_.width, mt_.height));
    return workspace_.constant({mt_.width, mt_.height, 2}, [&](int plane, std::span<float> values) {
      for (int i = 0; i < std::ssize(values); ++i) {
        const int row = i / mt_.width;
        const std::complex<double> place(i % mt_.width - (mt_.width - 1) / 2.0, (mt_.height - 1) / 2.0 - row);
        values[i] = plane == 0                  ? static_cast<float>(std::arg(place) * 180 / kPi)
                    : std::abs(place) <= radius ? 1
                                                : 0;
      }
      const auto count = static_cast<float>(std::ranges::count(values, 1.0F) * space_.directions());
      for (float& value : values) value *= plane == 0 ? 1 : static_cast<float>(values.size()) / count;
    });
  }

  void offer_read_outs() {
    constexpr int kCells = op::MstTemplates::kCells, kMotions = op::FindMotions::kMotions;
    const int directions = space_.directions();
    const auto map = [&](int features) { return workspace_.field(mt_.with_features(features)); };
    const auto mean_of = [&](const Field& in) {
      return resample(in, workspace_.field({1, 1, in.features, in.trials}),
                      design::area_average(1, in.height), design::area_average(1, in.width), workspace_);
    };
    std::vector<float> over_speeds(std::size_t{1} * directions * space_.cells());
    for (int v = 0; v < space_.cells(); ++v) over_speeds[v % directions * space_.cells() + v] = 1;
    const op::Mix sum{mt_, map(directions), workspace_.table(over_speeds)};
    const op::MstTemplates templates{sum.out, mst_places(), map(2 * kCells), single(p_, "mst_sigma")};
    const op::Resample mst = mean_of(templates.out), histogram = mean_of(sum.out);
    const op::FindMotions find{mt_,
                               sum.out,
                               workspace_.table(space_.velocities()),
                               map(3 * kMotions),
                               map(2),
                               single(p_, "peak_share"),
                               single(p_, "least_peak")};
    const double spacing = stride_ * input_.spacing;
    const Step mst_step = workspace_.add({sum, templates, mst});
    offer("mst", mst.out, {"spiral, translation", "cell"}, {2, kCells}, 0, mst_step);
    offer("mst_spiral", mst.out.slice(0, kCells), {"cell"}, {kCells}, 0, mst_step);
    offer("mst_translation", mst.out.slice(kCells, kCells), {"cell"}, {kCells}, 0, mst_step);
    offer("directions", sum.out, {"direction"}, {directions}, spacing, workspace_.add({sum}));
    offer("histogram", histogram.out, {"direction"}, {directions}, 0, workspace_.add({sum, histogram}));
    offer("motions", find.motions, {"motion", "vx, vy, strength"}, {kMotions, 3}, spacing,
          workspace_.add({sum, find}));
    readables_.push_back(flow_output(find.mean, stride_, 1, input_, workspace_, {sum, find}));
  }

  Parameters p_;
  InputStage input_;
  VelocitySpace space_;
  int stride_;
  Border border_;
  std::array<Field, 2> features_;  // of even and of odd frames
  Field v1_, mt_, change_;
  Step first_frame_;
  std::array<std::array<Step, 2>, 2> next_frame_, same_pair_;
  std::int64_t cycles_ = 0;
};

}  // namespace

std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<Transparency>(parameters, input, workspace);
}

}  // namespace bipole::transparency
