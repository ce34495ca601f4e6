#pragma once

#include "experiments/trials/ensemble.h"
#include "io/records/results_folder.h"

namespace bipole::trials {

/// An ensemble's folder and its run.json.
class EnsembleFolder {
 public:
  /// Changes nothing yet.
  EnsembleFolder(const io::Path& path, const Design& asked, bool force);

  const io::Path& path() const { return folder_.path(); }
  /// The settings that the record says the ensemble must keep, where `asked` leaves them open.
  const io::Json& inherited() const { return inherited_; }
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
  io::Json inherited_ = io::Json::object(), record_;
};

/// Throws InputError unless all ranks have the same design, files, folder and `more`.
void require_one_command(const Ranks& ranks, const Design& design, const Request& request,
                         const io::Json& more);

/// `asked`, with the settings that the ensemble inherits. Only the first rank has a `folder`.
Design design_to_go_on(const EnsembleFolder* folder, Design asked, const Ranks& ranks,
                       const Listener& listener);

/// The batch that was asked for, or else the one that the ensemble began with. Only the first rank has a
/// `folder`.
int batch_to_go_on(const EnsembleFolder* folder, int asked, const Ranks& ranks, const Listener& listener);

}  // namespace bipole::trials
