// A paper as a list of studies. Each takes measures with one seed, and is judged on their means over the
// seeds.
#pragma once

#include "experiments/papers/sample.h"

namespace bipole::papers {

enum class ClaimKind {
  kPredicted,   ///< the paper's claim and experiment, with nothing chosen to make it come out
  kCalibrated,  ///< a value or a reading was chosen on it
  kControl,     ///< our own check, one that can hardly fail, or one that repeats another
  kAdapted,     ///< not the paper's protocol or parameters
};

/// One finding.
struct Claim {
  std::string name;
  ClaimKind kind;
  std::string paper;
  std::string criterion;
  std::string measured;
  bool holds;
  std::string cause{};  ///< the likely one, should it fail
  std::string note{};
};

struct Findings {
  std::vector<Claim> claims{};
  std::vector<io::Plot> plots{};
};

struct Study {
  std::string name;  ///< its key among the stored measures
  std::string title;
  std::string method;
  void (*measure)(Lab&);
  Findings (*judge)(const Sample&);
  std::string needs{};     ///< the option that gives its data
  bool has_seeds = true;   ///< it is otherwise run once
  bool is_for_all = true;  ///< it is otherwise only for the main reading
};

/// Another way to read the paper, which is chosen on one study or claim, and judged on the others.
struct Variant {
  std::string name;
  std::string about;
  std::string chosen_on;
  Changes changes;
  Changes displays{};
  std::string only_in{};  ///< the one study that it can change
};

struct Paper {
  std::string model;
  std::string citation;
  std::vector<std::string> repairs;  ///< what the preset `paper` adds or fits
  std::string literal;               ///< what the preset `literal` changes; empty if the model has none
  std::vector<Study> studies;
  std::vector<Variant> variants{};
  std::vector<std::string> not_run{};  ///< each with its reason
};

namespace motion {
Paper paper();
}
namespace transparency {
Paper paper();
}
namespace texture {
Paper paper();
}
namespace contour {
Paper paper();
}
namespace figure_ground {
Paper paper();
}

}  // namespace bipole::papers
