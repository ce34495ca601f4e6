#pragma once

#include <functional>
#include <string>

#include "bipole/array.h"
#include "bipole/parameters.h"
#include "runtime/threads.h"

namespace bipole::stimuli {

/// Frames are drawn on demand, so a long clip takes no more memory than a short one.
struct Stimulus {
  int frames = 1;
  std::function<Array(int)> frame;
  std::function<Array(int)> flow{};  ///< from frame t to t + 1, where there is one true motion
  std::function<Array()> regions{};  ///< an image whose grey values label the parts of the display
  std::function<Array(int)> mask{};  ///< 1 on the objects that move by themselves
};

struct StimulusKind {
  std::string name;
  std::string summary;
  Parameters parameters;
  std::function<Stimulus(const Parameters&)> make;
};

const std::vector<StimulusKind>& kinds();
const StimulusKind& find_kind(const std::string& name);
/// It checks the size first.
Stimulus make(const StimulusKind& kind, const Parameters& parameters);
/// The kind with some of its parameters changed.
Stimulus make(const std::string& kind,
              const std::vector<std::pair<std::string, Parameters::Value>>& changes = {});

/// `width`, `height`, `frames` and `seed`, followed by `own`.
Parameters clip_parameters(int width, int height, int frames, std::vector<Parameters::Entry> own);

/// An image of `grey(x, y)`.
template <class Grey>
Array draw(int width, int height, const Grey& grey) {
  Array image({height, width});
  const auto draw_row = [&](int y) {
    for (int x = 0; x < width; ++x)
      image.values[std::size_t{1} * y * width + x] = static_cast<float>(grey(x, y));
  };
  constexpr int kWorthThreads = 100000;
  in_parallel(0, height, draw_row, width * height > kWorthThreads ? default_threads() : 1);
  return image;
}

/// A flow field of `velocity(x, y)`, which returns a pair.
template <class Velocity>
Array draw_flow(int width, int height, const Velocity& velocity) {
  Array flow({height, width, 2});
  float* out = flow.values.data();
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const auto [u, v] = velocity(x, y);
      *out++ = static_cast<float>(u);
      *out++ = static_cast<float>(v);
    }
  }
  return flow;
}

std::vector<StimulusKind> motion_kinds();
std::vector<StimulusKind> texture_kinds();
std::vector<StimulusKind> contour_kinds();
std::vector<StimulusKind> overlay_kinds();
StimulusKind scene_kind();
StimulusKind two_bars_kind();
StimulusKind coherent_dots_kind();

}  // namespace bipole::stimuli
