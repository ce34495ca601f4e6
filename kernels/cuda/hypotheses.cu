#include "kernels/cuda/cells.h"
#include "kernels/cuda/search.h"

namespace bipole::cuda {

void run(const op::Search& op, Queue& queue) {
  constexpr int kRows = op::Search::kRows;
  launch_tiles(SearchTile{op}, tiles_of(op.out.with_features(1), SearchTile::kWidth, kRows),
               2 * kRows * kBlockThreads, queue);
}

}  // namespace bipole::cuda

BIPOLE_KERNEL(PackEdges)

BIPOLE_KERNEL(Match)
BIPOLE_KERNEL(Select)
