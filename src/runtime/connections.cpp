#include "runtime/connections.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace bipole {
namespace {

using Offset = std::pair<int, int>;  // dy, dx

int radius_of(const std::vector<design::Kernel2d>& kernels) {
  double radius = 0;
  for (const design::Kernel2d& kernel : kernels) {
    for (const design::Tap& tap : kernel)
      radius = std::max(radius, std::sqrt(tap.dx * tap.dx + tap.dy * tap.dy));
  }
  return static_cast<int>(std::ceil(radius));
}

Offset forward(const design::Tap& tap) { return std::max(Offset(tap.dy, tap.dx), Offset(-tap.dy, -tap.dx)); }

}  // namespace

Program filter_tiles(const std::vector<design::Kernel2d>& kernels, int side, const Field& in,
                     const Field& out, Workspace& workspace) {
  constexpr int kFilters = op::TileFilter::kFilters;
  const int bank = out.features / in.features;
  const int middle = (side - 1) / 2;
  std::map<int, const float*> tables;  // by their first kernel
  Program program;
  for (int plane = 0; plane < out.features;) {
    const int count = std::min(kFilters, bank - plane % bank);
    const int first = plane % static_cast<int>(kernels.size());
    op::TileFilter filter{.image = in.slice(plane / bank), .out = out.slice(plane, count), .side = side};
    if (!tables.contains(first)) {
      const int stride = filter.kernel_stride();
      std::vector<float> weights(std::size_t{kFilters} * side * stride);
      for (int k = 0; k < count; ++k) {
        for (const design::Tap& tap : kernels[first + k])
          weights[((middle + tap.dy) * kFilters + k) * stride + middle + tap.dx] =
              static_cast<float>(tap.weight);
      }
      tables[first] = workspace.table(weights);
    }
    filter.kernels = tables[first];
    program.emplace_back(filter);
    plane += count;
  }
  return program;
}

bool can_connect(const std::vector<design::Kernel2d>& kernels, Border border) {
  return border != Border::kMirror && radius_of(kernels) <= op::Connect::kLongestReach &&
         std::ranges::all_of(kernels, design::is_symmetric);
}

Program connect(const std::vector<design::Kernel2d>& kernels, const Field& in, const Field& out,
                Border border, Workspace& workspace) {
  constexpr int kTargets = op::Connect::kTargets;
  std::map<Offset, int> places;
  for (const design::Kernel2d& kernel : kernels) {
    for (const design::Tap& tap : kernel) places[forward(tap)] = 0;
  }
  std::vector<int> offsets;
  for (auto& [offset, place] : places) {
    place = static_cast<int>(offsets.size() / 2);
    offsets.insert(offsets.end(), {offset.second, offset.first});
  }
  op::Connect sums{.in = in,
                   .out = out,
                   .offsets = workspace.table(offsets),
                   .offset_count = static_cast<int>(places.size()),
                   .reach = radius_of(kernels),
                   .border = border};
  Program program;
  for (int first = 0; first < out.features; first += kTargets) {
    sums.out = out.slice(first, std::min(kTargets, out.features - first));
    std::vector<float> weights(places.size() * in.features * kTargets);
    for (int source = 0; source < in.features; ++source) {
      for (int k = 0; k < sums.out.features; ++k) {
        // A weight is the mean of its pair. The zero offset is its own opposite, and so is summed twice.
        for (const design::Tap& tap : kernels[source * out.features + first + k])
          weights[(source * sums.offset_count + places[forward(tap)]) * kTargets + k] +=
              static_cast<float>(tap.weight / 2);
      }
    }
    sums.weights = workspace.table(weights);
    program.emplace_back(sums);
  }
  return program;
}

}  // namespace bipole
