#pragma once

#include "bipole/error.h"
#include "io/files.h"

namespace bipole::io {

/// Keeps other commands out of a folder. It locks a hidden file, since NFS and Lustre do not tell other
/// machines of a lock on the folder itself.
class FolderLock {
 public:
  /// Throws FolderInUse.
  explicit FolderLock(const Path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

 private:
  Path path_;
  int descriptor_ = -1;
};

/// Thrown when another process is writing into the folder.
class FolderInUse : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace bipole::io
