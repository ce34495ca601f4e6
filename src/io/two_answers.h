#pragma once

#include "io/table_columns.h"

namespace bipole::io {

/// Whether two cells say the same, as "Left" and "left" or "1" and "1.0" do.
bool same_value(const std::string& first, const std::string& second);

/// Of the two answers in the column `table.correct`, the one whose share is fitted. That is `named` if it is
/// not empty; else yes, or the larger number; else the one that is given at the higher levels.
/// Throws InputError at a third answer, unless one is named.
std::string counted_answer(const Table& table, const std::string& named, const std::string& source);

}  // namespace bipole::io
