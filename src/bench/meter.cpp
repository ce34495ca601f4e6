#include "bench/meter.h"

#include <algorithm>
#include <map>

#include "bipole/error.h"

namespace bipole::bench {
namespace {

void set_time(Row& row, const Timing& timing) {
  row.seconds = timing.median();
  row.spread = timing.spread();
}

}  // namespace

Limit::Limit(const Row& row, const Roofline& roofline) {
  for (const Recorder::Entry& entry : row.operations) {
    const Cost each = entry.cost;
    const double arithmetic = each.flops / roofline.flops_per_second,
                 memory = each.bytes / roofline.bandwidth(row.memory);
    (arithmetic > memory ? arithmetic_seconds : memory_seconds) += entry.calls * std::max(arithmetic, memory);
    cost.add(each, entry.calls);
  }
  share = (arithmetic_seconds + memory_seconds) / row.seconds;
}

void Meter::run(const std::vector<Case>& cases) {
  roofline.measure_copies(device);
  for (std::int64_t done = 0; const Case& item : cases) {
    roofline.measure_arithmetic(device);
    item.run(item.name, *this);
    listener_.progress(++done, std::ssize(cases));
  }
  roofline.measure_arithmetic(device);
  roofline.measure_copies(device);
}

void Meter::measure(Row row, Recorder& recorder, const std::function<void()>& work,
                    const std::function<Check()>& check, bool by_kernel) {
  const auto stoppable = [&] {
    if (listener_.stop_requested()) throw Interrupted("interrupted in " + row.name);
    work();
  };
  std::vector<Recorder::Entry> counted = recorder.record(stoppable, false);
  row.check = check();
  const Row blank = row;
  row.operations = std::move(counted);
  set_time(row, Timing::of(device, stoppable, by_kernel ? 1 : 0.25));
  rows.push_back(row);
  if (!by_kernel) return;

  std::map<std::string, Row> kernels;
  std::map<std::string, std::vector<double>> seconds;
  for (int pass = 0; pass < 5; ++pass) {
    kernels.clear();
    for (const Recorder::Entry& entry : recorder.record(stoppable, true)) {
      Row& kernel = kernels.try_emplace(name_of(entry.operation), blank).first->second;
      kernel.seconds += entry.seconds;
      kernel.operations.push_back(entry);
    }
    for (const auto& [name, kernel] : kernels) seconds[name].push_back(kernel.seconds);
  }
  double total = 0;
  for (auto& [name, kernel] : kernels) {
    set_time(kernel, Timing(seconds[name]));
    total += kernel.seconds;
  }
  const auto first = std::ssize(rows);
  for (auto& [name, kernel] : kernels) {
    kernel.name += "/" + name;
    kernel.share_of_time = kernel.seconds / total;
    rows.push_back(kernel);
  }
  std::sort(rows.begin() + first, rows.end(),
            [](const Row& a, const Row& b) { return a.seconds > b.seconds; });
}

}  // namespace bipole::bench
