#include "kernels/cpu/fourier.h"

#include <cmath>
#include <map>
#include <mutex>
#include <numbers>
#include <stdexcept>

namespace bipole::cpu {
namespace {

int next_radix(int length) {
  for (const int radix : {8, 9, 10, 6, 5, 4, 3, 2}) {
    // Two passes of 4 beat one of 8 and one of 2.
    if (length % radix == 0 && length != 2 * radix) return radix;
  }
  throw std::logic_error("an FFT needs a smooth size");
}

void add_root(std::vector<float>& table, int k, int n) {
  const double angle = -2 * std::numbers::pi * k / n;
  table.insert(table.end(), {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))});
}

}  // namespace

FourierPlan::FourierPlan(int length) : place{0} {
  for (int span = 1; span < length; span *= passes.back().radix) {
    Pass& pass = passes.emplace_back(Pass{next_radix(length / span), span});
    std::vector<int> longer;

    for (int k = 0; k < span; ++k) {
      for (int j = 0; j < pass.radix; ++j) {
        add_root(pass.twiddles, j * k, span * pass.radix);
        longer.push_back(j * span + place[k]);
      }
    }
    place = longer;
  }
}

const FourierPlan& FourierPlan::of(int length) {
  static std::mutex planner;
  static std::map<int, FourierPlan> plans;
  const std::lock_guard lock(planner);
  return plans.try_emplace(length, length).first->second;
}

}  // namespace bipole::cpu
