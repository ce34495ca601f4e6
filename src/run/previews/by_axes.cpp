// A preview for any outputs: how each is drawn follows from its axes.
#include <fmt/core.h>

#include <algorithm>
#include <complex>
#include <numbers>

#include "io/media/frames.h"
#include "run/previews/preview.h"

namespace bipole::run {
namespace {

constexpr float kTurn = 2 * std::numbers::pi_v<float>;

/// An output as planes. One without y and x is a row, with a cell for each channel.
struct Planes {
  Planes(const Readable& output, const Array& array) : values(array.values) {
    const bool has_space = output.spacing > 0;
    count = has_space ? output.field.features : 1;
    width = has_space ? io::width_of(array) : static_cast<int>(values.size());
    height = static_cast<int>(values.size() / count / width);
    const auto [low, high] = std::ranges::minmax(values);
    is_signed = low < -kFaintest * high;
    peak = std::max(high, -low);
  }
  float at(int plane, int x, int y) const {
    return values[(std::size_t{1} * plane * height + y) * width + x];
  }
  /// Rounding errors on a blank image stay black.
  float full_scale() const { return std::max(peak, kFaintest * kFaintest); }

  static constexpr float kFaintest = 1e-3F;
  const std::vector<float>& values;
  int width, height, count;
  bool is_signed;
  float peak;
};

double period_of(const Axis& axis) { return axis.period > 0 ? axis.period : usual_period(axis.name); }

/// The first ring among the axes of a map; null if there is none.
const Axis* hue_axis(const Readable& output) {
  const auto found = std::ranges::find_if(
      output.channels, [](const Axis& axis) { return period_of(axis) > 0 && axis.values.size() > 1; });
  return found == output.channels.end() || output.spacing == 0 ? nullptr : &*found;
}

bool has_only(const Readable& output, const char* axis, int length) {
  return output.spacing > 0 && output.channels.size() == 1 && output.channels[0].name == axis &&
         output.field.features == length;
}

/// Hue is the population vector's angle and saturation its sharpness; brightness is the largest channel.
void paint_ring(Sheet& sheet, int panel, const std::string& label, const Readable& output,
                const Planes& planes) {
  const Axis& ring = *hue_axis(output);
  std::size_t stride = 1;
  for (const Axis* later = &ring + 1; later != output.channels.data() + output.channels.size(); ++later)
    stride *= later->values.size();
  std::vector<std::complex<float>> arrows(planes.count);
  for (int plane = 0; plane < planes.count; ++plane)
    arrows[plane] =
        std::polar(1.0F, kTurn * static_cast<float>(std::fmod(
                                     ring.values[plane / stride % ring.values.size()] / period_of(ring), 1)));
  sheet.paint(panel, label, planes.width, planes.height, [&](int x, int y) {
    std::complex<float> vector = 0;
    float sum = 1e-12F, largest = 0;
    for (int plane = 0; plane < planes.count; ++plane) {
      const float activity = std::max(0.0F, planes.at(plane, x, y)) / planes.full_scale();
      vector += activity * arrows[plane];
      sum += activity;
      largest = std::max(largest, activity);
    }
    return io::from_hsv(std::arg(vector) / kTurn, std::min(1.0F, 1.5F * std::abs(vector) / sum), largest);
  });
}

/// The channel that is furthest from zero.
void paint_levels(Sheet& sheet, int panel, const std::string& label, const Planes& planes) {
  sheet.paint(panel, label, planes.width, planes.height, [&](int x, int y) {
    float level = 0;
    for (int plane = 0; plane < planes.count; ++plane) {
      if (std::abs(planes.at(plane, x, y)) > std::abs(level)) level = planes.at(plane, x, y);
    }
    return planes.is_signed ? io::signed_colour(level / planes.full_scale())
                            : io::from_grey(level / planes.full_scale());
  });
}

void paint_velocity(Sheet& sheet, int panel, const Readable& output, const Array& array) {
  const bool in_pairs = is_flow(output);
  const int width = in_pairs ? array.shape[1] : io::width_of(array);
  const auto height = static_cast<int>(array.values.size() / 2 / width);
  const std::size_t apart = in_pairs ? 1 : array.values.size() / 2, next = in_pairs ? 2 : 1;
  const float rim = std::clamp(typical_top_speed(array, apart, next), 1.0F, 1e30F);
  sheet.paint(panel, fmt::format("{}, rim {:.3g}", output.name, rim), width, height, [&](int x, int y) {
    const float* u = &array.values[(std::size_t{1} * y * width + x) * next];
    return io::motion_colour(u[0] / rim, u[apart] / rim);
  });
}

bool is_velocity(const Readable& output) { return is_flow(output) || has_only(output, "component", 2); }

void paint(Sheet& sheet, int panel, const Readable& output, const Array& array) {
  if (is_velocity(output)) return paint_velocity(sheet, panel, output, array);
  if (has_only(output, "colour", kColours)) return sheet.paint_frame(panel, output.name, array);
  const Planes planes(output, array);
  const std::string label = array.values.size() == 1
                                ? fmt::format("{} = {:.4g}", output.name, array.values[0])
                                : fmt::format("{}, peak {:.3g}", output.name, planes.peak);
  hue_axis(output) != nullptr ? paint_ring(sheet, panel, label, output, planes)
                              : paint_levels(sheet, panel, label, planes);
}

void draw_key(Sheet& sheet, const std::vector<Readable>& outputs) {
  constexpr const char* kBrightness = "brightness: activity, up to the peak";
  for (const Readable& output : outputs) {
    if (is_velocity(output)) return sheet.key(io::motion_colour, "hue: direction of motion", kBrightness);
    const Axis* ring = hue_axis(output);
    if (ring == nullptr) continue;
    const auto full_turn = [](float x, float y) {
      return io::from_hsv(std::atan2(-y, x) / kTurn, 1, std::hypot(x, y));
    };
    return sheet.key(period_of(*ring) == usual_period("orientation") ? orientation_key : +full_turn,
                     "hue: " + ring->name, kBrightness);
  }
  sheet.key([](float x, float) { return io::signed_colour(x); }, "blue: below zero", kBrightness);
}

}  // namespace

Preview by_axes_preview(std::vector<Readable> outputs) {
  return [outputs = std::move(outputs)](const Result& result) {
    const auto panels = static_cast<int>(outputs.size()) + 1;
    const int columns = panels > 4 ? 3 : 2;
    Sheet sheet(io::width_of(result.thumbnail), io::height_of(result.thumbnail), columns,
                divide_up(panels, columns));
    sheet.paint_frame(0, fmt::format("frame {}", result.index), result.thumbnail);
    for (int panel = 1; const Readable& output : outputs)
      paint(sheet, panel++, output, result.outputs.at(output.name));
    draw_key(sheet, outputs);
    return std::move(sheet.picture);
  };
}

}  // namespace bipole::run
