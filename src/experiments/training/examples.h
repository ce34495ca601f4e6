// The rows that a model is fitted to.
#pragma once

#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/stimulus_table.h"
#include "models/loss.h"

namespace bipole::training {

struct Data {
  io::Path table;          ///< or a folder of inputs, with `targets`
  io::Path targets{};      ///< a folder whose files have the inputs' stems
  std::string stimulus{};  ///< a kind, which the table's columns set, in the place of files
  io::ReadOptions reading{};
};

class Examples {
 public:
  /// Reads every row, with the columns that `loss` names. Throws InputError, naming the first bad one.
  Examples(const Data& data, const Config& config, const std::string& loss, const Listener& listener);

  int size() const { return static_cast<int>(rows_.size()); }
  std::shared_ptr<const Example> at(int row) const {
    return row < std::ssize(kept_) ? kept_[row] : std::make_shared<const Example>(read(row));
  }

  struct Row {
    std::string place;  ///< as in "pairs.csv: line 3"
    std::vector<std::string> cells;
    std::string form{}, frames_checksum{};
  };
  const Row& row(int index) const { return rows_[index]; }
  std::string checksum;  ///< of all frames and targets
  double pixels = 0;     ///< in all frames

 private:
  Example read(int row) const;
  void draw(const Row& row, Example& example) const;

  Data data_;
  Parameters of_the_model_;
  std::optional<trials::StimulusTable> files_;
  std::vector<std::string> columns_;
  std::map<std::string, int> targets_;  // their columns
  std::vector<Row> rows_;
  std::vector<std::shared_ptr<const Example>> kept_;  // as many as fit
};

}  // namespace bipole::training
