#pragma once

#include "experiments/trials/ensemble.h"
#include "io/results_folder.h"

namespace bipole::trials {

/// What an ensemble that an earlier version began keeps of that version's behaviour, so that it never mixes
/// two rules. It travels between ranks as numbers.
struct Inheritance {
  /// 1 or 0: for the usual sweep, and then for each of the experiment's `earlier_rules`.
  std::vector<double> kept;

  Design applied_to(Design design) const;
  /// "sweep", and the keys of the rules.
  std::vector<std::string> names(const Kind& kind) const;
};

/// An ensemble's folder and its run.json.
class EnsembleFolder {
 public:
  /// Changes nothing yet.
  EnsembleFolder(const io::Path& path, const Design& asked, bool force);

  const io::Path& path() const { return folder_.path(); }
  const Inheritance& inheritance() const { return inheritance_; }
  /// The batch that a GPU began the ensemble with; otherwise 0. A GPU's last bits may depend on it.
  int earlier_batch() const;

  /// Takes up the same ensemble where it stopped; any other results need `force`. `more` is what else makes
  /// it the same.
  void open(const Design& design, const io::Json& more, Runner& runner, const io::Manifest& files,
            std::vector<io::Path> inputs);
  void mark_complete();

 private:
  io::ResultsFolder folder_;
  bool resumes_;
  Inheritance inheritance_;
  io::Json record_;
};

/// Throws InputError unless all ranks have the same design, files, folder and `more`.
void require_one_command(const Ranks& ranks, const Design& design, const Request& request,
                         const io::Json& more);

/// The batch that was asked for, or else the one that the ensemble began with. Only the first rank has a
/// `folder`.
int batch_to_go_on(const EnsembleFolder* folder, int asked, const Ranks& ranks, const Listener& listener);

}  // namespace bipole::trials
