#pragma once

#include "experiments/papers/replication.h"
#include "io/records/json.h"

namespace bipole::papers {

/// The rows of claims.csv.
io::Json claims_table(const std::vector<Replication>& replications);
/// Writes claims.csv and report.html.
void write_report(const std::vector<Replication>& replications, const Settings& settings,
                  const io::Path& folder);

}  // namespace bipole::papers
