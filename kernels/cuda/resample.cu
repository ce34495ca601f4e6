// A sparse matrix on each axis. Between the two, each column of a band is one quad.
// It follows kernels/cells/basic-inl.h.
#include "kernels/cuda/cells.h"
#include "kernels/cuda/quads.h"

namespace bipole::cuda {
namespace {

static_assert(RowMap::kBlock == kQuad);

/// Entries whose loads a thread has under way together.
constexpr int kBatch = 4;
/// At the start of shared memory.
constexpr int kPartialFloats = kQuad * kQuad * kBlockThreads;

/// A long sum is shared among 2^`halvings` threads. That follows from the matrix alone, so a trial's result
/// is the same in any batch.
struct Sharing {
  static constexpr int kLeastEntries = 8;  ///< for each of them
  int halvings;
  explicit Sharing(int entries)
      : halvings(static_cast<int>(
                     std::bit_width(static_cast<unsigned>(std::clamp(entries / kLeastEntries, 1, kWarp)))) -
                 1) {}
  BIPOLE_ANYWHERE int parts() const { return 1 << halvings; }
  BIPOLE_ANYWHERE int sums_at_once() const { return kBlockThreads >> halvings; }
};

/// `add_part(number, part, sums)` takes every so many entries of one of `count` sums of `N` quads, and
/// `store(number, k, quad)` gets the totals.
template <int N, class AddPart, class Store>
BIPOLE_CELL void sum_in_parts(int count, Sharing sharing, const AddPart& add_part, const Store& store) {
  const int at_once = sharing.sums_at_once(), own = thread_number() & (at_once - 1);
  const int part = (thread_number() << sharing.halvings) / kBlockThreads;
  for (int number = own; number - own < count; number += at_once) {
    Quad sums[N] = {};
    if (number < count) add_part(number, part, sums);
    if (sharing.halvings == 0) {
      if (number >= count) return;
      BIPOLE_UNROLL
      for (int k = 0; k < N; ++k) store(number, k, sums[k]);
      continue;
    }
    BIPOLE_UNROLL
    for (int k = 0; k < N; ++k)
      store_quad(shared_memory + kQuad * (k * kBlockThreads + thread_number()), sums[k]);
    __syncthreads();
    for (int k = part; k < N && number < count; k += sharing.parts()) {
      Quad total{};
      for (int thread = own; thread < kBlockThreads; thread += at_once)
        total.add(1, load_quad(shared_memory + kQuad * (k * kBlockThreads + thread)));
      store(number, k, total);
    }
    __syncthreads();
  }
}

/// Where a column's quad lies in its band. The gaps spread columns that are evenly spaced over the banks.
BIPOLE_ANYWHERE int place_of(int x) { return kQuad * (x + (x >> 3)); }

/// Every `step`th entry from `part` on, for four columns from `at.x`.
BIPOLE_CELL void add_rows(const op::Resample& op, At at, bool rows_are_aligned, int part, int step,
                          Quad (&sums)[kQuad]) {
  const Columns columns(at.x, op.in.width, Border::kZero, rows_are_aligned);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  const int end = __ldg(op.rows.start + at.y + 1);
  const bool is_linear = op.transfer == op::Transfer::kLinear && op.offset == 0;
  int rows[kBatch];
  const auto find_rows = [&](int first) {
    BIPOLE_UNROLL
    for (int k = 0; k < kBatch; ++k)
      rows[k] = first + k * step < end ? __ldg(op.rows.source + first + k * step) : -1;
  };
  int first = __ldg(op.rows.start + at.y) + part;
  for (find_rows(first); first < end; first += kBatch * step) {
    Quad weights[kBatch], values[kBatch];
    BIPOLE_UNROLL
    for (int k = 0; k < kBatch; ++k) {
      const int entry = first + k * step;
      weights[k] = entry < end ? constant_quad(op.rows.weight + entry * kQuad) : Quad{};
    }
    columns.of(plane, static_cast<int>(op.in.row_stride), rows, values);
    // The next batch's, so that it waits for memory only once.
    find_rows(first + kBatch * step);
    if (!is_linear) {
      BIPOLE_UNROLL
      for (int i = 0; i < kBatch * kQuad; ++i) {
        float& value = values[i / kQuad].at[i % kQuad];
        value = transfer(value, op.transfer, op.offset);
      }
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kBatch * kQuad; ++i)
      sums[i % kQuad].add(values[i / kQuad].at[i % kQuad], weights[i / kQuad]);
  }
}

/// The same for column `x` of the output.
BIPOLE_CELL void add_columns(const ColumnMap& map, int x, const float* band, int part, int step, Quad& sum) {
  constexpr int kBlock = ColumnMap::kBlock;
  const int end = __ldg(map.spans + 2 * x + 1);
  const float* own_weights = map.weight + (x & (kBlock - 1));
  for (int first = __ldg(map.spans + 2 * x) + part; first < end; first += kBatch * step) {
    int columns[kBatch];
    float weights[kBatch];
    BIPOLE_UNROLL
    for (int k = 0; k < kBatch; ++k) {
      const int entry = first + k * step;
      columns[k] = entry < end ? __ldg(map.source + entry) : -1;
      weights[k] = entry < end ? __ldg(own_weights + entry * kBlock) : 0;
    }
    Quad values[kBatch];
    BIPOLE_UNROLL
    for (int k = 0; k < kBatch; ++k)
      values[k] = columns[k] < 0 ? Quad{} : load_quad(band + place_of(columns[k]));
    BIPOLE_UNROLL
    for (int k = 0; k < kBatch; ++k) sum.add(weights[k], values[k]);
  }
}

/// With both passes a tile has whole rows, which wait in shared memory. With one it has part of a band.
template <bool Down, bool Along>
struct ResampleTile {
  op::Resample op;
  Bands bands;
  Divisor quads, columns;  ///< of the input and of the output, in a tile
  Sharing down, along;
  float* between;  ///< in device memory
  int band_floats;
  bool rows_are_aligned;
};

template <bool Down, bool Along>
BIPOLE_CELL void run_tile(const ResampleTile<Down, Along>& job, At tile) {
  const op::Resample& op = job.op;
  const int bands = job.bands.count_in(tile);
  float* const between =
      Down && Along ? shared_memory + kPartialFloats : job.between + std::int64_t{tile.y} * job.band_floats;
  // The last tile of a band may be narrower.
  const auto share_of = [&](int all, int each) {
    return all - tile.x * each < each ? all - tile.x * each : each;
  };
  if constexpr (Down) {
    const int first = tile.x * job.quads.value;
    sum_in_parts<kQuad>(
        bands * share_of(divide_up(op.in.width, kQuad), job.quads.value), job.down,
        [&](int number, int part, Quad(&sums)[kQuad]) {
          const auto [band, quad] = job.quads.split(number);
          add_rows(op, job.bands.at(tile, band, kQuad * (first + quad)), job.rows_are_aligned, part,
                   job.down.parts(), sums);
        },
        [&](int number, int k, const Quad& total) {
          const auto [band, quad] = job.quads.split(number);
          store_quad(between + band * job.band_floats + place_of(kQuad * (first + quad)) + kQuad * k, total);
        });
  }
  if constexpr (Down && Along) __syncthreads();
  if constexpr (Along) {
    const int first = tile.x * job.columns.value;
    sum_in_parts<1>(
        bands * share_of(op.out.width, job.columns.value), job.along,
        [&](int number, int part, Quad(&sums)[1]) {
          const auto [band, x] = job.columns.split(number);
          add_columns(op.columns, first + x, between + band * job.band_floats, part, job.along.parts(),
                      sums[0]);
        },
        [&](int number, int, const Quad& total) {
          const auto [band, x] = job.columns.split(number);
          const At at = job.bands.at(tile, band, first + x);
          float* out = op.out.row(at.trial, at.feature, kQuad * at.y, at.x);
          BIPOLE_UNROLL
          for (int i = 0; i < kQuad; ++i) {
            if (kQuad * at.y + i < op.out.height) out[i * static_cast<int>(op.out.row_stride)] = total.at[i];
          }
        });
  }
}

template <bool Down, bool Along>
void launch_passes(const ResampleTile<Down, Along>& job, Queue& queue) {
  const int band_floats = Down && Along ? job.bands.in_a_tile * job.band_floats : 0;
  launch_tiles(job, job.bands.tiles, kPartialFloats + band_floats, queue);
}

}  // namespace

template <bool Down, bool Along>
constexpr int kResidentBlocks<ResampleTile<Down, Along>> = 3;

void run(const op::Resample& op, Queue& queue) {
  const int quads = divide_up(op.in.width, kQuad), band_floats = place_of(kQuad * quads);
  const Sharing down(op.rows.longest_block), along(op.columns.nonzeros / op.out.width);
  const int fitting = (kSharedFloats - kPartialFloats) / band_floats;
  // A thread may take so many sums in turn. Those along the rows are a quarter of the work each.
  constexpr int kTurnsDown = 2, kTurnsAlong = 8;
  const int most_columns = kTurnsAlong * along.sums_at_once();
  const Bands whole(op.out, std::min({fitting, down.sums_at_once() / quads, most_columns / op.out.width}));
  const bool is_quick = quads <= kTurnsDown * down.sums_at_once() && op.out.width <= most_columns;
  if (fitting > 0 && (is_quick || whole.count >= kEnoughBlocks / 2)) {
    return launch_passes<true, true>(
        {op, whole, quads, op.out.width, down, along, nullptr, band_floats, is_aligned(op.in)}, queue);
  }
  float* const between = queue.work(static_cast<std::size_t>(whole.count) * band_floats);
  const int tile_quads = down.sums_at_once(), tile_columns = along.sums_at_once();
  launch_passes<true, false>({op, Bands(op.out, 1, divide_up(quads, tile_quads)), tile_quads, 1, down, along,
                              between, band_floats, is_aligned(op.in)},
                             queue);
  launch_passes<false, true>({op, Bands(op.out, 1, divide_up(op.out.width, tile_columns)), 1, tile_columns,
                              down, along, between, band_floats, true},
                             queue);
}

}  // namespace bipole::cuda
