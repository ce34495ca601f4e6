// How well a model's trials account for a subject's.
#pragma once

#include "experiments/match/subject.h"

namespace bipole::match {

/// Which of a point's trials.
using Half = Sums Subject::Point::*;

/// Binomial for the choices at each point, and normal for the mean reaction time, with the data's own
/// standard error. It leaves out the terms that do not depend on the model.
double log_likelihood(const Subject& subject, Half half, const std::vector<Sums>& model);

/// The model's own trials are a sample too. This is the factor by which that raises variances.
double inflation(const Subject& subject, const std::vector<Sums>& model);
/// Whether the fitted trials lie further from the model than chance would put them (Pearson, p < 0.001).
bool fits_poorly(const Subject& subject, const std::vector<Sums>& model, int free);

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
