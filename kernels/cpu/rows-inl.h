// Register-tiled sums over rows, which the convolutions share.
namespace bipole::cpu::HWY_NAMESPACE {

/// `Rows` outputs by `Vectors` vectors. Each input that is loaded serves all the outputs.
template <int Vectors, int Rows = RowMap::kBlock>
struct Tile {
  Real sum[Rows][Vectors];

  BIPOLE_CELL Tile() {
    BIPOLE_UNROLL
    for (int i = 0; i < Rows * Vectors; ++i) sum[i / Vectors][i % Vectors] = 0.0F;
  }
  /// Output i takes `weights[i * step]` of `value(v)`.
  template <class Value>
  BIPOLE_CELL void add(const float* weights, int step, const Value& value) {
    Real inputs[Vectors];
    BIPOLE_UNROLL
    for (int v = 0; v < Vectors; ++v) inputs[v] = value(v);
    BIPOLE_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const Real weight = weights[i * step];
      BIPOLE_UNROLL
      for (int v = 0; v < Vectors; ++v) sum[i][v] = fma(weight, inputs[v], sum[i][v]);
    }
  }
  /// Calls `put(output, column, sum)` for the first `rows` outputs.
  template <class Put>
  BIPOLE_CELL void give(int x, int rows, const Put& put) const {
    BIPOLE_UNROLL
    for (int i = 0; i < Rows * Vectors; ++i) {
      if (i / Vectors < rows) put(i / Vectors, x + i % Vectors * kLanes, sum[i / Vectors][i % Vectors]);
    }
  }
};

/// Twelve sums, their inputs and a weight fill 16 registers.
constexpr int kSumVectors = std::max(3, kTileVectors);

/// Takes sums into rows that lie `stride` apart.
struct IntoRows {
  float* first;
  std::int64_t stride;
  BIPOLE_CELL void operator()(int row, int x, Real sum) const { store(first + row * stride + x, sum); }
};

/// Calls `body(x, vectors)` across `width`, with `vectors` a compile-time count.
template <int Most = kTileVectors, class Body>
BIPOLE_CELL void across(int width, const Body& body) {
  int x = 0;
  for (; x + (Most - 1) * kLanes < width; x += Most * kLanes) body(x, std::integral_constant<int, Most>());
  if constexpr (Most > 2) {
    for (; x + kLanes < width; x += 2 * kLanes) body(x, std::integral_constant<int, 2>());
  }
  if (x < width) body(x, std::integral_constant<int, 1>());
}

/// One block of `map` applied to rows that lie `stride` apart. `get(address)` loads an input.
template <class Get, class Put>
BIPOLE_CELL void map_rows(const RowMap& map, int block, const float* in, std::int64_t stride, int width,
                          const Get& get, const Put& put) {
  const int first = map.start[block], end = map.start[block + 1];
  const int rows = map.outputs - block * RowMap::kBlock;
  across<kSumVectors>(width, [&](int x, auto vectors) BIPOLE_LAMBDA {
    Tile<vectors> tile;
    for (int entry = first; entry < end; ++entry) {
      const float* row = in + map.source[entry] * stride + x;
      tile.add(map.weight + entry * RowMap::kBlock, 1, [&](int v) HWY_ATTR { return get(row + v * kLanes); });
    }
    tile.give(x, rows, put);
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE
