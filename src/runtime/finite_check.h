#pragma once

#include <optional>
#include <string>

#include "runtime/workspace.h"

namespace bipole {

/// Looks for values that have left their bounds. The search is a routine, and only its flags come back.
class FiniteCheck {
 public:
  struct Item {
    std::string name;
    Field field;
    float limit = FLT_MAX;
  };

  /// It has nothing to watch.
  FiniteCheck() = default;
  /// `before` runs ahead of each search.
  FiniteCheck(const std::vector<Item>& items, Workspace& workspace, Program before = {});

  /// Queues a search of the fields as they are now, for the first with a NaN or a value beyond its limit.
  Future<std::optional<std::string>> check() const;

 private:
  Workspace* workspace_ = nullptr;
  std::vector<std::string> names_;
  Field flags_;  // a column for each item
  Routine search_;
};

}  // namespace bipole
