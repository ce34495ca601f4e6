#pragma once

#include <set>

#include "models/catalog.h"

namespace bipole::run {

/// What a run saves and draws.
class Selection {
 public:
  /// Of the input. The first is only for a model that has `still` outputs.
  enum class Length { kOneImage, kPair, kLong };

  /// `asked` holds outputs' names, "preview" or "none". Without any there is a preview, and the model's
  /// results are saved unless the input is long. Throws InputError for any other name.
  Selection(const std::vector<std::string>& asked, const ModelKind& kind, const std::vector<Output>& outputs,
            Length length, bool is_on_gpu);

  static bool wants_preview(const std::vector<std::string>& asked);

  std::vector<Output> saved;
  std::vector<std::string> left_out;  ///< asked for, but one image does not give them
  bool has_preview;
  PreviewPlan preview;
  std::set<std::string> to_read;
  std::size_t bytes = 0;  ///< of all that is read for one result
  int buffers = 1;        ///< results that can wait to be written
};

}  // namespace bipole::run
