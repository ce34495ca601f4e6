// The nodes that reach across y and x.
#pragma once

#include "graph/builder.h"

namespace bipole::compiler::spatial {

/// A border that takes the place of the grid's.
using OwnBorder = std::optional<Border>;

/// `sigma` is a constant, and may have axes.
Value blur(Builder& builder, const Value& value, const Value& sigma, double cut, OwnBorder border);
Value correlate(Builder& builder, const Value& value, const Value& kernel, OwnBorder border);

struct Connection {
  int from;  ///< the axis that is summed over
  int rows;  ///< the kernel's other axis
  int into;  ///< its name in the result
  OwnBorder border;
};
Value connect(Builder& builder, const Value& value, const Value& kernel, const Connection& connection);
Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy, OwnBorder border);
struct Detection {
  Value vx, vy;
  double sigma, opponency;
  OwnBorder border;
};
Value detect(Builder& builder, const Value& earlier, const Value& later, const Detection& detection);

/// `function` adds, or takes the largest or smallest.
Value reduce(Builder& builder, op::Function function, const Value& value, bool as_mean);

/// In cells.
Value shorter_side(Builder& builder, const Value& value);
Value shrink(Builder& builder, const Value& value, int factor);
Value resize(Builder& builder, const Value& value, const Value& like);
/// Bilinear, onto the grid over the same frame whose cells come nearest to `spacing`.
Value regrid(Builder& builder, const Value& value, double spacing);
/// The mean over `side` by `side` cells of the input's grid round (x, y), which are constants with any axes.
Value probe(Builder& builder, const Value& value, const Value& x, const Value& y, int side);
struct Sampling {
  int factor;
  double sigma, cut;
  bool is_centred;  ///< the first sample is half a step in
  OwnBorder border;
};
/// Every `factor`th cell, after a blur; and two ways back.
Value subsample(Builder& builder, const Value& value, const Sampling& sampling);
Value enlarge(Builder& builder, const Value& value, const Value& like);
Value interpolate(Builder& builder, const Value& value, const Value& like);

struct Margin {
  int cells;
  bool mirror;   ///< or else zero
  int multiple;  ///< of the new grid's sides
};
/// Onto a larger, periodic grid that suits the FFT; and back. A value that is not extended is not cropped.
Value extend(Builder& builder, const Value& value, const Margin& margin);
Value crop(Builder& builder, const Value& value);

}  // namespace bipole::compiler::spatial
