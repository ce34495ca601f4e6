// Fitting a model's parameters and kernels by gradient.
#pragma once

#include "bipole/resources.h"
#include "experiments/training/examples.h"
#include "io/records/json.h"

namespace bipole::training {

struct Settings {
  std::string loss{};
  std::string method = "auto";
  int epochs = 0, patience = 10, batch = 8;  ///< 0 epochs are as many as suit the method
  double rate = 0.03, hold_out = 0.2;
  std::vector<std::string> free{}, measures{};
};

struct Request {
  Config config;
  Data data;
  Settings settings;
  std::optional<std::pair<double, double>> window{};  ///< of the measures, in ms
  int seed = 0;
  io::Path folder{};
  Resources resources{};
  bool force = false, alone = false;
  std::vector<io::Path> inputs{};  ///< which must not be overwritten
};

/// Gives a summary, on the first rank alone.
io::Json train(const Request& request, const Listener& listener);

}  // namespace bipole::training
