#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "kernels/cuda/generated/kernel.h"
#include "kernels/cuda/runtime.h"
#include "runtime/field.h"

namespace bipole::cuda {

/// Library plans, by their sizes. They are made while planning and live as long as the back end.
using PlanCache = std::map<std::array<std::int64_t, 8>, std::shared_ptr<void>>;

/// One kernel's launch.
struct Step {
  std::function<void(cudaStream_t)> launch;
  /// If the driver can compile it, this kernel takes the place of `launch`.
  std::function<GeneratedKernel()> generate{};
};

/// Collects the steps of some operations. A planning queue only records the work area that they need.
class Queue {
 public:
  explicit Queue(PlanCache* plans) : plans_(plans) {}
  Queue(void* work, PlanCache* plans) : plans_(plans), work_(static_cast<float*>(work)), planning_(false) {}

  std::shared_ptr<void>& cached(const PlanCache::key_type& key) { return (*plans_)[key]; }

  /// Memory that is an operation's own until the next one starts.
  float* work(std::size_t floats) {
    work_floats_ = std::max(work_floats_, kept_floats + floats);
    return work_ == nullptr ? nullptr : work_ + kept_floats;
  }
  std::size_t kept_floats = 0;  ///< see KeptField

  void add(Step step) { steps_.push_back(std::move(step)); }
  Step& last_step() { return steps_.back(); }
  const std::vector<Step>& steps() const { return steps_; }

  bool planning() const { return planning_; }
  std::size_t work_floats() const { return work_floats_; }

 private:
  PlanCache* plans_;
  float* work_ = nullptr;
  std::size_t work_floats_ = 0;
  bool planning_ = true;
  std::vector<Step> steps_;
};

}  // namespace bipole::cuda
