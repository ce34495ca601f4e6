#pragma once

#include <set>

#include "models/catalog.h"

namespace bipole::run {

/// What a run saves and draws.
class Selection {
 public:
  /// `asked` holds outputs' names, "preview" or "none". Without any there is a preview, and the model's
  /// results are saved if `is_short`. Throws InputError for any other name.
  Selection(const std::vector<std::string>& asked, const ModelKind& kind, const std::vector<Output>& outputs,
            bool is_short);

  std::vector<Output> saved;
  bool has_preview;
  std::set<std::string> to_read;
  std::size_t bytes = 0;  ///< of all that is read for one result
  int buffers = 1;        ///< results that can wait to be written
};

}  // namespace bipole::run
