#include "bench/bench.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "bipole/error.h"
#include "bipole/version.h"
#include "runtime/names.h"

namespace bipole::bench {
namespace {

const char* kind_of(const Limit& limit) {
  return limit.arithmetic_seconds > limit.memory_seconds ? "arithmetic" : "memory";
}

std::string table_line(const Row& row, const Limit& limit) {
  const std::string name = row.share_of_time ? fmt::format("  {:3.0f}% {}", 100 * *row.share_of_time,
                                                           row.name.substr(row.name.rfind('/') + 1))
                                             : row.name + (row.chosen.value_or(false) ? " (chosen)" : "");
  const std::string check =
      fmt::format("{}: {} {:.2g}", row.check.passed() ? "ok" : "FAILED", row.check.what, row.check.value);
  return fmt::format("{:30} {:9.3f} {:5.0f}% {:8.3g} {:8.1f} {:6.1f} {:>9}  {:4.0f}% {:11} {}\n", name,
                     1000 * row.seconds, 100 * row.spread, row.pixels / row.seconds / 1e9,
                     limit.cost.flops / row.seconds / 1e9, limit.cost.bytes / row.seconds / 1e9,
                     row.share_of_time ? "" : format_bytes(row.memory), 100 * limit.share, kind_of(limit),
                     row.share_of_time ? "" : check);
}

}  // namespace

std::vector<Case> find_cases(const std::vector<std::string>& filters) {
  std::vector<Case> cases;
  add_convolution_cases(cases);
  add_model_cases(cases);
  const auto holds = [](const Case& item, const std::string& filter) {
    return item.name.find(filter) != std::string::npos;
  };
  for (const std::string& filter : filters) {
    if (std::ranges::none_of(cases, [&](const Case& item) { return holds(item, filter); }))
      throw InputError("`filter`: no benchmark has '" + filter + "' in its name; `list` gives the names");
  }
  std::erase_if(cases, [&](const Case& item) {
    return !filters.empty() &&
           std::ranges::none_of(filters, [&](const auto& filter) { return holds(item, filter); });
  });
  return cases;
}

io::Json to_json(const Meter& meter) {
  io::Json copies, rows;
  for (const Roofline::Copy& copy : meter.roofline.copies)
    copies.push_back({{"bytes", copy.footprint}, {"gb_per_s", copy.bytes_per_second / 1e9}});
  for (const Row& row : meter.rows) {
    const Limit limit(row, meter.roofline);
    io::Json item{{"name", row.name},
                  {"seconds", row.seconds},
                  {"spread", row.spread},
                  {"gpx_per_s", row.pixels / row.seconds / 1e9},
                  {"share_of_limit", limit.share},
                  {"limit", kind_of(limit)},
                  {"flops", limit.cost.flops},
                  {"bytes", limit.cost.bytes},
                  {"memory", row.memory},
                  {"check",
                   {{"what", row.check.what},
                    {"value", row.check.value},
                    {"bound", row.check.bound},
                    {"passed", row.check.passed()}}}};
    if (row.share_of_time) item["share_of_time"] = *row.share_of_time;
    if (row.chosen) item["chosen"] = *row.chosen;
    rows.push_back(item);
  }
  return {{"version", version()},
          {"backend", meter.device.name()},
          {"device", meter.device.device()},
          {"limits",
           {{"gflop_per_s", meter.roofline.flops_per_second / 1e9},
            {"copy_gb_per_s", meter.roofline.copies.back().bytes_per_second / 1e9},
            {"copies", copies}}},
          {"rows", rows}};
}

std::string to_table(const Meter& meter) {
  std::string text = fmt::format("{} ({}): peak {:.0f} GFLOP/s\ncopy, GB/s:", meter.device.name(),
                                 meter.device.device(), meter.roofline.flops_per_second / 1e9);
  for (const Roofline::Copy& copy : meter.roofline.copies)
    text += fmt::format("  {:.0f} at {}", copy.bytes_per_second / 1e9, format_bytes(copy.footprint));
  text += fmt::format("\n\n{:30} {:>9} {:>6} {:>8} {:>8} {:>6} {:>9}  {:17} {}\n", "name", "median ms",
                      "spread", "Gpx/s", "GFLOP/s", "GB/s", "memory", "share of limit", "check");
  for (const Row& row : meter.rows) text += table_line(row, Limit(row, meter.roofline));
  return text;
}

io::Plot roofline_plot(const Meter& meter) {
  io::Plot plot{.title = "Roofline: " + meter.device.device(),
                .x_label = "flops a byte",
                .y_label = "GFLOP/s",
                .logarithmic = true};
  const double peak = std::log10(meter.roofline.flops_per_second / 1e9);
  double fastest = 0;
  for (const Roofline::Copy& copy : meter.roofline.copies) fastest = std::max(fastest, copy.bytes_per_second);
  for (const auto& [label, speed] :
       {std::pair("limit, from memory", meter.roofline.copies.back().bytes_per_second),
        {"limit, from cache", fastest}}) {
    const double slope = std::log10(speed / 1e9);
    plot.series.push_back({label,
                           {-1, peak - slope, 3},
                           {slope - 1, peak, peak},
                           io::Series::kLine,
                           plot.series.empty() ? 6 : 7});
  }
  // Convolutions, and the kernels that take a tenth of a model's time.
  std::map<std::string, std::size_t> groups;
  for (const Row& row : meter.rows) {
    const Limit limit(row, meter.roofline);
    const bool alone = row.name.starts_with("gaussian/") || row.chosen.has_value();
    if (limit.cost.flops == 0 || !(alone || row.share_of_time.value_or(0) > 0.1)) continue;
    const std::size_t first = row.name.find('/') + 1;
    const std::string label =
        alone ? "convolutions" : row.name.substr(first, row.name.find('/', first) - first);
    const auto [group, added] = groups.try_emplace(label, plot.series.size());
    if (added) plot.series.push_back({label, {}, {}, io::Series::kDots, static_cast<int>(groups.size()) - 1});
    plot.series[group->second].x.push_back(std::log10(limit.cost.flops / limit.cost.bytes));
    plot.series[group->second].y.push_back(std::log10(limit.cost.flops / row.seconds / 1e9));
  }
  return plot;
}

}  // namespace bipole::bench
