#pragma once

#include <mutex>

#include "io/figures/plot.h"
#include "io/files.h"
#include "run/recorder.h"

namespace bipole::run {

/// The plot of a recording, in bounded memory. A long one is drawn as the least and the most of each run of
/// rows, so no peak is lost.
class RecordedPlot {
 public:
  explicit RecordedPlot(std::vector<Formula> formulas) : formulas_(std::move(formulas)) {}

  void add(const LoopRecorder::Row& row);
  std::string to_svg() const;

 private:
  struct Bin {
    double place;
    std::vector<float> least, most;
  };
  static void take_in(Bin& bin, const Bin& later);

  std::vector<Formula> formulas_;
  std::vector<Bin> bins_;
  std::int64_t rows_ = 0, rows_a_bin_ = 1;
  bool has_times_ = false;
};

/// recorded.csv and recorded.svg.
class RecordedFiles {
 public:
  static inline const std::vector<std::string> kColumns{"frame", "loop", "time_ms"};

  RecordedFiles(const io::Path& folder, const std::vector<Formula>& formulas);

  void add(const LoopRecorder::Row& row);
  /// Any thread may call it.
  void close();

 private:
  io::Path folder_;
  std::mutex mutex_;
  std::optional<io::AtomicFile> table_;
  RecordedPlot plot_;
};

}  // namespace bipole::run
