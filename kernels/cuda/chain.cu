#include "kernels/cuda/chain.h"

#include <cooperative_groups.h>

#include <cstring>
#include <span>

#include "kernels/cuda/cells.h"
#include "kernels/cuda/connect.h"
#include "kernels/cuda/filter.h"
#include "kernels/cuda/median.h"
#include "kernels/cuda/pool.h"
#include "kernels/cuda/resample.h"
#include "kernels/cuda/search.h"
#include "kernels/cuda/strips.h"

namespace bipole::cuda {
namespace {

template <class... Jobs>
struct JobList {
  static constexpr std::size_t kLargest = std::max({sizeof(Jobs)...});

  /// -1 if it is not in the list.
  static int number_of(const std::type_info& type) {
    const std::array matches{(typeid(Jobs) == type)...};
    const auto found = std::ranges::find(matches, true);
    return found == matches.end() ? -1 : static_cast<int>(found - matches.begin());
  }

  BIPOLE_CELL static void run(int number, const void* job, At tile) {
    int next = 0;
    static_cast<void>((run_if<Jobs>(number == next++, job, tile) || ...));
  }

  template <class Job>
  BIPOLE_CELL static bool run_if(bool is_chosen, const void* job, At tile) {
    if (is_chosen) run_tile(*static_cast<const Job*>(job), tile);
    return is_chosen;
  }
};

/// The jobs that come in runs on small grids, the commonest first. All use the usual block.
using Chainable =
    JobList<Strips, Cells<Octave<false>>, Cells<Octave<true>>, Cells<MedianWalk>, ConnectTile, FilterTile,
            ResampleTile, Cells<op::Match>, Cells<op::Select>, Cells<op::Warp>, Cells<op::Paraboloid>,
            Cells<op::Vertex>, SearchTile, Cells<op::Visibility>, Cells<op::FillIn>, Cells<op::Predict>,
            Cells<op::SlowVote>, Cells<op::TakeSlower>, Cells<op::ExposureChange>, Cells<op::Expose>,
            Cells<op::PackEdges>, Cells<op::Energy>, Cells<op::Divide>, Cells<op::Fill>, Cells<op::Copy>,
            Cells<op::Watch>, Cells<op::Record>, Cells<op::Push>, Cells<op::Recall>, Cells<op::AddNoise>>;

struct Link {
  int job_number;
  int tiles;
  Numbering numbering;
  alignas(8) std::byte job[Chainable::kLargest]{};
};

/// Out of line, so that the emulator can stand in for it.
__device__ __attribute__((noinline)) void sync_grid() { cooperative_groups::this_grid().sync(); }

/// It needs more registers than any one job, and would spill with two blocks on a multiprocessor.
__global__ void __launch_bounds__(kBlockThreads, 1)
    chain_kernel(const Link* __restrict__ links, const int count, const int times) {
  for (int step = 0; step < count * times; ++step) {
    if (step > 0) sync_grid();
    const Link& link = links[step % count];
    for (auto tile = static_cast<int>(blockIdx.x); tile < link.tiles; tile += static_cast<int>(gridDim.x)) {
      Chainable::run(link.job_number, link.job, link.numbering[tile]);
      __syncthreads();
    }
  }
}

int attribute(cudaDeviceAttr name) {
  int device = 0, value = 0;
  BIPOLE_CUDA(cudaGetDevice(&device));
  BIPOLE_CUDA(cudaDeviceGetAttribute(&value, name, device));
  return value;
}

Repeater make_chain(std::span<const Step> steps, const Uploader& upload) {
  std::vector<Link> links;
  int most_tiles = 0;
  std::size_t shared_floats = 0;
  for (const Step& step : steps) {
    Link link{.job_number = Chainable::number_of(*step.job_type),
              .tiles = static_cast<int>(step.tiles.cells()),
              .numbering = Numbering(step.tiles)};
    std::memcpy(link.job, step.job.data(), step.job.size());
    links.push_back(link);
    most_tiles = std::max(most_tiles, link.tiles);
    shared_floats = std::max<std::size_t>(shared_floats, step.shared_floats);
  }
  int resident = 0;
  BIPOLE_CUDA(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&resident, chain_kernel, kBlockThreads,
                                                            shared_floats * sizeof(float)));
  const Launch shape{
      .blocks = dim3(std::min(most_tiles, resident * attribute(cudaDevAttrMultiProcessorCount))),
      .threads = {kWarp, kBlockRows},
      .shared_floats = shared_floats,
      .is_cooperative = true};
  const auto count = static_cast<int>(links.size());
  return [=, table = upload(links.data(), links.size() * sizeof(Link))](cudaStream_t stream, int times) {
    // A GPU that drives a display ends a kernel that takes seconds.
    constexpr int kMostSteps = 4096;
    const int at_once = std::max(1, kMostSteps / count);
    for (int left = times; left > 0; left -= at_once)
      launch(chain_kernel, shape, stream, static_cast<const Link*>(table.get()), count,
             std::min(left, at_once));
  };
}

}  // namespace

Schedule chain_small_steps(const std::vector<Step>& steps, int chain_tiles, const Uploader& upload) {
  const int most_tiles = attribute(cudaDevAttrCooperativeLaunch) == 0
                             ? 0
                             : chain_tiles * attribute(cudaDevAttrMultiProcessorCount);
  const auto is_small = [&](const Step& step) {
    return Chainable::number_of(*step.job_type) >= 0 && step.tiles.cells() * step.effort <= most_tiles;
  };
  Schedule schedule;
  for (auto next = steps.begin(); next != steps.end();) {
    const std::span<const Step> run(next, std::find_if_not(next, steps.end(), is_small));
    if (run.size() < 2) {
      schedule.steps.push_back(*next++);
      continue;
    }
    const Repeater chain = make_chain(run, upload);
    schedule.steps.push_back({.launch = [chain](cudaStream_t stream) { chain(stream, 1); }});
    if (run.size() == steps.size()) schedule.repeat = chain;
    next += std::ssize(run);
  }
  return schedule;
}

}  // namespace bipole::cuda
