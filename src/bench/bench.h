#pragma once

#include "bench/meter.h"
#include "io/figures/plot.h"
#include "io/records/json.h"

namespace bipole::bench {

/// The cases whose names contain one of `filters`; all of them without any. A filter that finds none is an
/// error.
std::vector<Case> find_cases(const std::vector<std::string>& filters);

io::Json to_json(const Meter& meter);
std::string to_table(const Meter& meter);
io::Plot roofline_plot(const Meter& meter);

}  // namespace bipole::bench
