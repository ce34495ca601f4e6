#pragma once

#include "models/files/model_file.h"

namespace bipole::files {

/// A model inside a file's. It sees the same image, and runs its own loops before the file's `frame`.
class UsedModel {
 public:
  /// `parameters` are the file's.
  UsedModel(const Use& use, const Parameters& parameters, const Shape& image, Workspace& workspace);

  const std::vector<Given>& givens() const { return givens_; }
  /// `variables` has a field for each of the givens that are wanted.
  void connect(const Field& image, const Field& trial_numbers, const std::map<std::string, Field>& variables);
  /// Returns whether the variables hold a result.
  bool step();

  const std::string& name() const { return name_; }
  Network& network() { return *network_; }

 private:
  std::string name_;
  Workspace& workspace_;
  std::unique_ptr<Network> network_;
  std::vector<Given> givens_;
  int loops_ = 1;
  Step show_;
  std::vector<Step> fetch_;
};

}  // namespace bipole::files
