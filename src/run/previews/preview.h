#pragma once

#include <functional>
#include <map>
#include <string>

#include "io/figures/painters.h"
#include "io/media/image.h"
#include "models/catalog.h"
#include "runtime/threads.h"

namespace bipole::run {

/// What was read from a model after one frame.
struct Result {
  std::int64_t index = 0;
  Array thumbnail;  ///< the frame that the result is located in, at the size of a panel
  std::map<std::string, Array> outputs;
};

/// A row-major grid of labelled panels above a strip for the colour key.
class Sheet {
 public:
  Sheet(int panel_width, int panel_height, int columns, int rows);

  /// `colour(x, y)` takes the cell of a `width` × `height` map that lies under each pixel. Several
  /// threads call it.
  template <class Paint>
  void paint(int panel, std::string_view label, int width, int height, const Paint& colour) {
    std::vector<int> column(panel_width_);
    for (int x = 0; x < panel_width_; ++x) column[x] = (2 * x + 1) * width / (2 * panel_width_);
    in_bands(panel_height_, panel_width_, [&](int first, int end) {
      for (int y = first; y < end; ++y) {
        const int row = (2 * y + 1) * height / (2 * panel_height_);
        io::Colour* out = &picture.pixels[std::size_t{1} * (top(panel) + y) * picture.width + left(panel)];
        for (int x = 0; x < panel_width_; ++x) out[x] = colour(column[x], row);
      }
    });
    picture.text(left(panel) + 2, top(panel) - kLabelHeight, label, pitch_ - 2 * kGap);
  }
  void paint_frame(int panel, std::string_view label, const Array& image);
  /// A disc; `colour(x, y)` takes points of the unit disc, y down.
  void key(const std::function<io::Colour(float, float)>& colour, std::string_view first_line,
           std::string_view second_line);

  int left(int panel) const { return panel % columns_ * pitch_; }
  int top(int panel) const { return panel / columns_ * (panel_height_ + kLabelHeight) + kLabelHeight; }

 private:
  static constexpr int kLabelHeight = 16, kKeyHeight = 56, kGap = 4, kLeastPitch = 200;
  int panel_width_, panel_height_, columns_, pitch_;

 public:
  io::Picture picture;
};

/// Draws a model's results. It may keep state from frame to frame.
using Preview = std::function<io::Picture(const Result&)>;

/// One for each of PreviewPlan's styles.
Preview make_preview(const ModelKind& kind, const PreviewPlan& plan, const std::vector<Readable>& outputs,
                     double step_ms);
Preview by_axes_preview(std::vector<Readable> outputs);
Preview flow_preview(const Output& output);
Preview bars_preview();
Preview figure_preview(bool with_objects);
Preview motions_preview();
Preview heat_preview(const std::vector<std::string>& areas, double step_ms);

/// A frame, grey or in colour, at the size of a panel. Small frames are enlarged by a whole factor.
void make_thumbnail(const io::Image& frame, Array& thumbnail);
/// The preview can draw this output from one cell in so many, on each axis.
int thinning_for_preview(const PreviewPlan& plan, const Output& output, const Shape& input);

/// The speed that 95% of the pixels stay under. A pixel's u and v lie `apart`, and the next pixel `next` on.
float typical_top_speed(const Array& velocities, std::size_t apart, std::size_t next);
io::Colour orientation_key(float x, float y);

}  // namespace bipole::run
