#pragma once

#include <vector>

#include "io/files.h"

namespace bipole::io {

/// Throws InputError if `folder` cannot take results, or holds some and `force` is off.
void check_results_folder(const Path& folder, bool force);

/// Makes the folder and removes the results of an earlier run, and nothing else: other files stay,
/// and so does anything in `inputs`.
void clear_results_folder(const Path& folder, const std::vector<Path>& inputs = {});

/// Whether the name is as in 000012.flo, with one of these extensions.
bool is_numbered_file(const Path& path, const std::vector<std::string>& extensions);

/// Creates a folder and its parents, or throws InputError.
void make_folder(const Path& folder);

}  // namespace bipole::io
