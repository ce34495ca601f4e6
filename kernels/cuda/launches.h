// From a program to its kernels' launches, and from those to a graph.
#pragma once

#include "kernels/cuda/branches.h"

namespace bipole::cuda {

/// A program's steps. Those of operation i are `steps[first[i]]` up to `steps[first[i + 1]]`.
struct Launches {
  std::vector<Step> steps;
  std::vector<std::size_t> first{0};
  std::vector<Placement> placements;

  int branches() const { return std::ranges::max(placements, {}, &Placement::branch).branch + 1; }
  void in_order(cudaStream_t stream) const {
    for (const Step& step : steps) step.launch(stream);
  }
};

/// Operations take parts of the work area in turn, until it has `enough_floats`.
std::size_t work_floats(const Program& program, PlanCache& plans, std::size_t enough_floats);
Launches launches_of(const Program& program, float* work, PlanCache& plans, std::size_t enough_floats);

using Streams = std::vector<Owned<cudaStream_t>>;
/// `branches` only capture, and get as many more as are needed. Null if another thread spoilt every capture;
/// plain launches then do the same work.
Owned<cudaGraphExec_t> make_graph(const Launches& launches, Streams& branches);

}  // namespace bipole::cuda
