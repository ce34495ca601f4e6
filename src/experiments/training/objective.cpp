#include "experiments/training/objective.h"

#include <fmt/format.h>

#include "io/records/json.h"
#include "language/mistake.h"
#include "runtime/checksum.h"

namespace bipole::training {

Objective::Objective(Loss& loss, Parameters parameters, const Examples& examples, int batch,
                     const trials::Ranks& ranks)
    : loss_(loss), parameters_(std::move(parameters)), examples_(examples), ranks_(ranks) {
  std::map<std::string, std::vector<int>> alike;
  for (int row = 0; row < examples.size(); ++row) alike[examples.row(row).form].push_back(row);
  for (const auto& [form, rows] : alike) {
    const int count = std::min(batch, static_cast<int>(rows.size()));
    const std::shared_ptr<const Example> example = examples.at(rows[0]);
    const auto prepare = [&] { loss.prepare(*example, count); };
    // A form that few rows have is likely to be those rows' fault.
    alike.size() > 1 ? compiler::in_file(examples.row(rows[0]).place, prepare) : prepare();
  }
  const Differentiator& model = loss.prepare(*examples.at(0));
  for (const std::string& name : loss.free()) {
    const std::string& key = keys.emplace_back(parameter_for(parameters_, name));
    const Parameters::Entry& entry = *std::ranges::find(parameters_.entries(), key, &Parameters::Entry::key);
    const std::vector<double> numbers = model.numbers_of(name);
    const auto count = static_cast<double>(counts_.emplace_back(numbers.size()));
    double unit = std::sqrt(std::inner_product(numbers.begin(), numbers.end(), numbers.begin(), 0.0) / count);
    if (unit == 0) unit = std::min(1.0, entry.high - entry.low) / std::sqrt(count);
    if (unit == 0) throw InputError(fmt::format("the range of '{}' leaves it no freedom", name));
    for (const double number : numbers) {
      units_.push_back(unit);
      start.push_back(number / unit);
      low.push_back(entry.low / unit);
      high.push_back(entry.high / unit);
    }
  }
}

Parameters Objective::parameters_at(const Point& point) const {
  Parameters parameters = parameters_;
  std::size_t next = 0;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const Parameters::Entry& entry =
        *std::ranges::find(parameters_.entries(), keys[i], &Parameters::Entry::key);
    Parameters::List numbers;
    for (; numbers.size() < counts_[i]; ++next)
      numbers.push_back(std::clamp(point[next] * units_[next], entry.low, entry.high));
    std::holds_alternative<double>(entry.value) ? parameters.set(keys[i], numbers[0])
                                                : parameters.set(keys[i], numbers);
  }
  return parameters;
}

void Objective::open_journal(const io::Path& path) {
  const std::vector<double> count = ranks_.on_the_first([&] {
    journal_.emplace(path, "", [&](const std::string& line) {
      const std::size_t space = line.find(' ');
      const std::string numbers = line.substr(space + 1, line.rfind(']') - space);
      if (line.substr(0, space) != checksum_of(numbers)) return io::Journal::Line::kCutOff;
      io::Json::parse(numbers).get_to(replayed_.emplace_back());
      return io::Journal::Line::kKept;
    });
    return std::vector{static_cast<double>(replayed_.size())};
  });
  replayed_.resize(static_cast<std::size_t>(count[0]));
  for (std::vector<double>& step : replayed_) step = ranks_.on_the_first([&] { return step; });
}

void Objective::close_journal() {
  if (journal_) journal_->close();
}

std::vector<double> Objective::own_share(const Point& point, std::vector<int> rows, int epoch,
                                         bool with_gradient) {
  const auto edge = [&](int rank) { return rows.begin() + std::ssize(rows) * rank / ranks_.count(); };
  rows = std::vector(edge(ranks_.rank()), edge(ranks_.rank() + 1));
  std::vector<double> numbers;
  try {
    loss_.set(parameters_at(point));
    for (std::size_t next = 0; next < rows.size();) {
      std::vector<std::shared_ptr<const Example>> held;
      std::vector<const Example*> batch;
      std::vector<float> trials;
      do {
        batch.push_back(held.emplace_back(examples_.at(rows[next])).get());
        trials.push_back(
            static_cast<float>((std::int64_t{epoch} * examples_.size() + rows[next++]) % kMostTrials));
      } while (next < rows.size() && examples_.row(rows[next]).form == batch[0]->form() &&
               std::ssize(batch) < loss_.at_once(*batch[0]));
      for (const Loss::Value& value : loss_.evaluate(batch, trials, with_gradient)) {
        numbers.push_back(value.loss);
        if (!with_gradient) continue;
        for (const std::string& name : loss_.free())
          std::ranges::copy(value.slopes.at(name), std::back_inserter(numbers));
      }
    }
    return numbers;
  } catch (const RunDiverged& error) {
    last_fault = error.what();
  } catch (const InputError& error) {
    last_fault = error.what();
  }
  return {NAN};
}

std::optional<Descent::Slope> Objective::evaluate(const Point& point, const std::vector<int>& rows, int epoch,
                                                  bool with_gradient) {
  std::vector<double> mean;
  if (!replayed_.empty()) {
    mean = std::move(replayed_.front());
    replayed_.pop_front();
  } else {
    std::vector<int> sorted = rows;
    std::ranges::stable_sort(sorted, {}, [&](int row) { return examples_.row(row).form; });
    const std::vector<double> all =
        ranks_.together([&] { return own_share(point, sorted, epoch, with_gradient); });
    // The rows are summed in one order, however many ranks there are.
    if (std::ranges::none_of(all, [](double number) { return std::isnan(number); })) {
      mean.resize(1 + (with_gradient ? point.size() : 0));
      for (std::size_t i = 0; i < all.size(); ++i)
        mean[i % mean.size()] += all[i] / static_cast<double>(rows.size());
    }
    const std::string text = io::Json(mean).dump();
    if (journal_ && (!mean.empty() || point != start))
      journal_->append(fmt::format("{} {}\n", checksum_of(text), text));
  }
  if (mean.empty()) return std::nullopt;
  Descent::Slope slope{mean[0], {mean.begin() + 1, mean.end()}};
  std::ranges::transform(slope.gradient, units_, slope.gradient.begin(), std::multiplies<>());
  return slope;
}

}  // namespace bipole::training
