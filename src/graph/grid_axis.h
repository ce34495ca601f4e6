// Where a grid's cells lie along x or y, and the matrices between two grids.
#pragma once

#include "runtime/design.h"

namespace bipole {

/// Places are in pixels of the frame, whose first pixel has its middle at 0.
struct GridAxis {
  int cells = 1;
  double origin = 0;  ///< the middle of the first cell
  double spacing = 1;
  double end = 0.5;  ///< of the last cell, which the frame may cut short

  /// Cells of `spacing` from the frame's edge on.
  static GridAxis from_edge(int cells, double spacing = 1);
  GridAxis blocks(int factor) const;
  /// Whole blocks only.
  GridAxis tiles(int side) const;
  GridAxis samples(int first, int factor) const;
  GridAxis extended(int margin, int all_cells) const;
  /// In a frame that is `factor` times as large.
  GridAxis magnified(double factor) const;

  /// Where cell `index` begins; or, for `cells`, where the last one ends.
  double edge(int index) const { return index == cells ? end : origin + (index - 0.5) * spacing; }
  double middle(int index) const { return (edge(index) + edge(index + 1)) / 2; }
  /// The inverse of `middle`, between and beyond the cells too.
  double index_at(double place) const;

  bool operator==(const GridAxis&) const = default;
};

/// Beyond the outer cells' middles, their values.
design::Matrix linear_between(const GridAxis& from, const GridAxis& to);
/// Each cell of `to` gets the mean over the part of it that `from` covers.
design::Matrix means_between(const GridAxis& from, const GridAxis& to);
/// The cell that holds each middle.
design::Matrix nearest_between(const GridAxis& from, const GridAxis& to);
design::Matrix lanczos_between(const GridAxis& from, const GridAxis& to, Border border);

}  // namespace bipole
