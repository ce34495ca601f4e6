#pragma once

#include <optional>

#include "bench/recorder.h"
#include "bench/roofline.h"
#include "bipole/model.h"
#include "runtime/listener.h"

namespace bipole::bench {

/// A result against a known answer.
struct Check {
  std::string what{};
  double value = 0, bound = 0;
  bool passed() const { return value <= bound; }
};

struct Row {
  std::string name;
  double seconds = 0;  ///< the median
  double spread = 0;   ///< see Timing
  double pixels = 0;
  double memory = 0;  ///< bytes that the work holds
  Check check{};
  std::vector<Recorder::Entry> operations{};
  std::optional<double> share_of_time{};  ///< of a kernel in its model
  std::optional<bool> chosen{};           ///< whether the engine's rule takes this method
};

/// A row's work, and the time that it would take at the roofline.
struct Limit {
  Limit(const Row& row, const Roofline& roofline);

  Cost cost;
  /// In the operations that arithmetic limits, and in those that memory does.
  double arithmetic_seconds = 0, memory_seconds = 0;
  double share;  ///< of the row's time
};

struct Case;

/// Times work and sets it beside the device's limits.
class Meter {
 public:
  Meter(Backend& backend, const Listener& listener) : device(backend), listener_(listener) {}

  /// The limits are measured before, between and after the cases.
  void run(const std::vector<Case>& cases);

  /// Adds `row`, with the time and cost of `work` and the check that follows it. With `by_kernel`, each
  /// kernel of the work gets a row too.
  void measure(Row row, Recorder& recorder, const std::function<void()>& work,
               const std::function<Check()>& check, bool by_kernel = false);

  Backend& device;
  Roofline roofline;
  std::vector<Row> rows;

 private:
  const Listener& listener_;
};

struct Case {
  std::string name;
  std::function<void(const std::string& name, Meter&)> run;
};

inline const std::vector<std::pair<std::string, Shape>> kFrameSizes{
    {"480p", {854, 480}}, {"720p", {1280, 720}}, {"1080p", {1920, 1080}}, {"4k", {3840, 2160}}};
inline const std::vector<int> kBatches{1, 10, 100, 1000};

void add_convolution_cases(std::vector<Case>& cases);
void add_model_cases(std::vector<Case>& cases);
/// One frame of any model with its loops, on moving noise.
Case frame_case(const Config& config, const Shape& size);

}  // namespace bipole::bench
