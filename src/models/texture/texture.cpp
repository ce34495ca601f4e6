#include "models/texture/texture.h"

#include "engine/fourier.h"
#include "models/area.h"
#include "models/stages.h"
#include "models/texture/kernels.h"

namespace bipole::texture {
namespace {

class Texture final : public Network {
 public:
  Texture(const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        p_(parameters),
        input_(input, p_.real("scale"), workspace),
        n_(p_.integer("orientations")),
        pad_(p_.integer("pad")),
        stride_(p_.integer("v4.stride")),
        coarse_{smooth_size(divide_up(input_.image.width + 2 * pad_, stride_)),
                smooth_size(divide_up(input_.image.height + 2 * pad_, stride_)), 1, input.trials},
        grid_{stride_ * coarse_.width, stride_ * coarse_.height, 1, input.trials},
        complex_(field(n_)),
        v1_(field(n_)),
        v2_(field(n_)),
        v4_(field(n_)),
        room_(field(4 * n_)),
        stages_(p_, Border::kWrap, p_.real("cut"), workspace) {
    const Program forward = wire_v1() + wire_v2() + wire_v4(), rest{op::Fill{v2_, 0}, op::Fill{v4_, 0}};
    first_sweep_ = workspace.add(input_.program + wire_front() + rest + forward);
    sweep_ = workspace.add(p_.flag("feedback") ? forward : rest + forward);
    state_ = {complex_, v1_, v2_, v4_, sentinel_};
    const Shape& image = input_.image;
    input_field_ = input_.uploaded;
    offer("v1", v1_.window(pad_, pad_, image.width, image.height), {"orientation"}, {n_}, input_.spacing);
    offer("v2", v2_.window(pad_, pad_, image.width, image.height), {"orientation"}, {n_}, input_.spacing);
    // Interpolation can undershoot, so V4 is rectified on its way out.
    const Field v4 = Workspace::reuse(room_, image.with_features(n_));
    const auto crop = [&](int size, int grid) {
      return design::correlation({1.0}, grid, Border::kWrap, size, 1, pad_);
    };
    offer("v4", v4, {"orientation"}, {n_}, input_.spacing,
          workspace.add({resample(v4_, v4, crop(image.height, grid_.height), crop(image.width, grid_.width),
                                  workspace, op::Transfer::kRectify)}));
  }

  void reset() override {}
  bool step(const float* frame) override {
    upload(frame);
    workspace_.run(first_sweep_);
    settled_ = !attention_map_.present();
    return true;
  }
  /// Without feedback, one sweep gives the steady state.
  void iterate(int loops) override {
    workspace_.run(sweep_, p_.flag("feedback") ? loops : settled_ ? 0 : std::min(loops, 1));
  }

 private:
  Field field(int features) { return workspace_.field(grid_.with_features(features)); }
  /// One of the four temporary stacks, or several in a row.
  Field stack(int first, int count = 1) const { return room_.slice(first * n_, count * n_); }
  op::Gate gate(const std::string& cell) const {
    return {single(p_, cell + ".a"), single(p_, cell + ".b"), single(p_, cell + ".d"),
            single(p_, cell + ".e")};
  }

  /// Places an image on the periodic grid.
  op::Resample embed(const Field& in, const Field& out, int first) {
    const auto axis = [&](int size, int inputs, int grid) {
      const design::Matrix placed = p_.text("border") == "mirror"
                                        ? design::mirrored_ring(grid, size, pad_)
                                        : design::correlation({1.0}, size, Border::kZero, grid, 1, -pad_);
      return design::product(placed, design::correlation({1.0}, inputs, Border::kZero, size, 1, first));
    };
    return resample(in, out, axis(input_.image.height, in.height, grid_.height),
                    axis(input_.image.width, in.width, grid_.width), workspace_);
  }

  /// The LGN, simple cells and complex cells, which feedback does not reach.
  Program wire_front() {
    const Field image = v1_.slice(0), blurred = v2_.slice(0, 2), on_off = v4_.slice(0, 2);
    op::Resample place = embed(input_.image, image, 0);
    place.offset = -1;  // white becomes zero
    const bool mirror = p_.text("border") == "mirror";
    Program program = Program{place} + stages_.blur(image, blurred.slice(0), p_.real("lgn.sigma_centre")) +
                      stages_.blur(image, blurred.slice(1), p_.real("lgn.sigma_surround")) +
                      Program{op::Mix{blurred, on_off, workspace_.table<float>({1, -1, -1, 1}), true}};
    program += FilterBank(simple_subfields(p_, grid_), on_off, 2 * n_, Border::kWrap, workspace_)
                   .apply(on_off, room_);
    program.emplace_back(
        op::ComplexCells{room_, mirror ? v1_ : complex_, gate("simple"), single(p_, "complex_gain")});
    // A mirrored picture swaps the two obliques, which is a texture border. Mirrored responses do not.
    if (mirror) program.emplace_back(embed(v1_, complex_, pad_));
    return program;
  }

  Program wire_v1() {
    return Program{stages_.modulate("v1", "v2", complex_, v2_, v1_)} +
           stages_.compete("v1", n_, v1_, stack(0), stack(1), v1_);
  }

  Program wire_v2() {
    const Field lobes = stack(0, 2);
    return Program{op::Mix{v1_, v2_, stages_.ring(n_, "bipole.psi")}} +
           FilterBank(bipole_lobes(p_, grid_), v2_, 2, Border::kWrap, workspace_).apply(v2_, lobes) +
           Program{stages_.modulate("v2", "v4", lobes, v4_, v2_, gate("bipole"))} +
           stages_.compete("v2", n_, v2_, stack(0), stack(1), v2_);
  }

  op::Attend wire_attention(const Field& cells) {
    const Field resized = workspace_.field(input_.image), placed = field(1), map = workspace_.field(coarse_);
    attention_step_ = workspace_.add({resize(attention_map_, resized, workspace_), embed(resized, placed, 0),
                                      resize(placed, map, workspace_)});
    return {cells, map, cells, workspace_.table(std::vector<float>(n_, single(p_, "attention_gain")))};
  }

  /// V4 has a plane for each orientation of the lines and of the border. On a coarse grid they all fit in
  /// the temporary stacks at once; otherwise the lines' orientations take turns.
  Program wire_v4() {
    const bool subsampled = stride_ > 1;
    const auto coarse = [&](int features) { return workspace_.field(coarse_.with_features(features)); };
    const Field mixed = subsampled ? coarse(n_) : v4_, summed = subsampled ? coarse(n_) : v4_;
    Program program;
    if (subsampled) {
      const auto down = [&](int size) {
        return design::correlation(design::gaussian(v4_preblur(p_), 4), stride_ * size, Border::kWrap, size,
                                   stride_);
      };
      program.emplace_back(resample(v2_, summed, down(coarse_.height), down(coarse_.width), workspace_));
    }
    program.emplace_back(op::Mix{subsampled ? summed : v2_, mixed, stages_.ring(n_, "v4.psi")});

    if (attention_map_.present()) program.emplace_back(wire_attention(mixed));

    const int together = stride_ * stride_ >= 2 * n_ ? n_ : 1, planes = together * n_;
    const Field room = Workspace::reuse(room_, coarse_.with_features(3 * planes)),
                cells = room.slice(2 * planes, planes);
    const FilterBank flanks(v4_flanks(p_, coarse_), coarse_.with_features(together), 2 * n_, Border::kWrap,
                            workspace_);
    for (int first = 0; first < n_; first += together) {
      program += flanks.apply(mixed.slice(first, together), room.slice(0, 2 * planes));
      program.emplace_back(op::SumFlanks{room.slice(0, 2 * planes), cells});
      program += stages_.compete("v4", n_, cells, room.slice(0, planes), room.slice(planes, planes),
                                 summed.slice(first, together), stride_);
    }
    if (subsampled) {
      program.emplace_back(resample(summed, v4_, design::enlarge_ring(coarse_.height, stride_),
                                    design::enlarge_ring(coarse_.width, stride_), workspace_));
    }
    sentinel_ = summed;
    return program;
  }

  Parameters p_;
  InputStage input_;
  int n_, pad_, stride_;
  Shape coarse_, grid_;
  Field complex_, v1_, v2_, v4_, room_;
  ThreeStages stages_;
  Step first_sweep_, sweep_;
  bool settled_ = false;
};

}  // namespace

std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<Texture>(parameters, input, workspace);
}

}  // namespace bipole::texture
