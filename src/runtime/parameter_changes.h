#pragma once

#include <algorithm>
#include <map>

#include "bipole/parameters.h"

namespace bipole {

/// A parameter as the kernels take it.
inline float as_float(const Parameters& parameters, const std::string& key) {
  return static_cast<float>(parameters.real(key));
}

/// `parameters` with some values changed.
inline Parameters with(Parameters parameters,
                       const std::vector<std::pair<std::string, Parameters::Value>>& changes) {
  for (const auto& [key, value] : changes) parameters.set(key, value);
  return parameters;
}

/// `parameters` with the values of those keys that `source` has too.
inline Parameters with_values_of(Parameters parameters, const Parameters& source) {
  for (const Parameters::Entry& entry : source.entries()) {
    if (parameters.has(entry.key)) parameters.set(entry.key, entry.value);
  }
  return parameters;
}

/// Of a key that `parameters` has.
inline const Parameters::Value& value_of(const Parameters& parameters, const std::string& key) {
  return std::ranges::find(parameters.entries(), key, &Parameters::Entry::key)->value;
}

/// For some keys, a value for each trial of a batch.
using TrialValues = std::map<std::string, std::vector<Parameters::Value>>;

/// Checks each value. `common` gets the first.
inline void set_for_trials(const std::string& key, std::vector<Parameters::Value> values, Parameters& common,
                           TrialValues& own) {
  for (auto value = values.rbegin(); value != values.rend(); ++value) {
    common.set(key, *value);
    *value = value_of(common, key);
  }
  own[key] = std::move(values);
}

}  // namespace bipole
