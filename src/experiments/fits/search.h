#pragma once

#include "experiments/fits/curve.h"

namespace bipole::fits {

/// Finds the likeliest curve. It runs in units of the tested range, so that the levels' own unit does not
/// matter.
class Search {
 public:
  /// `data` are sorted, and have two levels or more on the curve's axis.
  Search(const Data& data, const FitOptions& options);

  /// One of the numbers that are searched for.
  struct Coordinate {
    enum { kPlace, kSteepness, kFirstRate };
    int index = kPlace;
    double share = NAN;  ///< if it is given, the place is where the curve reaches it
  };
  struct Range {
    double step, low, high;
  };
  /// The one that an estimate depends on alone; none if the options fix it.
  std::optional<Coordinate> coordinate_of(const std::string& estimate) const;
  double value_of(const Coordinate& coordinate, const Curve& curve) const;
  const Range& range_of(const Coordinate& coordinate) const { return ranges_[coordinate.index]; }

  /// The better of a rising and a falling curve, each from the best points of a coarse grid.
  Curve best(const Data& data) const;
  Curve polish(const Data& data, const Curve& start) const { return climb(data, start, {}, NAN); }
  /// With one coordinate held at `value`, unless that is NaN.
  Curve climb(const Data& data, const Curve& start, const Coordinate& held, double value) const;
  /// The same search, faster, and only to about a thousandth.
  Search rough() const {
    Search other = *this;
    other.tolerance_ = 1e-3;
    return other;
  }
  /// How many numbers are fitted.
  int freedom() const { return static_cast<int>(ranges_.size()); }

 private:
  Curve from_grid(const Data& data, int sign, double lapse) const;
  Curve placed(Curve curve, double place, double steepness, int sign) const;

  FitOptions options_;
  Curve base_;
  std::vector<double Curve::*> rates_;  // those that are fitted
  std::vector<Range> ranges_;
  double middle_, range_;
  double tolerance_ = 1e-6;
};

}  // namespace bipole::fits
