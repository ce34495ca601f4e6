#include "runtime/finite_check.h"

#include <algorithm>

namespace bipole {

FiniteCheck::FiniteCheck(const std::vector<Item>& items, Workspace& workspace, Program before)
    : workspace_(&workspace) {
  if (items.empty()) return;
  const int trials =
      std::ranges::max(items, {}, [](const Item& item) { return item.field.trials; }).field.trials;
  flags_ = workspace.field({static_cast<int>(items.size()), 1, 1, trials});
  Program search = std::move(before);
  search.emplace_back(op::Fill{.out = flags_});
  for (const Item& item : items) {
    const Field flag = flags_.window(static_cast<int>(names_.size()), 0, 1, 1);
    search.emplace_back(op::Watch{.in = item.field, .raised = flag, .limit = item.limit});
    names_.push_back(item.name);
  }
  search_ = workspace.add(search);
}

Future<std::optional<std::string>> FiniteCheck::check() const {
  if (names_.empty()) return [] { return std::nullopt; };
  workspace_->run(search_);
  const auto flags = std::make_shared<std::vector<float>>(flags_.cells());
  const Future<> future = workspace_->backend().fetch(flags_, flags->data());
  return [this, flags, future]() -> std::optional<std::string> {
    future();
    for (std::size_t item = 0; item < names_.size(); ++item) {
      for (std::size_t at = item; at < flags->size(); at += names_.size()) {
        if ((*flags)[at] != 0) return names_[item];
      }
    }
    return std::nullopt;
  };
}

}  // namespace bipole
