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
  FitOptions fit{};  ///< for the curves through the subject's shares and the model's
};

/// Writes match.json, best.toml and the plots.
trials::Finished write_report(const Found& found, const io::Path& folder);

}  // namespace bipole::match
