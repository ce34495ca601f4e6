#pragma once

#include "experiments/papers/lab.h"
#include "io/figures/plot.h"

namespace bipole::papers {

/// A study's measures over several seeds. Intervals are Student's, at 95%.
class Sample {
 public:
  explicit Sample(std::vector<const Measures*> seeds) : seeds_(std::move(seeds)) {}

  int seeds() const { return static_cast<int>(seeds_.size()); }
  bool has(const std::string& name) const { return seeds_[0]->values.contains(name); }
  /// The means. A value that is NaN for more than half of the seeds is NaN.
  Values operator[](const std::string& name) const;
  double at(const std::string& name, std::size_t index = 0) const { return estimate(name, index).mean; }
  /// Each seed's own.
  Values each(const std::string& name, std::size_t index) const;

  /// As in "0.22 ± 0.01".
  std::string text(const std::string& name, int decimals, std::size_t index = 0) const;
  /// As in "V1 0.22 ± 0.01, V2 0.31 ± 0.02", from the value at `first` on.
  std::string text(const std::string& name, int decimals, const std::vector<std::string>& labels,
                   std::size_t first = 0) const;
  /// With error bars; or, for a line alone, a band.
  io::Series series(const std::string& label, const std::string& name, const Values& x,
                    io::Series::Style style = io::Series::kLineAndDots) const;
  /// The same for a probability, whose intervals end at one.
  io::Series shares(const std::string& label, const std::string& name, const Values& x,
                    io::Series::Style style = io::Series::kLineAndDots) const;

 private:
  struct Estimate {
    double mean, margin;
  };
  Estimate estimate(const std::string& name, std::size_t index) const;

  std::vector<const Measures*> seeds_;
};

}  // namespace bipole::papers
