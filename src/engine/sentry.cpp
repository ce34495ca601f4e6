#include "engine/sentry.h"

#include <algorithm>

namespace bipole {

Sentry::Sentry(const std::vector<Post>& posts, Workspace& workspace, Program before)
    : workspace_(&workspace) {
  if (posts.empty()) return;
  const int trials =
      std::ranges::max(posts, {}, [](const Post& post) { return post.field.trials; }).field.trials;
  flags_ = workspace.field({static_cast<int>(posts.size()), 1, 1, trials});
  Program search = std::move(before);
  search.emplace_back(op::Fill{.out = flags_});
  for (const Post& post : posts) {
    const Field flag = flags_.window(static_cast<int>(names_.size()), 0, 1, 1);
    search.emplace_back(op::Watch{.in = post.field, .raised = flag, .limit = post.limit});
    names_.push_back(post.name);
  }
  search_ = workspace.add(search);
}

Sentry::Verdict Sentry::look() const {
  if (names_.empty()) return [] { return std::nullopt; };
  workspace_->run(search_);
  const auto flags = std::make_shared<std::vector<float>>(flags_.cells());
  const Arrival arrival = workspace_->backend().fetch(flags_, flags->data());
  return [this, flags, arrival]() -> std::optional<std::string> {
    arrival();
    for (std::size_t post = 0; post < names_.size(); ++post) {
      for (std::size_t at = post; at < flags->size(); at += names_.size()) {
        if ((*flags)[at] != 0) return names_[post];
      }
    }
    return std::nullopt;
  };
}

}  // namespace bipole
