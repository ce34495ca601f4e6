// The table and the plots of tuning curves.
#include <fmt/format.h>

#include <numeric>

#include "experiments/tuning/tuning.h"
#include "io/figures/plot.h"
#include "io/tables/csv.h"

namespace bipole::tuning {
namespace {

std::optional<double> as_number(const Parameters::Value& value) {
  if (const auto* whole = std::get_if<int>(&value)) return *whole;
  return std::holds_alternative<double>(value) ? std::optional(std::get<double>(value)) : std::nullopt;
}

/// 360 or 180 if the key is an angle whose values go round, and otherwise 0.
double period_over(const std::string& key, std::vector<double> values) {
  const bool is_orientation = key.ends_with("orientation");
  if (values.size() < 3 ||
      !(is_orientation || key.ends_with("direction") || key.ends_with("phase") || key == "angle"))
    return 0;
  std::ranges::sort(values);
  const double span = values.back() - values.front(), step = span / static_cast<double>(values.size() - 1);
  const double period = span + step > 270 ? 360 : is_orientation ? 180 : 0;
  return span + 2 * step >= period ? period : 0;
}

bool suits_a_log_axis(std::vector<double> values) {
  std::ranges::sort(values);
  return values.size() > 3 && values[0] > 0 && values.back() >= 8 * values[0] &&
         values.back() - values[values.size() - 2] > 3 * (values[1] - values[0]);
}

class TuningPlots {
 public:
  /// The curves run over the number with the most values; an angle comes first.
  explicit TuningPlots(const Curves& curves) : curves_(curves) {
    std::pair<bool, std::size_t> best{false, 0};
    for (std::size_t key = 0; key < curves.keys.size(); ++key) {
      const std::vector<double> values = numbers_of(key);
      const std::pair rank(period_over(curves.keys[key], values) > 0, values.size());
      if (rank > best) std::tie(best, key_) = std::pair(rank, key);
    }
  }

  void add_to(std::vector<io::Plot>& plots, std::size_t measure) const {
    const Formula& formula = curves_.measures[measure];
    io::Plot plot{fmt::format("{:.70}", formula.text), has_a_key() ? label_of(key_) : "", formula.label};
    std::map<std::string, std::size_t> places;
    for (const Curves::Row& row : curves_.rows) {
      const auto [place, is_new] = places.try_emplace(has_a_key() ? rest_of(row) : "", plot.series.size());
      if (is_new)
        plot.series.push_back(
            {place->first, {}, {}, has_a_key() ? io::Series::kLineAndDots : io::Series::kDots});
      if (!has_a_key()) plot.categories.push_back(rest_of(row));
      add_point(plot.series[place->second], row, measure);
    }
    const std::vector<double> values = has_a_key() ? numbers_of(key_) : std::vector<double>();
    plot.log_x = suits_a_log_axis(values);
    constexpr std::size_t kMostCurves = 12;
    const bool is_a_map = curves_.keys.size() == 2 && numbers_of(0).size() > 1 && numbers_of(1).size() > 1;
    if (is_a_map) add_maps(plots, plot);
    if (is_a_map && plot.series.size() > kMostCurves) return;
    plots.push_back(plot);
    plot.period = has_a_key() ? period_over(curves_.keys[key_], values) : 0;
    if (plot.period > 0) plots.push_back(plot);
  }

 private:
  bool has_a_key() const { return key_ < curves_.keys.size(); }

  std::vector<double> numbers_of(std::size_t key) const {
    std::set<double> values;
    for (const Curves::Row& row : curves_.rows) {
      if (const std::optional<double> number = as_number(row.values[key])) values.insert(*number);
    }
    return {values.begin(), values.end()};
  }

  std::string label_of(std::size_t key) const {
    return curves_.keys[key] + (curves_.units[key].empty() ? "" : ", " + curves_.units[key]);
  }

  std::string rest_of(const Curves::Row& row) const {
    std::vector<std::string> parts(curves_.has_several_stimuli ? 1 : 0, row.stimulus);
    for (std::size_t key = 0; key < curves_.keys.size(); ++key) {
      if (key != key_) parts.push_back(curves_.keys[key] + "=" + trials::to_label(row.values[key]));
    }
    return fmt::format("{}", fmt::join(parts, ", "));
  }

  void add_point(io::Series& series, const Curves::Row& row, std::size_t measure) const {
    const double x =
        has_a_key() ? as_number(row.values[key_]).value_or(0) : static_cast<double>(series.x.size());
    const auto place = std::ranges::upper_bound(series.x, x) - series.x.begin();
    const auto insert = [&](std::vector<double>& values, double value) {
      values.insert(values.begin() + place, value);
    };
    insert(series.x, x);
    insert(series.y, row.means[measure]);
    if (!curves_.has_errors) return;
    insert(series.low, row.means[measure] - row.errors[measure]);
    insert(series.high, row.means[measure] + row.errors[measure]);
  }

  /// One for each stimulus, whose curves are neighbours.
  void add_maps(std::vector<io::Plot>& plots, const io::Plot& curves) const {
    const std::size_t rows = numbers_of(1 - key_).size();
    for (std::size_t first = 0; first < curves.series.size(); first += rows) {
      io::Plot map{.title = curves.title,
                   .x_label = curves.x_label,
                   .y_label = label_of(1 - key_),
                   .map_label = curves.y_label};
      for (std::size_t row = first; row < first + rows; ++row) {
        io::Series& own = map.series.emplace_back(curves.series[row]);
        if (curves_.has_several_stimuli)
          map.title = own.label.substr(0, own.label.find(',')) + ": " + curves.title;
        own.label = own.label.substr(own.label.rfind('=') + 1);
      }
      std::ranges::sort(map.series, {}, [](const io::Series& row) { return std::stod(row.label); });
      plots.push_back(map);
    }
  }

  const Curves& curves_;
  std::size_t key_ = SIZE_MAX;
};

}  // namespace

io::Json to_json(const Curves& curves) {
  io::Json rows = io::Json::array();
  for (const Curves::Row& row : curves.rows) {
    io::Json& json = rows.emplace_back(io::Json::object());
    if (curves.has_several_stimuli) json["stimulus"] = row.stimulus;
    for (std::size_t i = 0; i < curves.keys.size(); ++i)
      std::visit([&](const auto& held) { json[curves.keys[i]] = held; }, row.values[i]);
    for (std::size_t i = 0; i < curves.measures.size(); ++i) {
      json[curves.measures[i].label] = row.means[i];
      if (curves.has_errors) json[curves.measures[i].label + "_error"] = row.errors[i];
    }
  }
  return rows;
}

std::string to_csv(const Curves& curves) {
  std::vector<std::string> cells(curves.has_several_stimuli ? 1 : 0, "stimulus");
  cells.insert(cells.end(), curves.keys.begin(), curves.keys.end());
  for (const Formula& measure : curves.measures) {
    cells.push_back(measure.label);
    if (curves.has_errors) cells.push_back(measure.label + "_error");
  }
  std::string text = fmt::format("{}\n", fmt::join(cells, ","));
  for (const Curves::Row& row : curves.rows) {
    cells.assign(curves.has_several_stimuli ? 1 : 0, row.stimulus);
    for (const Parameters::Value& value : row.values)
      cells.push_back(as_number(value) ? trials::to_label(value) : io::csv_text(trials::to_label(value)));
    for (std::size_t i = 0; i < curves.measures.size(); ++i) {
      cells.push_back(fmt::format("{:.8g}", row.means[i]));
      if (curves.has_errors) cells.push_back(fmt::format("{:.4g}", row.errors[i]));
    }
    text += fmt::format("{}\n", fmt::join(cells, ","));
  }
  return text;
}

std::string to_svg(const Curves& curves) {
  const TuningPlots maker(curves);
  std::vector<io::Plot> plots;
  for (std::size_t measure = 0; measure < curves.measures.size(); ++measure) maker.add_to(plots, measure);
  return io::to_svg(plots);
}

}  // namespace bipole::tuning
