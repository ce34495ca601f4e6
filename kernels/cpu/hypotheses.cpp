#include <new>

#include "runtime/ops/optical_flow.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/hypotheses.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/sites-inl.h"

#include "kernels/cells/hypotheses-inl.h"
#include "kernels/cpu/ahead-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {

void launch(const op::PackEdges& op, Team& team) {
  launch_ahead(op, team, {&op.image, &op.gradients, &op.energy, &op.out, &op.grey});
}

/// One site's steps wait on each other for too long to fill a core. So each step is taken for a run of sites
/// before the next, and the matches that are needed come from a list, with no branch to guess.
class MatchStrip {
 public:
  static constexpr int kVectors = kLanes < 16 ? 8 : 4;

  BIPOLE_CELL MatchStrip(const op::Match& op, At start)
      : op_(op), start_(start), vectors_(std::min(kVectors, divide_up(op.out.width - start.x, kLanes))) {}

  BIPOLE_CELL void run(const NextRow& next) {
    list_candidates();
    Aim aims[kMostCandidates * kVectors];
    for (int i = 0; i < listed_; ++i)
      new (aims + i) Aim(op_, Goal(op_.out, at(list_[i] % kVectors), velocities_[list_[i]]));
    Pair edges[kVectors][4];
    for (int v = 0; v < vectors_; ++v) read_own_edges(op_, at(v), edges[v]);
    // The list begins with the sites' own velocities.
    for (int i = 0; i < listed_; ++i) {
      const int v = list_[i] % kVectors;
      if (i < vectors_) next.fetch(at(v).x);
      costs_[list_[i]] = mismatch(op_, at(v), edges[v], aims[i]);
    }
    compete();
  }

 private:
  BIPOLE_CELL At at(int vector) const { return {start_.x + vector * kLanes, start_.y, 0, start_.trial}; }

  BIPOLE_CELL void list_candidates() {
    int listed = 0;
    BIPOLE_UNROLL
    for (int slot = 0; slot < kMostCandidates; ++slot) {
      for (int v = 0; v < vectors_ && slot < op_.out.features; ++v) {
        const int entry = slot * kVectors + v;
        velocities_[entry] = candidate(op_.hypotheses, at(v), slot);
        distinct_[entry] = is_distinct(op_, at(v), slot, velocities_[entry] - velocities_[v]);
        costs_[entry] = 0.0F;
        list_[listed] = entry;
        listed += any(distinct_[entry]) ? 1 : 0;
      }
    }
    listed_ = listed;
  }

  BIPOLE_CELL void compete() const {
    Real totals[kVectors];
    for (Real& total : totals) total = 0.0F;
    for (int slot = 0; slot < op_.out.features; ++slot) {
      for (int v = 0, entry = slot * kVectors; v < vectors_; ++v, ++entry) {
        const Real cost = select(distinct_[entry], costs_[entry], costs_[v]);
        const Real activity = activity_of(op_, at(v), velocities_[entry], cost);
        write(op_.out, at(v), slot, activity);
        totals[v] += activity;
      }
    }
    for (int v = 0; v < vectors_; ++v) normalise(op_, at(v), totals[v]);
  }

  const op::Match& op_;
  const At start_;
  const int vectors_;
  // By slot, and then by vector.
  Pair velocities_[kMostCandidates * kVectors];
  Mask distinct_[kMostCandidates * kVectors];
  Real costs_[kMostCandidates * kVectors];
  int list_[kMostCandidates * kVectors];  // of those that need a match
  int listed_ = 0;
};

void launch(const op::Match& shared, Team& team) {
  const Fields fields{&shared.first,
                      &shared.second,
                      &shared.first_grey,
                      &shared.second_grey,
                      &shared.hypotheses.velocity,
                      &shared.hypotheses.predicted,
                      &shared.out};
  launch_rows(shared, team, fields, [](const op::Match& op, At at, const NextRow& next) BIPOLE_LAMBDA {
    for (; at.x < op.out.width; at.x += MatchStrip::kVectors * kLanes) MatchStrip(op, at).run(next);
  });
}

void launch(const op::Select& op, Team& team) {
  launch_ahead(op, team, {&op.activity, &op.hypotheses.velocity, &op.hypotheses.predicted, &op.out});
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(PackEdges)
BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
HWY_AFTER_NAMESPACE();
