// What can be told from the text of a file's equations alone.
#pragma once

#include <map>

#include "language/description.h"

namespace bipole::compiler {

/// The names that an expression reads, in the functions that it calls too.
std::set<std::string> names_read(const Expression& expression, const Description& description);

/// A number for each name of 'frame' and 'loop'. Two have the same if each depends on the other.
std::map<std::string, int> cycles_of(const Description& description);

/// Whether the statement only holds its own name within limits, as `v = min(pos(v), 1)` does.
bool is_bound(const Statement& statement, const Description& description);

/// From each name to those that have at least its shape. A name that is assigned twice may have two shapes,
/// so it is left out.
std::map<std::string, std::set<std::string>> shape_links(const Description& description);

}  // namespace bipole::compiler
