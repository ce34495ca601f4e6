// A subject's trials, beside the conditions of an experiment.
#pragma once

#include "experiments/trials/curves.h"
#include "io/tables/trial_table.h"

namespace bipole::match {

using trials::Sums;

struct Wanted {
  io::Path data;
  std::vector<std::string> free;
  io::Columns columns{};
  io::Missed missed = io::Missed::kLeaveOut;
  double held_out = 0;  ///< the share of the trials that is not fitted
};

struct Subject {
  /// One level of one curve.
  struct Point {
    fits::Group group;
    double level = 0;
    Sums fitted{}, held_out{};
  };

  std::vector<Point> points;
  int counted = trials::Outcome::kNone;  ///< the answer whose share the data give; none for the share correct
  bool has_times = false;
  std::string checksum;
};

/// Reaction times are read only `with_times`. Which trials are held out depends on `seed`.
Subject read_subject(const Wanted& wanted, const trials::ExperimentKind& kind, bool with_times, int seed,
                     const Listener& listener);

/// For each condition, the point that it belongs to, or -1. Throws InputError if a point has no condition.
std::vector<int> points_of_conditions(const Subject& subject, const trials::Design& design,
                                      const io::Path& data);

}  // namespace bipole::match
