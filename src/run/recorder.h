#pragma once

#include "models/looking.h"
#include "models/simulation.h"

namespace bipole::run {

/// Takes the values of some formulas after every loop. They gather on the back end, so a GPU seldom waits.
class LoopRecorder {
 public:
  struct Row {
    std::int64_t frame = 0, loop = 0;
    double time_ms = NAN;
    std::vector<float> values{};
  };
  using Take = std::function<void(const Row&)>;

  /// The model has the outputs that `with_outputs` makes of so many formulas.
  LoopRecorder(Simulation& simulation, int formulas, Take take);

  void record(const Row& when);
  /// Hands over the rows that have gathered.
  void flush();

 private:
  Network& network_;
  Workspace workspace_;
  Take take_;
  Field values_;
  Routine rewind_;
  std::vector<std::pair<const Readable*, Routine>> records_;
  std::vector<Row> waiting_;
};

}  // namespace bipole::run
