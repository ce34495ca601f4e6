#include "passes/coarse_mix.h"

#include <numbers>

#include "runtime/gaussian.h"

namespace bipole::compiler {
namespace {

/// The places of a half's `numbers`.
enum Half { kSigma, kCut, kEarlierSigma };

Grid coarse_grid_of(const Node& blur, const Grid& fine) {
  const auto cells = [&](int size) {
    return design::coarse_axis(blur.numbers[kSigma], blur.numbers[kCut], size, blur.border).cells;
  };
  const int width = cells(fine.width);
  return {.width = width,
          .height = cells(fine.height),
          .spacing = fine.spacing * fine.width / width,
          .border = blur.border};
}

/// A surround can start from its centre's coarse grid, which saves a pass over the fine one.
std::optional<int> centre_before(const Builder& builder, int number) {
  constexpr int kFarthestBack = 64;
  const Node& blur = builder.node(number);
  if (blur.border != Border::kWrap) return std::nullopt;
  for (int earlier = number - 1; earlier >= std::max(0, number - kFarthestBack); --earlier) {
    const Node& other = builder.node(earlier);
    const bool reads_the_same =
        other.inputs == blur.inputs && other.transfer == blur.transfer && other.border == blur.border;
    if (reads_the_same && other.regrid == Node::Regrid::kGather &&
        other.numbers[kCut] == blur.numbers[kCut] &&
        std::numbers::sqrt2 * other.numbers[kSigma] <= blur.numbers[kSigma])
      return earlier;
  }
  return std::nullopt;
}

}  // namespace

Value mix_channels(Builder& builder, const Value& value, int from, int into,
                   const std::vector<double>& weights) {
  const Node blur = value.node < 0 ? Node() : builder.node(value.node);
  Space& space = builder.space();
  const bool is_wide =
      blur.kind == Node::Kind::kBlur &&
      Gaussian::choose(blur.numbers[kSigma], blur.numbers[kCut]) == Gaussian::Method::kCoarse;
  if (!is_wide || space.length(into) > space.length(from)) return builder.mix(value, from, into, weights);

  const Grid fine = space.grids[blur.type.grid];
  Node half = blur;
  half.kind = Node::Kind::kRegrid;
  half.count = fine.width;
  half.stride = fine.height;

  Node gather = half;
  gather.regrid = Node::Regrid::kGather;
  gather.type.grid = space.add(coarse_grid_of(blur, fine));
  if (const std::optional<int> centre = centre_before(builder, value.node)) {
    gather.inputs = {*centre};
    gather.transfer = op::Transfer::kLinear;
    gather.numbers.push_back(builder.node(*centre).numbers[kSigma]);
  }
  const Value mixed = builder.mix(builder.add(gather), from, into, weights);

  Node scatter = half;
  scatter.regrid = Node::Regrid::kScatter;
  scatter.type.axes = builder.type_of(mixed).axes;
  scatter.inputs = {mixed.node};
  scatter.transfer = op::Transfer::kLinear;
  return builder.add(scatter);
}

design::Matrix half_of_blur(const Node& node, int size) {
  const double sigma = node.numbers[kSigma];
  const double cut = node.numbers[kCut];
  if (node.regrid == Node::Regrid::kScatter) return design::split_gaussian(sigma, cut, size, node.border).up;
  if (std::ssize(node.numbers) > kEarlierSigma)
    return design::coarser_ring(node.numbers[kEarlierSigma], sigma, cut, size);
  return design::split_gaussian(sigma, cut, size, node.border).down;
}

}  // namespace bipole::compiler
