#include "runtime/spectral_bank.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <utility>

#include "runtime/fourier.h"
#include "runtime/gaussian.h"

namespace bipole {
namespace {

/// A smooth kernel's high frequencies are mere rounding errors. They become zeros, which can be skipped.
/// Returns the highest that are left, on x and on y.
std::array<int, 2> trim_spectrum(std::span<float> dense, int height) {
  const int width = static_cast<int>(dense.size()) / height;
  const auto row_frequency = [&](int y) { return std::min(y, height - y); };
  float largest = 0;
  for (const float value : dense) largest = std::max(largest, std::abs(value));
  std::array<int, 2> band{};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      if (std::abs(dense[std::size_t{1} * y * width + x]) <= FLT_EPSILON * largest) continue;
      band = {std::max(band[0], x / 2), std::max(band[1], row_frequency(y))};
    }
  }
  for (int y = 0; y < height; ++y) {
    const int kept = row_frequency(y) > band[1] ? 0 : 2 * band[0] + 2;
    std::ranges::fill(dense.subspan(std::size_t{1} * y * width + kept, width - kept), 0.0F);
  }
  return band;
}

void undo_splines(std::span<float> dense, const Shape& input, design::Strides strides) {
  const int height = input.height / strides.y;
  std::vector<double> along_x(dense.size() / height);
  for (int x = 0; x < std::ssize(along_x); ++x)
    along_x[x] = design::spline_ring_gain(input.width, strides.x, x / 2);
  auto value = dense.begin();
  for (int y = 0; y < height; ++y) {
    const double along_y = design::spline_ring_gain(input.height, strides.y, std::min(y, height - y));
    for (const double gain : along_x) *value++ /= static_cast<float>(gain * along_y);
  }
}

/// Zeros need a margin on one side only, and a border that wraps needs none if the sides are smooth.
SpectralBank::Ring ring_for(int reach, const Shape& input, Border border) {
  if (border == Border::kZero) return {smooth_size(input.width + reach), smooth_size(input.height + reach)};
  const bool is_smooth = smooth_size(input.width) == input.width && smooth_size(input.height) == input.height;
  if (border == Border::kWrap && is_smooth) return {input.width, input.height};
  return {smooth_size(input.width + 2 * reach), smooth_size(input.height + 2 * reach), reach};
}

SpectralBank::Forward forward_onto(const SpectralBank::Ring& ring, const Shape& input, Border border,
                                   Workspace& workspace) {
  const Shape grid = ring.strides.coarse({ring.width, ring.height, input.features, input.trials});
  SpectralBank::Forward made{{},
                             {.in = {}, .spectra = workspace.field(op::spectrum_shape(grid)), .ring = grid}};
  if (ring.first == 0 && ring.strides.cells() == 1) return made;
  const auto onto = [&](int inputs, int size, int stride) {
    return design::product(design::spline_ring(size, stride).down,
                           design::correlation({1.0}, inputs, border, size, 1, -ring.first));
  };
  made.transform.in = workspace.field(grid);
  made.place = resample({}, made.transform.in, onto(input.height, ring.height, ring.strides.y),
                        onto(input.width, ring.width, ring.strides.x), workspace);
  return made;
}

}  // namespace

SpectralBank::SpectralBank(const design::Connections& connections, const Shape& input, int outputs,
                           Border border, Workspace& workspace, Forwards* shared) {
  Ring ring = ring_for(design::reach_of(connections.kernels), input, border);
  ring.strides = design::longest_strides(connections.kernels, {ring.width, ring.height});
  if (ring.strides.cells() < kLeastCoarseCells) ring.strides = {};
  const auto key = std::tuple(ring, input.width, input.height, input.features, border);
  const bool is_known = shared != nullptr && shared->contains(key);
  forward_ = is_known ? shared->at(key) : forward_onto(ring, input, border, workspace);
  if (shared != nullptr) shared_ = &shared->try_emplace(key, forward_).first->second;

  inverse_.spectra = forward_.transform.spectra;
  inverse_.ring = forward_.transform.ring;
  std::vector<int> bands = design_spectra(connections.kernels, ring, !connections.terms.empty(), workspace);
  if (!connections.terms.empty()) design_sums(connections, bands, workspace);
  inverse_.bands = workspace.table(bands);
  if (ring.strides.cells() == 1) {
    inverse_.first = ring.first;
    return;
  }
  const auto back = [&](int cells, int size, int stride) {
    const design::Matrix up = design::spline_ring(size, stride).up;
    return design::Matrix(up.begin() + ring.first, up.begin() + ring.first + cells);
  };
  up_ = resample(workspace.field(inverse_.ring.with_features(outputs)), {},
                 back(input.height, ring.height, ring.strides.y),
                 back(input.width, ring.width, ring.strides.x), workspace);
}

std::vector<int> SpectralBank::design_spectra(const std::vector<design::Kernel2d>& kernels, const Ring& ring,
                                              bool by_rows, Workspace& workspace) {
  const Shape grid = inverse_.ring;
  const bool is_real = std::ranges::all_of(kernels, design::is_symmetric);
  Shape shape = op::spectrum_shape({grid.width, grid.height, static_cast<int>(kernels.size())});
  const int step = is_real ? 2 : 1;
  shape.width /= step;
  std::vector<int> bands(2 * kernels.size());
  std::vector<float> pairs;
  const auto fill = [&](int k, std::span<float> values) {
    pairs.resize(step * values.size());
    write_spectrum(design::sampled(kernels[k], ring.strides), grid, pairs);
    std::ranges::copy(trim_spectrum(pairs, grid.height), bands.begin() + std::ptrdiff_t{2} * k);
    if (ring.strides.cells() > 1) undo_splines(pairs, {ring.width, ring.height}, ring.strides);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = pairs[step * i];
  };
  inverse_.kernels = {workspace.constant(shape, fill, by_rows), is_real};
  return bands;
}

/// The kernels' bands become those of the sums.
void SpectralBank::design_sums(const design::Connections& connections, std::vector<int>& bands,
                               Workspace& workspace) {
  std::vector<int> start{0}, widest;
  std::vector<op::SumSpectra::Term> terms;
  for (const std::vector<design::Connections::Term>& own : connections.terms) {
    std::array<int, 2> band{};
    for (const auto [source, kernel] : own) {
      terms.push_back({source, kernel});
      band = {std::max(band[0], bands[2 * kernel]), std::max(band[1], bands[2 * kernel + 1])};
    }
    start.push_back(static_cast<int>(terms.size()));
    widest.insert(widest.end(), band.begin(), band.end());
  }
  bands = widest;
  const Shape planes = inverse_.ring.with_features(static_cast<int>(connections.terms.size()));
  sums_ = {.in = inverse_.spectra,
           .out = workspace.pairs({planes.width / 2 + 1, planes.height, planes.features, planes.trials}),
           .kernels = std::exchange(inverse_.kernels, {}),
           .start = workspace.table(start),
           .terms = workspace.table(terms),
           .term_count = start.back()};
  inverse_.spectra = sums_->out;
}

Program SpectralBank::transform(const Field& in) const {
  Forward own = forward_;
  (own.place ? own.place->in : own.transform.in) = in;
  return own.place ? Program{*own.place, own.transform} : Program{own.transform};
}

Program SpectralBank::finish(const Field& out) const {
  Program program;
  if (sums_) program.emplace_back(*sums_);
  op::Convolve inverse = inverse_;
  inverse.out = up_ ? up_->in : out;
  program.emplace_back(inverse);
  if (!up_) return program;
  op::Resample up = *up_;
  up.out = out;
  program.emplace_back(up);
  return program;
}

}  // namespace bipole
