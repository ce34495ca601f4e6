// Tuning curves: the mean of some formulas while a stimulus is shown, for each combination of swept values.
#pragma once

#include "experiments/trials/design.h"
#include "experiments/trials/ensemble.h"
#include "models/looking.h"

namespace bipole::tuning {

struct Request {
  std::string model, preset{};
  std::vector<std::string> stimuli;
  std::vector<std::string> sweeps{}, measures{};  ///< KEY=A,B and LABEL=FORMULA
  /// Applies the user's settings to the parameters of the stimulus and the model.
  std::function<void(Parameters&)> change = [](Parameters&) {};
  std::optional<std::pair<double, double>>
      window{};  ///< in ms from the stimulus's onset; by default all of it
  int repeats = 1;
  trials::Request run{};  ///< with no folder, nothing is written
};

struct Curves {
  struct Row {
    std::string stimulus;
    std::vector<Parameters::Value> values;  ///< of the keys
    std::vector<double> means, errors;      ///< of the measures; the errors are those of the means
  };

  std::vector<std::string> keys{}, units{};
  std::vector<Formula> measures{};
  std::vector<Row> rows{};
  bool has_errors = false;
  bool has_several_stimuli = false;
};

/// Every rank of mpirun takes a share, and only the first gets any rows.
Curves tune(const Request& request, const Listener& listener);

// In tuning_report.cpp.
std::string to_csv(const Curves& curves);
io::Json to_json(const Curves& curves);
std::string to_svg(const Curves& curves);

}  // namespace bipole::tuning
