#pragma once

#include "experiments/match/subject.h"

namespace bipole::match {

struct Found {
  const trials::Design& design;  ///< with the likeliest values
  const Subject& subject;
  std::vector<std::string> free;
  std::vector<Sums> model;  ///< at the subject's points
  std::vector<std::pair<double, double>> intervals;
  std::vector<std::string> warnings;
  int evaluations = 0;
};

/// Writes match.json, best.toml and curve.svg.
trials::Finished write_report(const Found& found, const io::Path& folder);

}  // namespace bipole::match
