#include "run/previews/preview.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bipole/error.h"
#include "io/media/frames.h"
#include "runtime/names.h"

namespace bipole::run {
namespace {

/// Input pixels on each side of a panel's pixel.
int shrink_of(int width, int height) {
  constexpr int kLongestPanel = 960;
  return divide_up(std::max(width, height), kLongestPanel);
}

}  // namespace

Sheet::Sheet(int panel_width, int panel_height, int columns, int rows)
    : panel_width_(panel_width),
      panel_height_(panel_height),
      columns_(columns),
      pitch_(std::max(panel_width + kGap, kLeastPitch)),
      picture(round_up(columns * pitch_ - kGap, 2),
              round_up(rows * (panel_height + kLabelHeight) + kKeyHeight, 2)) {}

void Sheet::paint_frame(int panel, std::string_view label, const Array& image) {
  const int width = io::width_of(image), height = io::height_of(image);
  const std::size_t apart = image.shape.size() > 2 ? std::size_t{1} * width * height : 0;
  paint(panel, label, width, height, [&](int x, int y) {
    const float* red = &image.values[std::size_t{1} * y * width + x];
    return io::from_rgb(red[0], red[apart], red[2 * apart]);
  });
}

void Sheet::key(const std::function<io::Colour(float, float)>& colour, std::string_view first_line,
                std::string_view second_line) {
  constexpr int kRadius = kKeyHeight / 2 - 4;
  const int middle = picture.height - kKeyHeight / 2;
  for (int y = -kRadius; y <= kRadius; ++y) {
    for (int x = -kRadius; x <= kRadius; ++x) {
      if (x * x + y * y > kRadius * kRadius) continue;
      picture.set(kKeyHeight / 2 + x, middle + y,
                  colour(static_cast<float>(x) / kRadius, static_cast<float>(y) / kRadius));
    }
  }
  const int left = kKeyHeight + kGap;
  picture.text(left, middle - kLabelHeight, first_line, picture.width - left);
  picture.text(left, middle, second_line, picture.width - left);
}

void make_thumbnail(const io::Image& frame, Array& thumbnail) {
  constexpr int kLeastSide = 256;
  const int height = io::height_of(frame), width = io::width_of(frame), longest = std::max(width, height);
  const int shrink = shrink_of(width, height), grow = divide_up(kLeastSide, longest);
  const int rows = divide_up(height, shrink) * grow, columns = divide_up(width, shrink) * grow;
  const Array& chroma = frame.chroma;
  const bool has_colours = frame.shape.size() > 2 && frame.shape[0] == kColours,
             is_tinted = !chroma.values.empty();
  thumbnail.resize(io::frame_shape(has_colours || is_tinted, rows, columns));
  std::vector<int> chroma_column(is_tinted ? columns : 0);
  for (int x = 0; x < std::ssize(chroma_column); ++x)
    chroma_column[x] = (2 * x + 1) * io::width_of(chroma) / (2 * columns);
  in_bands((has_colours ? kColours : 1) * rows, columns, [&](int first, int end) {
    for (int line = first; line < end; ++line) {
      // Two samples on the diagonal of each block calm the aliasing at little cost.
      const int y = line % rows, top = y / grow * shrink;
      const std::size_t plane = std::size_t{1} * (line / rows) * height;
      const std::size_t upper = (plane + top) * width,
                        lower = (plane + std::min(top + shrink / 2, height - 1)) * width;
      float* grey = &thumbnail.values[std::size_t{1} * line * columns];
      for (int x = 0; x < columns; ++x) {
        const int column = grow == 1 ? x * shrink : x / grow;
        grey[x] = (frame.at(upper + column) + frame.at(lower + std::min(column + shrink / 2, width - 1))) / 2;
      }
      // The first plane holds the grey values, so it comes last.
      for (std::size_t colour = is_tinted ? kColours : 0; colour-- > 0;) {
        const int chroma_rows = io::height_of(chroma);
        const float* shares = &chroma.values[(colour * chroma_rows + (2 * y + 1) * chroma_rows / (2 * rows)) *
                                             io::width_of(chroma)];
        float* out = grey + colour * rows * columns;
        for (int x = 0; x < columns; ++x) out[x] = grey[x] * shares[chroma_column[x]];
      }
    }
  });
}

int thinning_for_preview(const PreviewPlan& plan, const Output& output, const Shape& input) {
  using Style = PreviewPlan::Style;
  const bool samples =
      plan.style == Style::kFlow || plan.style == Style::kFigure || plan.style == Style::kByAxes;
  const bool is_map = is_flow(output) || (output.axes.size() >= 2 && output.axes.back() == "x");
  if (!samples || !is_map || output.spacing <= 0) return 1;
  return std::max(1, static_cast<int>(shrink_of(input.width, input.height) / std::max(1.0, output.spacing)));
}

float typical_top_speed(const Array& velocities, std::size_t apart, std::size_t next) {
  const std::size_t pixels = velocities.values.size() / 2, stride = pixels / 4096 | 1;
  std::vector<float> speeds;
  for (std::size_t i = 0; i < pixels; i += stride)
    speeds.push_back(std::hypot(velocities.values[next * i], velocities.values[next * i + apart]));
  const auto rank = speeds.begin() + std::ssize(speeds) * 95 / 100;
  std::ranges::nth_element(speeds, rank);
  return *rank;
}

io::Colour orientation_key(float x, float y) {
  return io::from_hsv(std::atan2(-y, x) / std::numbers::pi_v<float>, 1, std::hypot(x, y));
}

Preview make_preview(const ModelKind& kind, const PreviewPlan& plan, const std::vector<Readable>& outputs,
                     double step_ms) {
  using Style = PreviewPlan::Style;
  // A trial may have no maps at all.
  if (plan.style == Style::kHeat) return heat_preview(plan.outputs, step_ms);
  std::vector<Readable> drawn;
  for (const std::string& name : plan.outputs) drawn.push_back(find_named("output", name, outputs));
  const auto require = [&](bool fits, const char* need) {
    if (!fits) throw InputError(fmt::format("{}: its preview needs {}", kind.name, need));
  };
  const std::vector<int>& first = drawn.front().shape;
  const std::vector<int>& last = drawn.back().shape;
  switch (plan.style) {
    case Style::kFlow:
      require(is_flow(drawn.front()), "the key 'flow' to name an output with the one axis 'component'");
      return flow_preview(drawn.front());
    case Style::kBars:
      require(first.size() == 3 && first[0] == 1 && first == last,
              "outputs of the same shape 1 x height x width");
      return bars_preview();
    case Style::kMotions:
      require(first.size() == 4 && first[1] == 3 && !last.empty(),
              "motions x 3 x height x width, and a histogram");
      return motions_preview();
    case Style::kFigure:
      require(drawn.front().axes == std::vector<std::string>{"y", "x"},
              "an output 'figure' with just y and x");
      return figure_preview(plan.outputs.size() > 1);
    case Style::kHeat:
    case Style::kByAxes: break;
  }
  return by_axes_preview(drawn);
}

}  // namespace bipole::run
