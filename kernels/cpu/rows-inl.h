// Register-tiled sums over rows, which the convolutions share.
namespace bipole::cpu::HWY_NAMESPACE {

/// Four outputs by `Vectors` vectors. Each input that is loaded serves all four.
template <int Vectors>
struct Tile {
  static constexpr int kRows = RowMap::kBlock;
  Real sum[kRows][Vectors];

  BIPOLE_CELL Tile() {
    BIPOLE_UNROLL
    for (int i = 0; i < kRows * Vectors; ++i) sum[i / Vectors][i % Vectors] = 0.0F;
  }
  /// Output i takes `weights[i * step]` of `value(v)`.
  template <class Value>
  BIPOLE_CELL void add(const float* weights, int step, const Value& value) {
    BIPOLE_UNROLL
    for (int v = 0; v < Vectors; ++v) {
      const Real input = value(v);
      BIPOLE_UNROLL
      for (int i = 0; i < kRows; ++i) sum[i][v] = fma(weights[i * step], input, sum[i][v]);
    }
  }
  BIPOLE_CELL void put(float* first, std::int64_t stride, int rows = kRows) const {
    BIPOLE_UNROLL
    for (int i = 0; i < kRows * Vectors; ++i) {
      if (i / Vectors < rows)
        store(first + i / Vectors * stride + i % Vectors * kLanes, sum[i / Vectors][i % Vectors]);
    }
  }
};

/// Calls `body(x, vectors)` across `width`, with `vectors` a compile-time count.
template <class Body>
BIPOLE_CELL void across(int width, const Body& body) {
  int x = 0;
  for (; x + (kTileVectors - 1) * kLanes < width; x += kTileVectors * kLanes) {
    body(x, std::integral_constant<int, kTileVectors>());
  }
  for (; x + kLanes < width; x += 2 * kLanes) body(x, std::integral_constant<int, 2>());
  if (x < width) body(x, std::integral_constant<int, 1>());
}

/// One block of `map` applied to rows that lie `stride` apart; `change` is applied to each input.
template <class Change>
BIPOLE_CELL void map_rows(const RowMap& map, int block, const float* in, std::int64_t stride, int width,
                          float* out, std::int64_t out_stride, const Change& change) {
  const int first = map.start[block], end = map.start[block + 1];
  const int rows = map.outputs - block * RowMap::kBlock;
  across(width, [&](int x, auto vectors) HWY_ATTR {
    Tile<vectors> tile;
    for (int entry = first; entry < end; ++entry) {
      const float* row = in + map.source[entry] * stride + x;
      tile.add(map.weight + entry * RowMap::kBlock, 1,
               [&](int v) HWY_ATTR { return change(load(row + v * kLanes)); });
    }
    tile.put(out + x, out_stride, rows);
  });
}

/// Correlates along a row that can be read `taps.radius` beyond both ends.
BIPOLE_CELL void filter_row(const float* in, int width, Taps taps, float* out) {
  across(width, [&](int x, auto vectors) HWY_ATTR {
    constexpr int kVectors = vectors;
    Real sum[kVectors];
    BIPOLE_UNROLL
    for (int v = 0; v < kVectors; ++v) sum[v] = taps.centre[0] * load(in + x + v * kLanes);
    for (int k = 1; k <= taps.radius; ++k) {
      const Real left = taps.centre[-k], right = taps.centre[k];
      BIPOLE_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const float* middle = in + x + v * kLanes;
        sum[v] += fma(left, load(middle - k), right * load(middle + k));
      }
    }
    BIPOLE_UNROLL
    for (int v = 0; v < kVectors; ++v) store(out + x + v * kLanes, sum[v]);
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE
