#include "experiments/trials/design.h"

#include <fmt/format.h>

#include <algorithm>

#include "bipole/error.h"
#include "io/tables/csv.h"
#include "models/network.h"

namespace bipole::trials {
namespace {

constexpr std::int64_t kMostSettings = 10'000;

/// FIRST:LAST:STEP, where the step may be left out, becomes its numbers. Any other item stays as it is.
std::vector<std::string> spelled_out(const std::string& item) {
  std::vector<double> parts;
  for (const io::CsvRow& row : io::split_csv(item, ':')) {
    for (const std::string& cell : row.cells) parts.push_back(io::number_in(cell).value_or(NAN));
  }
  if (item.find(':') == std::string::npos) return {item};
  const double step = parts.size() == 3 ? parts[2] : 1;
  const double count =
      parts.size() == 2 || parts.size() == 3 ? std::floor((parts[1] - parts[0]) / step + 1e-9) + 1 : NAN;
  if (!(count >= 1 && count <= kMostSettings))
    throw InputError(fmt::format("`sweep` takes a range as FIRST:LAST:STEP, with at most {} values, not '{}'",
                                 kMostSettings, item));
  std::vector<std::string> items(static_cast<std::size_t>(count));
  for (int i = 0; i < std::ssize(items); ++i) {
    const double value = parts[0] + i * step;
    items[i] = fmt::format("{:.12g}", std::abs(value) < 1e-9 * std::abs(step) ? 0 : value);
  }
  return items;
}

Design::Sweep parse_sweep(const std::string& text, Parameters parameters) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError("`sweep` takes KEY=A,B,C, not '" + text + "'");
  Design::Sweep sweep{text.substr(0, equals), {}};
  std::string item;
  for (const char c : text.substr(equals + 1) + ',') {
    if (c != ',' || std::ranges::count(item, '[') > std::ranges::count(item, ']')) {
      item += c;
      continue;
    }
    for (const std::string& each : spelled_out(std::exchange(item, ""))) {
      parameters.parse(sweep.key, each);
      const Parameters::Value& value = value_of(parameters, sweep.key);
      if (std::ranges::count(sweep.values, value) > 0)
        throw InputError(fmt::format("`sweep={}` has the value {} twice", sweep.key, to_label(value)));
      sweep.values.push_back(value);
    }
  }
  if (!item.empty()) throw InputError("`sweep` " + sweep.key + " has a '[' without its ']'");
  return sweep;
}

void check_total(std::int64_t trials, std::int64_t conditions) {
  if (trials < 1 || trials > kMostTrials / conditions)
    throw InputError("`trials` must be at least 1, and at most 16 million over all conditions");
}

}  // namespace

Design::Design(const ExperimentKind& experiment, std::string preset_name, Parameters fixed,
               const std::optional<std::vector<std::string>>& sweep_texts, std::int64_t trials_each)
    : kind(experiment), preset(std::move(preset_name)), base(std::move(fixed)), trials(trials_each) {
  check_total(trials, conditions());
  if (sweep_texts) {
    for (const std::string& text : *sweep_texts) add_sweep(text);
    return;
  }
  if (kind.default_sweep.empty()) return;
  omits_usual_sweep = base.was_set(kind.default_sweep.substr(0, kind.default_sweep.find('=')));
  if (!omits_usual_sweep) add_sweep(kind.default_sweep);
}

void Design::add_sweep(const std::string& text) {
  const Sweep sweep = parse_sweep(text, base);
  if (std::ranges::count(sweeps, sweep.key, &Sweep::key) > 0)
    throw InputError("`sweep` names '" + sweep.key + "' twice");
  sweeps.push_back(sweep);
  settings_ *= std::ssize(sweep.values);
  if (settings_ > kMostSettings) throw InputError("`sweep` gives more than 10000 conditions");
  check_total(trials, conditions());
}

void Design::list_settings(const std::vector<std::string>& keys,
                           const std::vector<std::vector<std::string>>& rows) {
  if (std::ssize(rows) > kMostSettings) throw InputError("there are more than 10000 conditions");
  Parameters parameters = base;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    Sweep& sweep = sweeps.emplace_back(Sweep{keys[i], {}});
    for (const std::vector<std::string>& row : rows) {
      parameters.parse(keys[i], row[i]);
      sweep.values.push_back(value_of(parameters, keys[i]));
    }
  }
  settings_ = std::ssize(rows);
  is_listed_ = true;
  check_total(trials, conditions());
}

const Parameters::Value& Design::value(std::int64_t condition, std::size_t sweep) const {
  condition /= rows();
  for (std::size_t later = sweep + 1; later < sweeps.size() && !is_listed_; ++later)
    condition /= std::ssize(sweeps[later].values);
  return sweeps[sweep].values[condition % std::ssize(sweeps[sweep].values)];
}

Parameters Design::parameters(std::int64_t condition) const {
  Parameters parameters = base;
  for (std::size_t i = 0; i < sweeps.size(); ++i) parameters.set(sweeps[i].key, value(condition, i));
  return parameters;
}

void Design::check_columns() const {
  if (!kind.table) return;
  for (const std::string& column : kind.table->columns) {
    if (column == "seed" || !base.has(column)) continue;
    throw InputError(
        fmt::format("{0}: the column '{1}' has a parameter's name, but a column sets nothing; rename it if "
                    "it only describes "
                    "the stimuli, or else take it out and give `sweep={1}=A,B`",
                    kind.table->name(), column));
  }
}

bool Design::is_timed() const {
  if (kind.task->decides_itself) return true;
  return base.real("bound") > 0 || std::ranges::count(sweeps, "bound", &Sweep::key) > 0;
}

std::string to_label(const Parameters::Value& value) {
  return std::visit(
      []<class Type>(const Type& held) {
        if constexpr (std::is_same_v<Type, Parameters::List>) {
          return fmt::format("[{}]", fmt::join(held, " "));
        } else {
          return fmt::format("{}", held);
        }
      },
      value);
}

}  // namespace bipole::trials
