// Which images of a TIFF are its frames.
#pragma once

#include <tiffio.h>

#include "io/media/frames.h"

namespace bipole::io {

struct TiffStack {
  struct Plane {
    std::int64_t page = 0;
    std::int64_t behind = 0;  ///< how many images lie between the page's own and this one
  };
  std::vector<Plane> frames{};
  int bits = 0;  ///< that the camera used, if the file says so
  bool has_channels = false;
};

/// By the tags of OME, ImageJ, MetaMorph or SGI on the first page, where `tiff` stands; otherwise each of the
/// `pages` is a frame. Throws InputError, without the file's name, if the options leave a choice open.
TiffStack stack_of(TIFF* tiff, std::int64_t pages, const ReadOptions& options);

/// One of `count`, from 0. Throws InputError if there are several and none is `chosen`.
std::int64_t choose_among(std::int64_t count, std::optional<int> chosen, const char* option,
                          const char* plural);

}  // namespace bipole::io
