#include <fmt/core.h>

#include "cli/options.h"
#include "cli/terminal.h"
#include "experiments/scores/files.h"
#include "experiments/scores/flow.h"
#include "io/records/json.h"

namespace bipole::cli {
namespace {

void print_flow(const Options& options) {
  const FlowScore score =
      score_files(options.inputs[0], options.inputs[1], options.offset, terminal_listener("pairs"));
  if (options.json)
    return fmt::print("{}", io::to_text({{"epe", score.epe}, {"aae", score.aae}, {"known", score.known}}));
  fmt::print("end-point error {:.3f} px, angular error {:.2f} degrees, over {:.1f}% of the pixels\n",
             score.epe, score.aae, 100 * score.known);
}

void print_masks(const Options& options) {
  const std::vector<scores::SequenceScore> sequences = scores::score_mask_files(
      options.inputs[0], options.inputs[1], options.offset, terminal_listener("sequences"));
  const auto count = static_cast<double>(sequences.size());
  scores::MaskScore mean;
  io::Json rows;
  std::string table;
  for (const scores::SequenceScore& one : sequences) {
    mean = {.j = mean.j + one.j / count, .f = mean.f + one.f / count};
    rows.push_back({{"name", one.name}, {"j", one.j}, {"f", one.f}, {"frames", one.frames}});
    table += fmt::format("J {:.3f}, F {:.3f}, over {} frames of {}\n", one.j, one.f, one.frames, one.name);
  }
  if (sequences.size() > 1)
    table += fmt::format("J {:.3f}, F {:.3f}, the mean of {} sequences\n", mean.j, mean.f, count);
  fmt::print("{}", options.json ? io::to_text({{"j", mean.j}, {"f", mean.f}, {"sequences", rows}}) : table);
}

void print_boundaries(const Options& options) {
  const auto images = scores::tally_boundary_files(options.inputs[0], options.inputs[1], options.thresholds,
                                                   terminal_listener("images"));
  const scores::BoundaryScore score = scores::score_boundaries(images);
  if (options.json) {
    return fmt::print("{}", io::to_text({{"ods", score.ods},
                                         {"ois", score.ois},
                                         {"threshold", score.threshold},
                                         {"recall", score.recall},
                                         {"precision", score.precision},
                                         {"images", images.size()}}));
  }
  fmt::print("ODS {:.3f} (at {:.2f}: recall {:.3f}, precision {:.3f}), OIS {:.3f}, over {} image{}\n",
             score.ods, score.threshold, score.recall, score.precision, score.ois, images.size(),
             images.size() > 1 ? "s" : "");
}

}  // namespace

void score_command(const Options& options) {
  options.of_masks        ? print_masks(options)
  : options.of_boundaries ? print_boundaries(options)
                          : print_flow(options);
}

}  // namespace bipole::cli
