#pragma once

#include <functional>

#include "bipole/circuit.h"
#include "models/network.h"

namespace bipole {

struct Circuit::Node {
  int features = 1;
  int shrink = 1;  ///< cells of the layer that is read, for each of this one's
  /// From the field that is read to this layer's. An area has none, and neither has an output.
  std::function<Program(const Field& in, const Field& out, Workspace&)> wire{};
  std::string name{}, feedback{};
  bool is_area = false;
  std::size_t source = 0;
};

inline constexpr const char* kAttentionName = "attention";

std::unique_ptr<Network> wire_circuit(const Circuit& circuit, const Parameters& parameters,
                                      const Input& input, Workspace& workspace);

}  // namespace bipole
