// One number from a model's run and from targets, and its gradient.
#pragma once

#include "io/media/frames.h"
#include "models/gradient.h"
#include "models/looking.h"

namespace bipole {

struct Example {
  void add(const Array& frame);
  /// Adds all the frames.
  void read(io::FrameSource& source);
  /// Examples of one form can share a batch.
  std::string form() const;

  int width = 0, height = 0;
  std::vector<std::vector<float>> frames{};
  /// What the loss reads beside the model's names. One with no shape is a number.
  std::map<std::string, Array> targets{};
};

class Loss {
 public:
  /// A free name may end in *, for all that begin so and have a gradient.
  Loss(const Config& config, const std::string& formula, std::vector<std::string> free, Backend& backend,
       std::size_t max_memory);

  /// Plans the memory for `count` examples like this one, and settles the free names. Throws InputError.
  const Differentiator& prepare(const Example& example, int count = 1);
  const std::vector<std::string>& free() const { return free_; }
  void set(const Parameters& parameters);
  std::function<bool()> stop_requested = [] { return false; };

  struct Value {
    double loss = 0;
    std::map<std::string, std::vector<double>>
        slopes{};  ///< by the free names; that by `input` has each frame
  };
  /// For examples of one form, no more than `prepare` has planned for. Throws RunDiverged.
  /// Their `numbers` select the noise.
  std::vector<Value> evaluate(const std::vector<const Example*>& examples, std::vector<float> numbers,
                              bool with_slopes);
  int at_once(const Example& example) const { return batches_.at(example.form()); }

 private:
  Differentiator& wired_for(const Example& example);
  std::vector<compiler::Given> givens_for(const Example& example) const;

  Config plain_, config_;  // the second has the loss as an output
  std::string output_;
  std::vector<std::string> free_, optional_;
  Backend& backend_;
  std::size_t max_memory_;
  std::map<std::string, int> batches_;  // by form, as are the next
  std::map<std::string, std::vector<compiler::Given>> givens_;
  std::map<std::string, std::unique_ptr<Differentiator>> wired_;
  std::vector<float> joined_;  // a batch on its way, kept since fresh pages cost more than the copy
};

}  // namespace bipole
