// The mean loss of some rows at a point, shared among the ranks and kept in a journal.
#pragma once

#include <deque>

#include "experiments/training/descent.h"
#include "experiments/training/examples.h"
#include "experiments/trials/ranks.h"
#include "io/records/journal.h"

namespace bipole::training {

/// A point has each free number in units of its size at the start, so that one rate suits them all.
class Objective {
 public:
  /// Plans each form of example, for batches of up to `batch`. Throws InputError.
  Objective(Loss& loss, Parameters parameters, const Examples& examples, int batch,
            const trials::Ranks& ranks);

  /// Takes over what an earlier run has evaluated. Only the first rank gives a path.
  void open_journal(const io::Path& path);
  void close_journal();

  /// Nothing if the model diverges, or refuses these values. `epoch` selects the noise.
  std::optional<Descent::Slope> evaluate(const Point& point, const std::vector<int>& rows, int epoch,
                                         bool with_gradient);
  Parameters parameters_at(const Point& point) const;

  Point start, low, high;
  std::vector<std::string> keys;  ///< the parameters that hold the free numbers
  std::string last_fault;         ///< why `evaluate` gave nothing

 private:
  /// For each row, its loss and its gradient.
  std::vector<double> own_share(const Point& point, std::vector<int> rows, int epoch, bool with_gradient);

  Loss& loss_;
  Parameters parameters_;
  const Examples& examples_;
  const trials::Ranks& ranks_;
  Point units_;
  std::vector<std::size_t> counts_;  // of each key's numbers
  std::optional<io::Journal> journal_;
  std::deque<std::vector<double>> replayed_;
};

}  // namespace bipole::training
