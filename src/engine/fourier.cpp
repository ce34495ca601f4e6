#include "engine/fourier.h"

namespace bipole {

int smooth_size(int size) {
  for (;; ++size) {
    int rest = size;
    for (const int factor : {2, 3, 5}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return size;
  }
}

}  // namespace bipole
