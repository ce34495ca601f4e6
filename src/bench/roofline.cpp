#include "bench/roofline.h"

#include <algorithm>
#include <cmath>

namespace bipole::bench {
namespace {

/// Small work is repeated inside one program, so that a GPU's launch does not count.
double seconds_for(const Operation& operation, int repeats, Workspace& workspace) {
  const Routine step = workspace.add(Program(repeats, operation));
  workspace.commit();
  const auto work = [&] { workspace.run(step); };
  return Timing::of(workspace.backend(), work, 0.06).best() / repeats;
}

Field filled(const Shape& shape, Workspace& workspace) {
  return workspace.constant(shape, [](int, std::span<float> values) { std::ranges::fill(values, 1.0F); });
}

}  // namespace

Timing::Timing(std::vector<double> seconds) : sorted_(std::move(seconds)) { std::ranges::sort(sorted_); }

Timing Timing::of(Backend& backend, const std::function<void()>& work, double patience) {
  std::vector<double> seconds;
  for (double spent = 0; seconds.size() < 5 || (spent < patience && seconds.size() < 1000);
       spent += seconds.back())
    seconds.push_back(backend.time(work));
  return Timing(std::move(seconds));
}

double Timing::quantile(double share) const {
  const double place = share * static_cast<double>(sorted_.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  return std::lerp(sorted_[below], sorted_[std::min(below + 1, sorted_.size() - 1)],
                   place - std::floor(place));
}

void Roofline::measure_copies(Backend& backend) {
  constexpr int kWidth = 2032;
  copies.resize(6);
  for (int rows = 32; Copy & best : copies) {
    for (const bool past_cache : {false, true}) {
      Workspace workspace(backend, Workspace::Mode::kAllocate);
      const op::Copy copy{.in = filled({kWidth, rows}, workspace),
                          .out = workspace.field({kWidth, rows}),
                          .past_cache = past_cache};
      best.footprint = cost_of(copy).bytes;
      best.bytes_per_second = std::max(best.bytes_per_second,
                                       best.footprint / seconds_for(copy, divide_up(2048, rows), workspace));
    }
    rows *= 4;
  }
}

void Roofline::measure_arithmetic(Backend& backend) {
  Workspace workspace(backend, Workspace::Mode::kAllocate);
  const op::MultiplyAdd chains{
      .out = filled({1024, 512}, workspace), .rounds = 256, .factor = 0.5F, .term = 1};
  flops_per_second = std::max(flops_per_second, cost_of(chains).flops / seconds_for(chains, 1, workspace));
}

double Roofline::bandwidth(double footprint) const {
  const auto above =
      std::ranges::find_if(copies, [&](const Copy& copy) { return copy.footprint >= footprint; });
  if (above == copies.end()) return copies.back().bytes_per_second;
  if (above == copies.begin()) return above->bytes_per_second;
  const Copy& below = *std::prev(above);
  return std::lerp(below.bytes_per_second, above->bytes_per_second,
                   std::log(footprint / below.footprint) / std::log(above->footprint / below.footprint));
}

}  // namespace bipole::bench
