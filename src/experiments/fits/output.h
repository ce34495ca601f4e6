#pragma once

#include "bipole/fit.h"
#include "io/figures/plot.h"
#include "io/records/json.h"

namespace bipole {

/// As fit.json. What the data do not fix is null.
io::Json to_json(const Fit& fit);
std::string describe(const Fit& fit);

/// Adds the data, with their 68% Wilson intervals, and the fitted curve, in one colour.
void add_curve(io::Plot& plot, const std::string& label, const std::vector<Tally>& data, const Fit& fit);

/// Equal levels are pooled. So are neighbours among the many thin levels of a staircase, at their mean.
std::vector<Tally> binned(std::vector<Tally> data);
/// A share with its 68% Wilson interval.
void add_share(io::Series& points, const Tally& tally);
/// A line of a summary.
std::string describe(const Estimate& estimate);

}  // namespace bipole
