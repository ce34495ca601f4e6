// How well a model's trials account for a subject's.
#pragma once

#include "experiments/match/subject.h"

namespace bipole::match {

/// Which of a point's trials.
using Half = Sums Subject::Point::*;

/// Binomial for the choices at each point, and normal for the mean reaction time, with the data's own
/// standard error. It leaves out the terms that do not depend on the model.
double log_likelihood(const Subject& subject, Half half, const std::vector<Sums>& model);

struct Score {
  std::int64_t trials = 0;
  int points = 0;
  double deviance = 0;  ///< of the choices
  double share_rms = 0;
  double time_chi_square = NAN;
  double time_rms_ms = NAN;
};

Score score(const Subject& subject, Half half, const std::vector<Sums>& model);

}  // namespace bipole::match
