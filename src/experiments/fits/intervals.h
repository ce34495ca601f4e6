// What simulated observers and the profile likelihood say of a fit's precision.
#pragma once

#include "experiments/fits/search.h"

namespace bipole::fits {

/// The curve that is reported, and the log-likelihood of the likeliest, which is nearly always the same.
struct Optimum {
  Curve curve;
  double highest;
};

/// Gives each estimate of `fit` its interval, fills `resampled`, and warns of a poor fit.
void add_intervals(const Data& data, const Search& search, const Optimum& optimum, Fit& fit);

}  // namespace bipole::fits
