#pragma once

#include <array>

#include "models/stages.h"

namespace bipole::motion {

/// What the video model keeps of each frame, at every level of resolution.
class Pyramid {
 public:
  /// One frame at one level.
  struct View {
    Field edges;   ///< packed
    Field grey;    ///< on the site grid
    Field search;  ///< only at the levels that search
  };
  struct Level {
    Shape sites;
    float cell;  ///< pixels of the image in one pixel of this level
    int search_radius = 0;
    std::array<View, 2> frames{};  ///< even and odd
  };

  Pyramid(const Parameters& parameters, const Field& image, Workspace& workspace);

  /// The finest first.
  std::vector<Level> levels;
  /// From the image to the views of an even or an odd frame.
  std::array<Program, 2> programs;
  /// Memory that the programs use only while they run.
  Field room;

 private:
  Field shrink(const Field& image, int frame);
  Field gradients(const Field& image, int frame);
  View pack_edges(const Field& image, int frame);
  Field search_features(const Field& grey, int radius, int frame);

  const Parameters& p_;
  Workspace& workspace_;
};

}  // namespace bipole::motion
