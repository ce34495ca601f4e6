#pragma once

#include <functional>
#include <span>

#include "models/network.h"

namespace bipole {

/// A network with its back end and memory, and the checks at its door. `Model` is its public face.
class Simulation {
 public:
  /// Host memory that the caller will need beside the model's, given what can be read.
  using HostNeed = std::function<std::size_t(const std::vector<Output>&)>;

  Simulation(const Config& config, const Shape& input, std::unique_ptr<Backend> backend,
             std::size_t max_memory = 0, const HostNeed& host_need = nullptr);

  bool step(std::span<const float> frame);
  void iterate(int loops);
  void reset();
  /// Throws if any area holds a NaN or an infinity.
  void check();
  /// With more than one trial, the array has a leading axis for them.
  void read(const std::string& name, Array& into);

  const std::vector<Output>& outputs() const { return outputs_; }
  Backend& backend() { return *backend_; }
  Network& network() { return *network_; }
  /// The whole plan: the model's memory and the caller's.
  std::size_t memory() const { return memory_; }

 private:
  void require_result() const;

  Shape input_;
  std::unique_ptr<Backend> backend_;
  Workspace workspace_;
  std::unique_ptr<Network> network_;
  std::vector<Output> outputs_;
  std::size_t memory_ = 0;
  std::int64_t loops_ = 0;
  std::int64_t checked_loops_ = 0;
};

}  // namespace bipole
