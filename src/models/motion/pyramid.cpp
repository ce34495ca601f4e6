#include "models/motion/pyramid.h"

#include <algorithm>

namespace bipole::motion {
namespace {

constexpr int kLeastSide = 4;
/// Planes on the finest site grid that the model's stages need at once.
constexpr int kRoomPlanes = 16;

int whole_sites(int size) { return std::max(kLeastSide, round_up(size, 2)); }

/// Copies with the edge repeated, starting at `first`.
design::Matrix padding(int outputs, int inputs, int first, double gain = 1) {
  return design::correlation({gain}, inputs, Border::kRepeat, outputs, 1, first);
}

}  // namespace

Pyramid::Pyramid(const Parameters& parameters, const Field& image, Workspace& workspace)
    : p_(parameters), workspace_(workspace) {
  std::array<Field, 2> images{image, image};
  float cell = 1;
  for (int skipped = 0; skipped < p_.integer("finest"); ++skipped, cell *= 2) {
    for (int frame = 0; frame < 2; ++frame) images[frame] = shrink(images[frame], frame);
  }
  const Shape finest{whole_sites(images[0].width), whole_sites(images[0].height), 1, image.trials};
  if (finest.width != images[0].width || finest.height != images[0].height) {
    const Field padded = workspace.field(finest);
    for (int frame = 0; frame < 2; ++frame) {
      programs[frame].emplace_back(resample(images[frame], padded,
                                            padding(finest.height, images[frame].height, 0),
                                            padding(finest.width, images[frame].width, 0), workspace));
      images[frame] = padded;
    }
  }
  // The spare row and column cover the padding of any plane that reuses this memory.
  room =
      workspace.field({finest.width / 2 + kRowAlignment, finest.height / 2 + 1, kRoomPlanes, image.trials});

  for (bool coarsest = false; !coarsest; cell *= 2) {
    Level level{{images[0].width / 2, images[0].height / 2, 1, image.trials}, cell};
    coarsest = levels.size() > 0 &&
               std::min(level.sites.width, level.sites.height) < 2 * p_.integer("coarsest_sites");
    if (coarsest || 2 * cell >= static_cast<float>(1 << p_.integer("search_level"))) {
      level.search_radius = std::min(p_.integer("search_radius"),
                                     divide_up(std::min(level.sites.width, level.sites.height), 3));
    }
    for (int frame = 0; frame < 2; ++frame) {
      View& view = level.frames[frame];
      view = pack_edges(images[frame], frame);
      images[frame] = shrink(images[frame], frame);
      const Field half = images[frame].window(0, 0, level.sites.width, level.sites.height);
      if (level.search_radius > 0) view.search = search_features(half, level.search_radius, frame);
    }
    levels.push_back(level);
  }
}

Field Pyramid::shrink(const Field& image, int frame) {
  const Field half = workspace_.field(
      {whole_sites(divide_up(image.width, 2)), whole_sites(divide_up(image.height, 2)), 1, image.trials});
  const auto axis = [&](int outputs, int inputs) {
    return design::product(
        design::correlation({0, 0.5, 0.5}, inputs, Border::kRepeat, outputs, 2),
        design::correlation(design::gaussian(p_.real("sigma_shrink")), inputs, Border::kRepeat));
  };
  programs[frame].emplace_back(
      resample(image, half, axis(half.height, image.height), axis(half.width, image.width), workspace_));
  return half;
}

/// Planes 0 and 1 of the result; planes 2 and 3 are free.
Field Pyramid::gradients(const Field& image, int frame) {
  const Field planes = Workspace::reuse(room, image.with_features(4));
  const double sigma = p_.real("sigma_edge");
  const Taps smooth = workspace_.taps(design::gaussian_derivative(sigma, 0)),
             slope = workspace_.taps(design::gaussian_derivative(sigma, 1));
  programs[frame] += {op::Filter{.in = image, .out = planes.slice(0), .along_x = slope, .along_y = smooth},
                      op::Filter{.in = image, .out = planes.slice(1), .along_x = smooth, .along_y = slope}};
  return planes;
}

Pyramid::View Pyramid::pack_edges(const Field& image, int frame) {
  const Field planes = gradients(image, frame);
  const int columns = image.width / 2;
  const View view{.edges = workspace_.pairs({columns, image.height, 1, image.trials}),
                  .grey = workspace_.field({columns, image.height / 2, 1, image.trials}),
                  .search = {}};
  programs[frame] += {op::Energy{.in = planes.slice(0, 2), .out = planes.slice(2)},
                      gaussian_blur(planes.slice(2), planes.slice(3), p_.real("sigma_norm"), workspace_),
                      op::PackEdges{.image = image,
                                    .gradients = planes.slice(0, 2),
                                    .energy = planes.slice(3),
                                    .out = view.edges,
                                    .grey = view.grey,
                                    .floor = as_float(p_, "eps_contrast")}};
  return view;
}

Field Pyramid::search_features(const Field& grey, int radius, int frame) {
  const Field planes = gradients(grey, frame), edges = planes.slice(0, 2);
  const int margin = op::Search::margin_for(radius);
  const Field padded =
      workspace_.field({round_up(grey.width, kRowAlignment) + 2 * margin,
                        round_up(grey.height, op::Search::kRows) + 2 * margin, 3, grey.trials});
  const ColumnMap columns = workspace_.column_map(padding(padded.width, grey.width, -margin));
  const auto rows = [&](double gain) {
    return workspace_.row_map(padding(padded.height, grey.height, -margin, gain));
  };
  programs[frame] +=
      {op::Energy{.in = edges, .out = planes.slice(2), .root = true},
       gaussian_blur(planes.slice(2), planes.slice(3), p_.real("sigma_norm"), workspace_),
       op::Divide{.in = edges, .pool = planes.slice(3), .out = edges, .floor = as_float(p_, "eps_contrast")},
       op::Resample{.in = edges, .out = padded.slice(0, 2), .rows = rows(1), .columns = columns},
       op::Resample{
           .in = grey, .out = padded.slice(2), .rows = rows(p_.real("search_grey")), .columns = columns}};
  return padded;
}

}  // namespace bipole::motion
