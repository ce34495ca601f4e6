// What can be told from the text of a file's equations alone.
#pragma once

#include "graph/graph.h"
#include "language/description.h"

namespace bipole::compiler {

/// The names that an expression reads, in the functions that it calls too.
std::set<std::string> names_read(const Expression& expression, const Description& description);

/// A number for each name of 'frame' and 'loop'. Two have the same if each depends on the other.
std::map<std::string, int> cycles_of(const Description& description);

/// Whether the statement only holds its own name within limits, as `v = min(pos(v), 1)` does.
bool is_bound(const Statement& statement, const Description& description);

/// Hands the variables' types on along chains of equations that keep shapes, which would otherwise take a
/// pass for each link.
void spread_types(const Description& description, Graph& graph);

}  // namespace bipole::compiler
