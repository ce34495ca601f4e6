#pragma once

#include "models/network.h"

namespace bipole::compiler {

/// Another model's output, as equations see it under `name`; and what brings it into their variable.
Given given_from(const std::string& name, const Readable& output);
Program copy_given(const Readable& output, const Field& into, Workspace& workspace);

/// The outputs that the model would give. It takes no memory.
std::vector<Given> planned_givens(const Use& use, const Parameters& parameters, const Shape& image);

/// A model inside a file's. It sees the same image, and runs its own loops before the file's `frame`.
class UsedModel {
 public:
  /// `parameters` are the file's.
  UsedModel(const Use& use, const Parameters& parameters, Input image, Workspace& workspace);

  const std::vector<Given>& givens() const { return givens_; }
  /// `variables` has a field for each of the givens that are wanted.
  void connect(const Field& image, const Field& trial_numbers, const std::map<std::string, Field>& variables,
               const Field& image_slope);
  /// It takes the loops that it would take alone on so many frames.
  void expect_frames(int count);
  /// Fetches its outputs too, once it has a result.
  void step();
  /// As a Network's, with the file's keys.
  bool varies(const std::string& key) const;
  bool accepts(const Parameters& common, const TrialValues& own) const;
  void set(const Parameters& common, const TrialValues& own);

  const std::string& name() const { return use_.name; }
  bool has_result() const { return network_->has_result(); }
  Network& network() const { return *network_; }

 private:
  std::optional<std::string> own_key(const std::string& key) const;
  TrialValues own_values(const TrialValues& outer) const;

  const Use& use_;
  Workspace& workspace_;
  Tape* tape_;
  std::unique_ptr<Network> network_;
  std::vector<Given> givens_;
  int expected_frames_ = INT32_MAX;
  Routine show_;
  std::vector<Routine> fetch_;
};

}  // namespace bipole::compiler
