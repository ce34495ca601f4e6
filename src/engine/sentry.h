#pragma once

#include <optional>
#include <string>

#include "engine/workspace.h"

namespace bipole {

/// Looks for values that have left their bounds. The search is a routine, and only its flags come back.
class Sentry {
 public:
  struct Post {
    std::string name;
    Field field;
    float limit = FLT_MAX;
  };
  /// Waits for the flags. It gives the first post with a NaN or a value beyond its limit, if there is one.
  using Verdict = std::function<std::optional<std::string>()>;

  /// It has nothing to watch.
  Sentry() = default;
  /// `before` runs ahead of each search.
  Sentry(const std::vector<Post>& posts, Workspace& workspace, Program before = {});

  /// Queues a search of the fields as they are now.
  Verdict look() const;

 private:
  Workspace* workspace_ = nullptr;
  std::vector<std::string> names_;
  Field flags_;  // a column for each post
  Routine search_;
};

}  // namespace bipole
