#pragma once

#include "io/tables/table_columns.h"

namespace bipole::io {

/// Whether two cells say the same, as "Left" and "left" or "1" and "1.0" do.
bool same_value(const std::string& first, const std::string& second);

/// From the right answer at each level. If there are two, and one is right only at higher levels than the
/// other, that one.
std::optional<std::string> answer_at_higher_levels(std::vector<std::pair<double, std::string>> right);

/// Of the two answers in the tables' columns `correct`, the one whose share is fitted. That is `named` if it
/// is not empty; else yes, or the larger number; else the one that is given at the higher levels. Throws
/// InputError at a third answer, unless one is named.
std::string counted_answer(const std::vector<Table>& tables, const std::string& named);

}  // namespace bipole::io
