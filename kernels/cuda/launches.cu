#include "kernels/cuda/launches.h"

namespace bipole::cuda {

#define BIPOLE_DECLARE(Name) void run(const op::Name&, Queue&);
BIPOLE_OPERATIONS(BIPOLE_DECLARE)

namespace {

/// Each operation's part of the work area, in floats. They take its parts in turn, since two that share
/// memory cannot run side by side.
struct WorkArea {
  struct Part {
    std::size_t offset, floats;
  };
  std::vector<Part> parts;
  std::size_t floats = 0;

  WorkArea(const Program& program, PlanCache& plans, std::size_t enough_floats) {
    constexpr std::size_t kAlignment = 64;  // cuFFT wants 256 bytes
    std::size_t next = 0;
    for (const Operation& operation : program) {
      Queue planner(&plans);
      std::visit([&](const auto& op) { run(op, planner); }, operation);
      const std::size_t own = (planner.work_floats() + kAlignment - 1) / kAlignment * kAlignment;
      if (next + own > std::max(floats, enough_floats)) next = 0;
      parts.push_back({next, own});
      floats = std::max(floats, next += own);
    }
  }
};

/// The first branch is the stream that is captured.
void launch_on(const Streams& branches, const Launches& launches) {
  const auto mark = [&](std::size_t branch) {
    Owned<cudaEvent_t> event = make_event();
    BIPOLE_CUDA(cudaEventRecord(event.get(), branches[branch].get()));
    return event;
  };
  const auto wait = [&](std::size_t branch, const Owned<cudaEvent_t>& event) {
    BIPOLE_CUDA(cudaStreamWaitEvent(branches[branch].get(), event.get(), 0));
  };
  for (int branch = 1; branch < launches.branches(); ++branch) wait(branch, mark(0));
  std::vector<Owned<cudaEvent_t>> ends;
  for (std::size_t i = 0; i < launches.placements.size(); ++i) {
    const auto& [branch, waits] = launches.placements[i];
    for (const int other : waits) wait(branch, ends[other]);
    for (std::size_t step = launches.first[i]; step < launches.first[i + 1]; ++step)
      launches.steps[step].launch(branches[branch].get());
    ends.push_back(mark(branch));
  }
  for (int branch = 1; branch < launches.branches(); ++branch) wait(0, mark(branch));
}

/// Null if another thread has spoilt the capture, as it does by waiting for the whole device.
Owned<cudaGraph_t> capture(const Launches& launches, const Streams& branches) {
  cudaStream_t stream = branches.front().get();
  BIPOLE_CUDA(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
  std::exception_ptr failure;
  try {
    launch_on(branches, launches);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  cudaGraph_t handle = nullptr;
  const cudaError_t status = cudaStreamEndCapture(stream, &handle);
  if (status == cudaErrorStreamCaptureInvalidated) {
    cudaGetLastError();
    return nullptr;
  }
  Owned<cudaGraph_t> graph = handle == nullptr ? nullptr : Owned<cudaGraph_t>(handle, cudaGraphDestroy);
  if (failure) std::rethrow_exception(failure);
  check(status, "cudaStreamEndCapture");
  return graph;
}

}  // namespace

std::size_t work_floats(const Program& program, PlanCache& plans, std::size_t enough_floats) {
  return WorkArea(program, plans, enough_floats).floats;
}

Launches launches_of(const Program& program, float* work, PlanCache& plans, std::size_t enough_floats) {
  constexpr int kMostBranches = 24;
  const WorkArea area(program, plans, enough_floats);
  Launches made;
  std::vector<Footprint> footprints;
  for (std::size_t i = 0; i < program.size(); ++i) {
    const auto [offset, floats] = area.parts[i];
    Queue queue(work + offset, &plans);
    std::visit([&](const auto& op) { run(op, queue); }, program[i]);
    made.steps.insert(made.steps.end(), queue.steps().begin(), queue.steps().end());
    made.first.push_back(made.steps.size());
    footprints.push_back(footprint_of(program[i]));
    if (floats > 0) footprints.back().writes.push_back({work + offset, work + offset + floats});
  }
  made.placements = place_on_branches(footprints, kMostBranches);
  return made;
}

Owned<cudaGraphExec_t> make_graph(const Launches& launches, Streams& branches) {
  constexpr int kTries = 4;
  while (std::ssize(branches) < launches.branches()) branches.push_back(make_stream());
  for (int tried = 0; tried < kTries; ++tried) {
    const Owned<cudaGraph_t> graph = capture(launches, branches);
    if (!graph) continue;
    cudaGraphExec_t handle = nullptr;
    BIPOLE_CUDA(cudaGraphInstantiateWithFlags(&handle, graph.get(), 0));
    return {handle, cudaGraphExecDestroy};
  }
  return nullptr;
}

}  // namespace bipole::cuda
