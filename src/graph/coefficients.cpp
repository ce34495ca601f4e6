#include "graph/coefficients.h"

#include <cmath>

#include "bipole/error.h"

namespace bipole::compiler {
namespace {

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

/// Each table is one upload, so they grow.
const float* Coefficients::add(const std::vector<Scalar>& scalars, Tables& tables) {
  constexpr std::size_t kFirstRows = 48;
  if (const auto found = tables.known.find(scalars); found != tables.known.end()) return found->second;
  std::vector<Table>& all = tables.all;
  if (all.empty() || all.back().rows.size() + scalars.size() > all.back().room) {
    const std::size_t room = std::max(scalars.size(), all.empty() ? kFirstRows : 2 * all.back().room);
    all.push_back(
        {.data = workspace_.arena(static_cast<std::int64_t>(room), tables.columns).data, .room = room});
  }
  Table& table = all.back();
  const float* first = table.data == nullptr ? nullptr : table.data + table.rows.size() * tables.columns;
  table.rows.insert(table.rows.end(), scalars.begin(), scalars.end());
  return tables.known[scalars] = first;
}

Coefficient Coefficients::of(const Scalar& scalar) {
  Coefficient coefficient(static_cast<float>(scalar.value));
  if (scalar.varies()) coefficient.of_trials = rows({scalar});
  return coefficient;
}

template <class Visit>
void Coefficients::for_each_run(const Parameters& common, const TrialValues& own, const Visit& visit) const {
  std::vector<std::span<const Parameters::Value>> sources;
  for (auto entry = common.entries().begin(); const Formulas::Input& input : formulas.inputs()) {
    if (entry->key != input.key)
      entry = std::ranges::find(common.entries(), input.key, &Parameters::Entry::key);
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
    for (const Table& table : of_each_trial_.all) {
      for (const Scalar& row : table.rows) suits = suits && !std::isnan(value_in(values, row));
    }
  });
  return suits;
}

void Coefficients::upload(const Parameters& common, const TrialValues& own) {
  std::vector<std::tuple<const Table*, int, std::vector<float>>> filled;
  for (const Tables* tables : {&of_each_trial_, &of_all_trials_}) {
    for (const Table& table : tables->all) {
      if (table.data != nullptr)
        filled.emplace_back(&table, tables->columns, table.rows.size() * tables->columns);
    }
  }
  if (filled.empty()) return;
  for_each_run(common, own, [&](int first, int end, const std::vector<double>& values) {
    for (auto& [table, columns, numbers] : filled) {
      for (std::size_t row = 0; row < table->rows.size() && first < columns; ++row)
        std::fill_n(&numbers[row * columns + first], std::min(end, columns) - first,
                    static_cast<float>(value_in(values, table->rows[row])));
    }
  });
  for (const auto& [table, columns, numbers] : filled)
    workspace_.backend().write(table->data, numbers.data(), numbers.size() * sizeof(float));
}

}  // namespace bipole::compiler
