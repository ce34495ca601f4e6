#pragma once

#include "experiments/fits/curve.h"

namespace bipole::fits {

/// Finds the likeliest curve. It runs in units of the tested range, so that the levels' own unit does not
/// matter.
class Search {
 public:
  /// `data` are sorted, and have two levels or more on the curve's axis.
  Search(const Data& data, const FitOptions& options);

  /// The better of a rising and a falling curve, each from the best point of a coarse grid.
  Curve best(const Data& data) const;
  Curve polish(const Data& data, const Curve& start) const;
  /// How many numbers are fitted.
  int freedom() const { return 2 + static_cast<int>(rates_.size()); }

 private:
  /// A member of the curve that is fitted from 0 to `high`.
  struct Rate {
    double Curve::*member;
    double start, step, high;
  };

  Curve from_grid(const Data& data, int sign) const;
  Curve placed(Curve curve, double place, double steepness, int sign) const;

  Curve base_;
  bool is_tied_;
  bool has_free_guess_;
  std::vector<Rate> rates_;
  double middle_, range_;
};

}  // namespace bipole::fits
