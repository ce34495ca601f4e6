#include <algorithm>
#include <numbers>

#include "bipole/error.h"
#include "models/transparency/transparency.h"

namespace bipole::transparency {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

/// Zero beyond 4 sigma; the weights onto each output sum to 1.
design::Matrix gaussian_rows(int size, double sigma, bool circular) {
  design::Matrix rows(size);
  for (int i = 0; i < size; ++i) {
    double sum = 0;
    for (int j = 0; j < size; ++j) {
      const int distance = circular ? std::min(std::abs(i - j), size - std::abs(i - j)) : std::abs(i - j);
      if (distance <= 4 * sigma)
        sum += rows[i][j] = distance == 0 ? 1 : std::exp(-0.5 * std::pow(distance / sigma, 2));
    }
    for (auto& [source, weight] : rows[i]) weight /= sum;
  }
  return rows;
}

}  // namespace

VelocitySpace::VelocitySpace(const Parameters& p)
    : p_(p), speeds_(p.list("speeds")), directions_(p.integer("directions")) {
  if (speeds_.empty() || speeds_.size() > 16)
    throw InputError("parameter 'speeds' must hold from 1 to 16 numbers");
  for (const std::string key : {"blur", "centre", "surround"}) {
    if (p.list(key).size() != 2)
      throw InputError("parameter '" + key + "' must be two numbers, for speed and direction");
  }
}

std::vector<float> VelocitySpace::velocities() const {
  std::vector<float> pairs;
  for (int v = 0; v < cells(); ++v) {
    const double speed = speeds_[v / directions_], angle = kTurn * (v % directions_) / directions_;
    pairs.insert(pairs.end(),
                 {static_cast<float>(speed * std::cos(angle)), static_cast<float>(-speed * std::sin(angle))});
  }
  return pairs;
}

std::vector<int> VelocitySpace::moves() const {
  std::vector<int> whole;
  // Rounding to three decimals first keeps ±1.5 from depending on the last bit.
  for (const double component : velocities())
    whole.push_back(static_cast<int>(std::lround(std::round(1000 * component) / 1000)));
  return whole;
}

std::pair<design::Matrix, design::Matrix> VelocitySpace::kernel(const Parameters::List& sigmas) const {
  return {gaussian_rows(speeds(), sigmas[0], false), gaussian_rows(directions_, sigmas[1], true)};
}

op::Cascade VelocitySpace::cascade(Workspace& workspace) const {
  const auto maps = [&](const std::string& key) {
    const auto [speed, direction] = kernel(p_.list(key));
    return op::VelocityKernel{workspace.row_map(speed), workspace.row_map(direction)};
  };
  return {maps("blur"), maps("centre"), maps("surround"), single(p_, "decay"), single(p_, "pool")};
}

op::Detectors VelocitySpace::detectors(Workspace& workspace) const {
  const std::vector<float> pairs = velocities();
  const int reach = static_cast<int>(std::ceil(*std::ranges::max_element(speeds_))) + 1;
  std::vector<int> shifts;
  design::Matrix interpolation(cells());
  for (int dy = -reach; dy <= reach; ++dy) {
    for (int dx = -reach; dx <= reach; ++dx) {
      bool used = false;
      for (int v = 0; v < cells(); ++v) {
        const double weight =
            design::catmull_rom(pairs[2 * v] - dx) * design::catmull_rom(pairs[2 * v + 1] - dy);
        if (std::abs(weight) <= 1e-6) continue;
        interpolation[v][static_cast<int>(shifts.size() / 2)] = weight;
        used = true;
      }
      if (used) shifts.insert(shifts.end(), {dx, dy});
    }
  }
  return {.shifts = workspace.table(shifts),
          .shift_count = static_cast<int>(shifts.size() / 2),
          .reach = reach,
          .interpolation = workspace.row_map(interpolation),
          .blur = workspace.taps(design::gaussian(p_.real("v1_sigma"))),
          .wrap = p_.flag("wrap")};
}

std::vector<float> VelocitySpace::attention(const Parameters::List& attended) const {
  std::vector<float> factors(cells(), 1);
  if (attended.empty()) return factors;
  // The signal is narrower than a bin, so it is centred on the nearest cell.
  const double speed = std::max(1e-9, std::hypot(attended[0], attended[1]) * p_.real("scale"));
  const auto ring =
      std::ranges::min_element(speeds_, {}, [&](double s) { return std::abs(std::log(s / speed)); }) -
      speeds_.begin();
  const double direction = std::round(std::atan2(-attended[1], attended[0]) / kTurn * directions_);
  for (int v = 0; v < cells(); ++v) {
    const double distance =
        std::hypot(v / directions_ - ring, std::remainder(v % directions_ - direction, directions_));
    factors[v] += static_cast<float>(p_.real("attention_gain") *
                                     std::exp(-0.5 * std::pow(distance / p_.real("attention_sigma"), 2)));
  }
  return factors;
}

}  // namespace bipole::transparency
