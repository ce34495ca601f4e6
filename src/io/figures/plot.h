#pragma once

#include <string>
#include <vector>

namespace bipole::io {

struct Series {
  enum Style { kLine, kDots, kLineAndDots };
  std::string label;
  std::vector<double> x, y;  ///< a NaN leaves a gap
  Style style = kLineAndDots;
  int colour = -1;                    ///< an index into the palette; by default, the series' place
  std::vector<double> low{}, high{};  ///< optional error bars; round a line alone, a band
};

struct Plot {
  std::string title, x_label, y_label;
  std::vector<Series> series{};
  std::vector<std::string> categories{};  ///< names for x = 0, 1, ..
  bool logarithmic = false;               ///< the values on both axes are powers of ten
  bool log_x = false;                     ///< x is drawn on a logarithmic axis, where it is above 0
  std::vector<double> x_ticks{};          ///< in the place of round numbers; the axis ends on them
  std::vector<double> y_range{};          ///< values that the y axis must reach
  double period = 0;                      ///< above 0, x is an angle with this period, and y a radius
  /// With these, the plot is a map: a row for each series, and a column for each of its points.
  std::string map_label{};
};

/// One SVG element, with the plots one above the other.
std::string to_svg(const std::vector<Plot>& plots);

/// For a narrow column: the legend is below, and the title is left to the page.
std::string to_compact_svg(const Plot& plot);
/// Small plots in rows, with only their titles and ticks.
std::string panels_to_svg(const std::string& heading, const std::string& caption,
                          const std::vector<Plot>& panels);

/// Makes text safe inside XML or HTML.
std::string escape_markup(const std::string& text);

}  // namespace bipole::io
