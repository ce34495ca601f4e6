#include "io/records/folder_lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace bipole::io {
namespace {

bool still_has_name(int descriptor, const Path& path) {
  struct stat opened {};
  struct stat named {};
  return fstat(descriptor, &opened) == 0 && stat(path.c_str(), &named) == 0 && opened.st_ino == named.st_ino;
}

}  // namespace

FolderLock::FolderLock(const Path& folder) : path_(absolute(folder) / ".bipole-lock") {
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
  // A folder that cannot be written needs no lock.
  if (descriptor_ < 0) return;
  // Some file systems cannot lock; only a lock that is held stops the run. Its holder removes the file at the
  // end, which may be just after it was opened here.
  const bool is_held = flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  if (!is_held && still_has_name(descriptor_, path_)) return;
  close(descriptor_);
  throw FolderInUse(folder.string() + " is in use by another run");
}

FolderLock::~FolderLock() {
  if (descriptor_ < 0) return;
  unlink(path_.c_str());
  close(descriptor_);
}

}  // namespace bipole::io
