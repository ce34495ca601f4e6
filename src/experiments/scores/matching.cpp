// Shortest augmenting paths, one row at a time (Jonker & Volgenant 1987).
#include "experiments/scores/matching.h"

#include <climits>
#include <queue>

namespace bipole::scores {
namespace {

class Matching {
 public:
  Matching(const std::vector<std::vector<Offer>>& rows, int columns, int cost_of_none)
      : offers_(rows),
        cost_of_none_(cost_of_none),
        columns_(columns),
        taken_(rows.size(), {.column = -1, .cost = 0}) {}

  /// The path ends at a free column, or at a row that gives up its own.
  void add(int row) {
    open_ = {};
    end_ = {.length = INT_MAX};
    reach_from(row, 0);
    while (!open_.empty() && open_.top().first < end_.length) {
      const auto [length, number] = open_.top();
      open_.pop();
      const Column& column = columns_[number];
      if (length == column.length)
        reach_from(column.owner, length - taken_[column.owner].cost - column.price);
    }
    augment();
    for (const int number : reached_) {
      Column& column = columns_[number];
      if (column.length < end_.length) column.price += end_.length - column.length;
      column.length = INT_MAX;
    }
    reached_.clear();
  }

  int column_of(int row) const { return taken_[row].column; }

 private:
  struct Column {
    int owner = -1;
    int price = 0;
    int length = INT_MAX;  // of the shortest path to it,
    int row = -1;          // whose last step is this row's offer
    int cost = 0;
  };
  struct End {
    int length = 0;
    int row = -1;
    Offer offer{.column = -1, .cost = 0};
  };
  using Entry = std::pair<int, int>;  // a length, and its column

  void reach_from(int row, int start) {
    if (start + cost_of_none_ < end_.length) end_ = {.length = start + cost_of_none_, .row = row};
    for (const Offer& offer : offers_[row]) {
      Column& column = columns_[offer.column];
      const int length = start + offer.cost + column.price;
      if (length >= column.length || length >= end_.length) continue;
      if (column.owner < 0) {
        end_ = {.length = length, .row = row, .offer = offer};
        continue;
      }
      if (column.length == INT_MAX) reached_.push_back(offer.column);
      column.length = length;
      column.row = row;
      column.cost = offer.cost;
      open_.emplace(length, offer.column);
    }
  }

  void augment() {
    int row = end_.row;
    for (Offer offer = end_.offer;;) {
      const int given_up = taken_[row].column;
      taken_[row] = offer;
      if (offer.column >= 0) columns_[offer.column].owner = row;
      if (given_up < 0) return;
      row = columns_[given_up].row;
      offer = {.column = given_up, .cost = columns_[given_up].cost};
    }
  }

  const std::vector<std::vector<Offer>>& offers_;
  int cost_of_none_;
  std::vector<Column> columns_;
  std::vector<Offer> taken_;
  std::vector<int> reached_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open_;
  End end_;
};

}  // namespace

std::vector<int> cheapest_matching(const std::vector<std::vector<Offer>>& rows, int columns,
                                   int cost_of_none) {
  Matching matching(rows, columns, cost_of_none);
  const auto count = static_cast<int>(rows.size());
  for (int row = 0; row < count; ++row) matching.add(row);
  std::vector<int> found(count);
  for (int row = 0; row < count; ++row) found[row] = matching.column_of(row);
  return found;
}

}  // namespace bipole::scores
