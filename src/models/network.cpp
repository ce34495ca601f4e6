#include "models/network.h"

#include <algorithm>
#include <cmath>

#include "engine/names.h"

namespace bipole {

const Readable& Network::readable(const std::string& name) const {
  std::vector<std::string> names(readables_.size());
  std::ranges::transform(readables_, names.begin(), [](const Readable& item) { return item.output.name; });
  require_one_of("output", name, names);
  return readables_[std::ranges::find(names, name) - names.begin()];
}

const Field& Network::trial_numbers(int trials) {
  if (!trial_numbers_.present()) {
    trial_numbers_ = workspace_.constant({1, 1, 1, trials}, [](int, std::span<float> numbers) {
      std::iota(numbers.begin(), numbers.end(), 0.0F);
    });
  }
  return trial_numbers_;
}

std::optional<Network::Divergence> Network::divergence() {
  const auto diverged = [&](const Field& field) {
    return !std::isfinite(workspace_.backend().summarize(field).sum);
  };
  if (!diverged(sentinel_)) return std::nullopt;
  const auto first = std::ranges::find_if(readables_, [&](const Readable& area) {
    if (area.prepare) workspace_.run(*area.prepare);
    return diverged(area.field);
  });
  return Divergence{(first == readables_.end() ? readables_.front() : *first).output.name, {}};
}

}  // namespace bipole
