// The nodes that reach across y and x.
#pragma once

#include "models/files/builder.h"

namespace bipole::files::spatial {

/// `sigma` is a constant, and may have axes.
Value blur(Builder& builder, const Value& value, const Value& sigma, double cut);
Value correlate(Builder& builder, const Value& value, const Value& kernel);
Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy);
/// `function` adds, or takes the largest or smallest.
Value reduce(Builder& builder, op::Function function, const Value& value, bool as_mean);

Value shrink(Builder& builder, const Value& value, int factor);
Value resize(Builder& builder, const Value& value, const Value& like);
/// Every `factor`th cell, after a blur; and back.
Value subsample(Builder& builder, const Value& value, int factor, double sigma);
Value interpolate(Builder& builder, const Value& value, const Value& like);

struct Margin {
  int cells;
  bool mirror;   ///< or else zero
  int multiple;  ///< of the new grid's sides
};
/// Onto a larger, periodic grid that suits the FFT; and back. A value that is not extended is not cropped.
Value extend(Builder& builder, const Value& value, const Margin& margin);
Value crop(Builder& builder, const Value& value);

}  // namespace bipole::files::spatial
