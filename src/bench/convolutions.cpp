// The convolutions on their own, each held to float64 sums at a sample of its cells.
#include <fmt/core.h>

#include <numbers>

#include "bench/meter.h"
#include "experiments/stimuli/random.h"
#include "runtime/filter_bank.h"
#include "runtime/gaussian.h"

namespace bipole::bench {
namespace {

/// A Gaussian of unit sum whose long axis lies at `angle`. It is zero beyond `cut` standard deviations.
design::Kernel2d ellipse(double angle, double along, double across, double cut) {
  const int radius = static_cast<int>(cut * along) + 1;
  design::Kernel2d taps;
  double sum = 0;
  for (int dy = -radius; dy <= radius; ++dy) {
    for (int dx = -radius; dx <= radius; ++dx) {
      const double u = (dx * std::cos(angle) - dy * std::sin(angle)) / along;
      const double v = (dx * std::sin(angle) + dy * std::cos(angle)) / across;
      if (u * u + v * v > cut * cut + 1e-4) continue;
      taps.push_back({.dx = dx, .dy = dy, .weight = std::exp(-(u * u + v * v) / 2)});
      sum += taps.back().weight;
    }
  }
  for (design::Tap& tap : taps) tap.weight /= sum;
  return taps;
}

using Wire = std::function<Program(const Field& in, const Field& out, Workspace&)>;

/// Noise over a chequerboard, whose steps show the error of a shortcut better than noise does.
void draw_input(int plane, int width, std::span<float> values) {
  Random random(1, 0, plane);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] =
        static_cast<float>(0.3 * random.uniform() + ((i % width / 150 + i / width / 110) % 2 == 0 ? 0.7 : 0));
}

/// Output plane p is input plane p under kernel p mod kernels.
double largest_error(const Field& in, const Field& out, const std::vector<design::Kernel2d>& kernels,
                     int bank, Border border, Backend& backend) {
  constexpr int kSamples = 200;
  const int width = in.width, height = in.height;
  std::vector<float> source(in.with_features(1).cells()), result(source.size());
  Random random(2, 0, 0);
  const auto place = [&](int size) {
    return fold(static_cast<int>(random.uniform() * 1.2 * size - 0.1 * size), size, Border::kRepeat);
  };
  double worst = 0;
  for (const int plane : {0, out.features - 1}) {
    backend.download(in.slice(plane / bank), source.data());
    backend.download(out.slice(plane), result.data());
    for (int sample = 0; sample < kSamples; ++sample) {
      const int x = place(width), y = place(height);
      double sum = 0;
      for (const design::Tap& tap : kernels[plane % kernels.size()])
        sum +=
            tap.weight * source[fold(y + tap.dy, height, border) * width + fold(x + tap.dx, width, border)];
      const double error = std::abs(sum - result[y * width + x]);
      if (!(error <= worst) && !std::isnan(worst)) worst = error;
    }
  }
  return worst;
}

void measure(Meter& meter, Row row, const Shape& shape, int bank, Border border,
             const std::vector<design::Kernel2d>& exact, const Wire& wire) {
  Recorder recorder(meter.device);
  Workspace workspace(recorder, Workspace::Mode::kAllocate);
  const Field in = workspace.constant(
      shape, [&](int plane, std::span<float> values) { draw_input(plane, shape.width, values); });
  const Field out = workspace.field(shape.with_features(bank * shape.features));
  const Routine step = workspace.add(wire(in, out, workspace));
  workspace.commit();
  row.pixels = static_cast<double>(out.cells());
  row.memory = static_cast<double>(workspace.bytes());
  meter.measure(
      row, recorder, [&] { workspace.run(step); },
      [&] {
        return Check{"largest error", largest_error(in, out, exact, bank, border, recorder), 1e-3};
      });
}

std::vector<design::Kernel2d> exact_gaussian(double sigma) { return {ellipse(0, sigma, sigma, 6)}; }

Case blur_case(const std::string& name, double sigma, const Shape& shape) {
  return {name, [=](const std::string& row, Meter& meter) {
            measure(meter, {.name = row}, shape, 1, Border::kRepeat, exact_gaussian(sigma),
                    [&](const Field& in, const Field& out, Workspace& workspace) {
                      return Gaussian(sigma, shape, Border::kRepeat, workspace).apply(in, out);
                    });
          }};
}

/// The border is periodic, as the FFT needs.
void add_gaussian_methods(std::vector<Case>& cases, double sigma, const Shape& shape) {
  const auto add = [&](const char* method, bool chosen, const Wire& wire) {
    cases.push_back({fmt::format("method/{}/{}", sigma, method), [=](const std::string& row, Meter& meter) {
                       measure(meter, {.name = row, .chosen = chosen}, shape, 1, Border::kWrap,
                               exact_gaussian(sigma), wire);
                     }});
  };
  for (const auto method : {Gaussian::Method::kDirect, Gaussian::Method::kCoarse}) {
    add(method == Gaussian::Method::kDirect ? "direct" : "coarse", method == Gaussian::choose(sigma),
        [=](const Field& in, const Field& out, Workspace& workspace) {
          return Gaussian(method, sigma, shape, Border::kWrap, workspace).apply(in, out);
        });
  }
  add("fft", false, [=](const Field& in, const Field& out, Workspace& workspace) {
    return FilterBank(FilterBank::Method::kFft, exact_gaussian(sigma), shape, 1, Border::kWrap, workspace)
        .apply(in, out);
  });
}

/// Eight oriented kernels on each of two planes.
void add_bank_methods(std::vector<Case>& cases, double length) {
  constexpr int kBank = 8;
  const Shape shape{480, 480, 2};
  std::vector<design::Kernel2d> kernels;
  std::size_t taps = 0;
  for (int k = 0; k < kBank; ++k)
    taps += kernels.emplace_back(ellipse(k * std::numbers::pi / kBank, length, length / 2, 3)).size();
  for (const bool direct : {true, false}) {
    cases.push_back(
        {fmt::format("bank/{}/{}", taps / kBank, direct ? "direct" : "fft"),
         [=](const std::string& row, Meter& meter) {
           const auto method = direct ? FilterBank::Method::kDirect : FilterBank::Method::kFft;
           measure(
               meter, {.name = row, .chosen = method == FilterBank::choose(kernels)}, shape, kBank,
               Border::kWrap, kernels, [&](const Field& in, const Field& out, Workspace& workspace) {
                 return FilterBank(method, kernels, shape, kBank, Border::kWrap, workspace).apply(in, out);
               });
         }});
  }
}

}  // namespace

void add_convolution_cases(std::vector<Case>& cases) {
  const Shape planes{1920, 1080, 8};
  for (const double sigma : {1, 3, 7, 24})
    cases.push_back(blur_case(fmt::format("gaussian/{}", sigma), sigma, planes));
  for (const double sigma : {2, 3, 4, 7, 24}) add_gaussian_methods(cases, sigma, planes);
  for (const double length : {1.5, 2.5, 3.5, 5.0, 8.0}) add_bank_methods(cases, length);
  for (const auto& [name, shape] : kFrameSizes)
    cases.push_back(blur_case(fmt::format("size/blur/{}", name), 3, shape.with_features(8)));
  for (const int count : kBatches)
    cases.push_back(blur_case(fmt::format("batch/blur/{}", count), 3, {128, 128, count}));
}

}  // namespace bipole::bench
