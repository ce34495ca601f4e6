#pragma once

#include "experiments/papers/lab.h"

namespace bipole::papers {

/// The models that have a paper's claims to test.
std::vector<std::string> tested_models();
/// Runs one model's experiments.
void test_claims(Lab& lab);

/// Writes claims.csv and report.html.
void write_report(const std::vector<Lab>& labs, const io::Path& folder);

}  // namespace bipole::papers
