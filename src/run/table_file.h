// An output that is a table, as one CSV file for all frames.
#pragma once

#include "bipole/array.h"
#include "bipole/model.h"
#include "io/files.h"

namespace bipole::run {

void start_table(const io::Path& path, const Output& output);
/// Rows whose first column is 0 are left out.
void add_to_table(const io::Path& path, std::int64_t frame, const Array& rows);
/// Drops the rows from this frame on, and one that was cut short.
void cut_table(const io::Path& path, std::int64_t frame);

}  // namespace bipole::run
