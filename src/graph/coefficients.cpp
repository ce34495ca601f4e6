#include "graph/coefficients.h"

#include <cmath>

#include "bipole/error.h"

namespace bipole::compiler {
namespace {

constexpr std::size_t kRowsInATable = 48;

double number_at(const Parameters::Value& value, int index) {
  const auto* list = std::get_if<Parameters::List>(&value);
  return list != nullptr ? (*list)[index] : std::get<double>(value);
}

}  // namespace

Coefficients::Coefficients(const Graph& graph, int trials, Workspace& workspace)
    : formulas(graph.formulas), trials_(trials), workspace_(workspace) {
  for (const Requirement& requirement : graph.requirements) {
    for (const Scalar& test : graph.nodes[requirement.test].as<node::Numbers>()->values)
      if (test.varies()) requirements_.emplace_back(test, requirement);
  }
}

const float* Coefficients::rows(const std::vector<Scalar>& scalars) {
  if (const auto found = known_.find(scalars); found != known_.end()) return found->second;
  if (tables_.empty() || tables_.back().rows.size() + scalars.size() > kRowsInATable)
    tables_.push_back({.data = workspace_.arena(kRowsInATable, trials_).data, .rows = {}});
  Table& table = tables_.back();
  const float* first = table.data == nullptr ? nullptr : table.data + table.rows.size() * trials_;
  table.rows.insert(table.rows.end(), scalars.begin(), scalars.end());
  return known_[scalars] = first;
}

Coefficient Coefficients::of(const Scalar& scalar) {
  Coefficient coefficient(static_cast<float>(scalar.value));
  if (scalar.varies()) coefficient.of_trials = rows({scalar});
  return coefficient;
}

template <class Visit>
void Coefficients::for_each_run(const Parameters& common, const TrialValues& own, const Visit& visit) const {
  std::vector<std::span<const Parameters::Value>> sources;
  for (const Formulas::Input& input : formulas.inputs()) {
    const auto entry = std::ranges::find(common.entries(), input.key, &Parameters::Entry::key);
    sources.push_back(own.contains(input.key) ? std::span(own.at(input.key)) : std::span(&entry->value, 1));
  }
  const auto inputs_of = [&](int trial) {
    std::vector<double> inputs(sources.size());
    for (std::size_t i = 0; i < inputs.size(); ++i)
      inputs[i] = number_at(sources[i][trial % sources[i].size()], formulas.inputs()[i].index);
    return inputs;
  };
  for (int first = 0, end = 0; first < trials_; first = end) {
    const std::vector<double> inputs = inputs_of(first);
    for (end = own.empty() ? trials_ : first + 1; end < trials_ && inputs_of(end) == inputs;) ++end;
    visit(first, end, formulas.evaluate(inputs));
  }
}

bool Coefficients::accept(const Parameters& common, const TrialValues& own) const {
  bool suits = true;
  for_each_run(common, own, [&](int /*first*/, int /*end*/, const std::vector<double>& values) {
    for (const auto& [test, requirement] : requirements_) {
      if ((value_in(values, test) != 0) == requirement.outcome) continue;
      // A later `require` may stand in a branch that is no longer chosen.
      if (suits && !requirement.message.empty()) throw InputError(requirement.message);
      suits = false;
    }
    suits = suits && formulas.guards_hold(values);
    for (const Table& table : tables_) {
      for (const Scalar& row : table.rows) suits = suits && !std::isnan(value_in(values, row));
    }
  });
  return suits;
}

void Coefficients::upload(const Parameters& common, const TrialValues& own) {
  if (tables_.empty() || tables_.front().data == nullptr) return;
  const std::size_t floats = kRowsInATable * trials_;
  std::vector<float> all(tables_.size() * floats);
  for_each_run(common, own, [&](int first, int end, const std::vector<double>& values) {
    for (std::size_t table = 0; table < tables_.size(); ++table) {
      for (std::size_t place = table * floats; const Scalar& row : tables_[table].rows) {
        std::fill_n(&all[place + first], end - first, static_cast<float>(value_in(values, row)));
        place += trials_;
      }
    }
  });
  for (std::size_t table = 0; table < tables_.size(); ++table)
    workspace_.backend().write(tables_[table].data, &all[table * floats], floats * sizeof(float));
}

}  // namespace bipole::compiler
