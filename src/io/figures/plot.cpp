#include "io/figures/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "io/figures/painters.h"
#include "io/files.h"
#include "io/text.h"

namespace bipole::io {
namespace {

struct Layout {
  int width, height, left, right, top, bottom;
  int ticks;  ///< on an axis, roughly
  double dot;
  bool has_labels;
  bool is_narrow = false;  ///< the legend is below, in two columns, and there is no title
};
constexpr Layout kWhole{.width = 720,
                        .height = 330,
                        .left = 68,
                        .right = 520,
                        .top = 34,
                        .bottom = 276,
                        .ticks = 6,
                        .dot = 3.5,
                        .has_labels = true};
constexpr Layout kPanel{.width = 180,
                        .height = 140,
                        .left = 34,
                        .right = 168,
                        .top = 26,
                        .bottom = 116,
                        .ticks = 3,
                        .dot = 2,
                        .has_labels = false};

constexpr Layout kNarrow{.width = 400,
                         .height = 270,
                         .left = 62,
                         .right = 386,
                         .top = 10,
                         .bottom = 222,
                         .ticks = 5,
                         .dot = 3,
                         .has_labels = true,
                         .is_narrow = true};
constexpr int kLegendLine = 18;
constexpr const char* kHeading = R"(font-weight="bold" font-size="14")";
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::array kSeriesColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                    "#e69f00", "#56b4e9", "#000000", "#999999"};

/// An axis that ends on round numbers.
class Axis {
 public:
  enum class Scale { kLinear, kTight, kCategories, kPowers, kLogarithmic };

  Axis(const std::vector<double>& values, double from, double to, Scale scale, int ticks)
      : from_(from), to_(to), is_logarithmic_(scale == Scale::kLogarithmic), most_ticks_(2 * ticks) {
    for (const double value : values) {
      if (!std::isfinite(along(value))) continue;
      low_ = std::min(low_, along(value));
      high_ = std::max(high_, along(value));
    }
    if (low_ > high_) low_ = high_ = 0;
    if (is_logarithmic_) {
      widen(std::max(0.02, (high_ - low_) / 25));
      return;
    }
    if (scale == Scale::kCategories) {
      widen(0.5);
      return;
    }
    if (scale == Scale::kTight) return;
    if (high_ - low_ <= 1e-9 * std::abs(high_)) widen(high_ == 0 ? 0.5 : std::abs(high_) / 10);
    step_ = round_step((high_ - low_) / ticks);
    if (scale == Scale::kPowers) step_ = std::max(step_, 1.0);
    constexpr double kUnseen = 0.01;  // of a step: a value may pass the last tick by this much
    low_ = std::floor(low_ / step_ + kUnseen) * step_;
    high_ = std::ceil(high_ / step_ - kUnseen) * step_;
  }

  double operator()(double value) const {
    return from_ + (along(value) - low_) / (high_ - low_) * (to_ - from_);
  }
  std::vector<double> ticks() const {
    return is_logarithmic_ ? logarithmic_ticks() : multiples(step_, low_, high_);
  }

 private:
  static double round_step(double rough) {
    const double power = std::pow(10, std::floor(std::log10(rough)));
    return power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
  }
  static std::vector<double> multiples(double step, double low, double high) {
    std::vector<double> values;
    for (auto i = std::llround(std::ceil(low / step - 1e-6));
         static_cast<double>(i) * step <= high + step / 100; ++i)
      values.push_back(static_cast<double>(i) * step);
    return values;
  }
  double along(double value) const { return is_logarithmic_ ? std::log10(value) : value; }
  void widen(double margin) {
    low_ -= margin;
    high_ += margin;
  }

  /// At 1, 2 and 5; at powers of ten if those are too many, and evenly if they are too few.
  std::vector<double> logarithmic_ticks() const {
    std::vector<double> values;
    for (const double power : multiples(1, low_ - 1, high_)) {
      for (const double digit : {1, 2, 5}) {
        const double value = digit * std::pow(10, power);
        if (along(value) >= low_ && along(value) <= high_) values.push_back(value);
      }
    }
    const double low = std::pow(10, low_), high = std::pow(10, high_);
    if (values.size() < 2) return multiples(round_step((high - low) / 4), low, high);
    if (std::ssize(values) <= most_ticks_) return values;
    values = multiples(std::ceil((high_ - low_) / most_ticks_), low_, high_);
    for (double& value : values) value = std::pow(10, value);
    return values;
  }

  double from_, to_;
  bool is_logarithmic_;
  int most_ticks_;
  double low_ = INFINITY, high_ = -INFINITY, step_ = 1;
};

std::string text(double x, double y, const std::string& words, const char* attributes = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, escape_markup(words));
}

std::string band(const Series& series, const Axis& x, const Axis& y) {
  std::string above, below;
  for (std::size_t i = 0; i < series.low.size(); ++i) {
    if (!std::isfinite(series.y[i])) continue;
    above += fmt::format("{:.1f},{:.1f} ", x(series.x[i]), y(series.high[i]));
    below.insert(0, fmt::format("{:.1f},{:.1f} ", x(series.x[i]), y(series.low[i])));
  }
  return above.empty() ? ""
                       : fmt::format(R"(<polygon points="{}{}" stroke="none" opacity="0.2"/>)", above, below);
}

std::string draw(const Series& series, const Axis& x, const Axis& y, const char* colour, double dot) {
  std::string path, marks = series.style == Series::kLine ? band(series, x, y) : "";
  bool joined = false;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    const bool known = std::isfinite(series.y[i]) && std::isfinite(x(series.x[i]));
    if (known && series.style != Series::kDots)
      path += fmt::format("{}{:.1f} {:.1f}", joined ? 'L' : 'M', x(series.x[i]), y(series.y[i]));
    if (known && series.style != Series::kLine)
      marks +=
          fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", x(series.x[i]), y(series.y[i]), dot);
    if (known && !series.low.empty() && series.style != Series::kLine)
      marks += fmt::format(R"(<path d="M{:.1f} {:.1f}V{:.1f}"/>)", x(series.x[i]), y(series.low[i]),
                           y(series.high[i]));
    joined = known;
  }
  return fmt::format(R"(<g stroke="{0}" fill="{0}"><path d="{1}" fill="none" stroke-width="1.8"/>{2}</g>)",
                     colour, path, marks);
}

const char* colour_of(const Plot& plot, std::size_t series) {
  const int chosen = plot.series[series].colour;
  return kSeriesColours[(chosen < 0 ? series : chosen) % kSeriesColours.size()];
}

std::string axis_labels(const Plot& plot, const Layout& at) {
  return text((at.left + at.right) / 2.0, at.height - 14, plot.x_label, R"(text-anchor="middle")") +
         text(-(at.top + at.bottom) / 2.0, 16, plot.y_label,
              R"svg(text-anchor="middle" transform="rotate(-90)")svg");
}

std::string legend_entry(const Series& series, int left, int top, const char* colour) {
  const bool is_dots = series.style == Series::kDots;
  return fmt::format(R"(<path d="M{} {}h{}" stroke="{}" stroke-width="{}" stroke-linecap="round"/>)",
                     left + (is_dots ? 7 : 0), top + 6, is_dots ? 0.1 : 14.0, colour, is_dots ? 8 : 3) +
         text(left + 20, top + 10, series.label);
}

std::string legend(const Plot& plot, const Layout& at) {
  std::string svg;
  int entries = 0;
  for (std::size_t i = 0; i < plot.series.size(); ++i) {
    const int line = at.is_narrow ? entries / 2 : entries;
    const int top = (at.is_narrow ? at.height - 4 : at.top) + kLegendLine * line;
    if (plot.series[i].label.empty() || (!at.is_narrow && top > at.bottom)) continue;
    svg += legend_entry(plot.series[i], at.is_narrow ? 12 + entries % 2 * at.width / 2 : at.right + 14, top,
                        colour_of(plot, i));
    ++entries;
  }
  return svg;
}

/// Counter-clockwise from the right. The middle is 0, or the least value if that is lower.
std::string draw_polar(const Plot& plot, const Layout& at) {
  const double radius = (at.bottom - at.top) / 2.0 + 4, middle_x = (at.left + at.right) / 2.0,
               middle_y = at.top + radius + 20;
  std::vector<double> values{0};
  for (const Series& series : plot.series) {
    for (const auto* each : {&series.y, &series.high})
      values.insert(values.end(), each->begin(), each->end());
  }
  const Axis reach(values, 0, radius, Axis::Scale::kLinear, 3);
  const auto point = [&](double degrees, double distance) {
    const double turn = degrees * std::numbers::pi / 180;
    return std::pair(middle_x + distance * std::cos(turn), middle_y - distance * std::sin(turn));
  };
  const auto spelled = [&](double degrees, double distance) {
    const auto [x, y] = point(degrees, std::max(0.0, distance));
    return fmt::format("{:.1f} {:.1f}", x, y);
  };
  std::string svg = text(at.left, 20, plot.title, kHeading);
  for (int degrees = 0; degrees < 360; degrees += 45) {
    const auto [x, y] = point(degrees, radius + 15);
    svg += fmt::format(R"(<path d="M{}L{}" stroke="#ddd"/>)", spelled(0, 0), spelled(degrees, radius)) +
           text(x, y + 4, fmt::format("{}°", degrees), R"(text-anchor="middle")");
  }
  for (const double tick : reach.ticks()) {
    const auto [x, y] = point(67.5, reach(tick));
    svg += fmt::format(R"(<circle cx="{}" cy="{}" r="{:.1f}" fill="none" stroke="#ddd"/>)", middle_x,
                       middle_y, reach(tick)) +
           text(x + 2, y, fmt::format("{:g}", tick), R"(fill="#666" font-size="10")");
  }
  for (std::size_t i = 0; i < plot.series.size(); ++i) {
    const Series& series = plot.series[i];
    std::string path, marks;
    // An orientation lies on both sides.
    for (int turn = 0; turn * plot.period < 360; ++turn) {
      for (std::size_t j = 0; j < series.x.size(); ++j) {
        const double degrees = series.x[j] + turn * plot.period;
        const auto [x, y] = point(degrees, reach(series.y[j]));
        path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x, y);
        marks += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5"/>)", x, y);
        if (!series.low.empty())
          marks += fmt::format(R"(<path d="M{}L{}"/>)", spelled(degrees, reach(series.low[j])),
                               spelled(degrees, reach(series.high[j])));
      }
    }
    svg += fmt::format(R"(<g stroke="{0}" fill="{0}"><path d="{1}Z" fill="none" stroke-width="1.8"/>{2}</g>)",
                       colour_of(plot, i), path, marks);
  }
  return svg + legend(plot, at);
}

std::string draw_map(const Plot& plot, const Layout& at) {
  double low = INFINITY, high = -INFINITY;
  for (const Series& row : plot.series) {
    low = std::min(low, std::ranges::min(row.y));
    high = std::max(high, std::ranges::max(row.y));
  }
  const auto cell = [](double x, double y, double width, double height, double level) {
    const Colour colour = heat_colour(static_cast<float>(level));
    return fmt::format(
        R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="#{:02x}{:02x}{:02x}"/>)", x, y,
        width + 0.4, height + 0.4, colour[0], colour[1], colour[2]);
  };
  const auto rows = static_cast<int>(plot.series.size()), columns = static_cast<int>(plot.series[0].x.size());
  const double width = 1.0 * (at.right - at.left) / columns, height = 1.0 * (at.bottom - at.top) / rows;
  std::string svg = text(at.left, 20, plot.title, kHeading) + axis_labels(plot, at);
  for (int row = 0; row < rows; ++row) {
    const Series& series = plot.series[row];
    const double top = at.bottom - (row + 1) * height;
    if (row % (rows / 12 + 1) == 0)
      svg += text(at.left - 6, top + height / 2 + 4, series.label, R"(text-anchor="end")");
    for (int column = 0; column < columns; ++column) {
      svg += cell(at.left + column * width, top, width, height,
                  high > low ? (series.y[column] - low) / (high - low) : 0);
      if (row == 0 && column % (columns / 10 + 1) == 0)
        svg += text(at.left + (column + 0.5) * width, at.bottom + 18, fmt::format("{:.4g}", series.x[column]),
                    R"(text-anchor="middle")");
    }
  }
  constexpr int kShades = 32;
  const double shade = 1.0 * (at.bottom - at.top) / kShades;
  for (int i = 0; i < kShades; ++i)
    svg += cell(at.right + 14, at.bottom - (i + 1) * shade, 14, shade, i / (kShades - 1.0));
  return svg + text(at.right + 34, at.top + 10, fmt::format("{:.4g}", high)) +
         text(at.right + 34, at.bottom, fmt::format("{:.4g}", low)) +
         text(at.right + 34, (at.top + at.bottom) / 2.0, plot.map_label);
}

std::string draw(const Plot& plot, const Layout& at) {
  if (plot.period > 0) return draw_polar(plot, at);
  if (!plot.map_label.empty()) return draw_map(plot, at);
  std::vector<double> xs, ys = plot.y_range;
  for (const Series& series : plot.series) {
    xs.insert(xs.end(), series.x.begin(), series.x.end());
    for (const auto* values : {&series.y, &series.low, &series.high})
      ys.insert(ys.end(), values->begin(), values->end());
  }
  using Scale = Axis::Scale;
  const Scale y_scale = plot.logarithmic ? Scale::kPowers : Scale::kLinear;
  const Scale x_scale = plot.log_x                ? Scale::kLogarithmic
                        : plot.categories.empty() ? y_scale
                                                  : Scale::kCategories;
  xs.insert(xs.end(), plot.x_ticks.begin(), plot.x_ticks.end());
  const Axis x(xs, at.left, at.right, plot.x_ticks.empty() ? x_scale : Scale::kTight, at.ticks);
  const Axis y(ys, at.bottom, at.top, y_scale, at.ticks);
  const auto label = [&](double tick) {
    return fmt::format("{:g}", plot.logarithmic ? std::pow(10, tick) : tick);
  };
  constexpr const char* kCentred = R"(text-anchor="middle")";
  std::string svg = at.is_narrow ? "" : text(at.left, 20, plot.title, at.has_labels ? kHeading : "");
  if (at.has_labels) svg += axis_labels(plot, at);
  for (const double tick : y.ticks()) {
    svg += fmt::format(R"(<path d="M{} {:.1f}H{}" stroke="#ddd"/>)", at.left, y(tick), at.right) +
           text(at.left - 6, y(tick) + 4, label(tick), R"(text-anchor="end")");
  }
  const bool is_crowded = at.is_narrow && plot.categories.size() > 5;
  const char* tick_style = is_crowded ? R"(text-anchor="middle" font-size="11")" : kCentred;
  for (const double tick : plot.x_ticks.empty() ? x.ticks() : plot.x_ticks) {
    const auto index = static_cast<std::size_t>(std::abs(tick));
    svg += fmt::format(R"(<path d="M{:.1f} {}v5" stroke="#444"/>)", x(tick), at.bottom) +
           text(x(tick), at.bottom + 18,
                index < plot.categories.size() ? plot.categories[index] : label(tick), tick_style);
  }
  svg += fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#444"/>)", at.left, at.top, at.bottom,
                     at.right);
  for (std::size_t i = 0; i < plot.series.size(); ++i)
    svg += draw(plot.series[i], x, y, colour_of(plot, i), at.dot);
  return svg + legend(plot, at);
}

std::string opening(int width, int height, int font_size) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
      R"(font-family="sans-serif" font-size="{2}"><rect width="{0}" height="{1}" fill="white"/>)",
      width, height, font_size);
}

std::string moved(int x, int y, const std::string& drawing) {
  return fmt::format("\n<g transform=\"translate({} {})\">{}</g>", x, y, drawing);
}

}  // namespace

std::string escape_markup(const std::string& text) {
  std::string safe;
  for (const char c : valid_utf8(text)) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      safe += fmt::format("&#{};", static_cast<int>(c));
    } else {
      safe += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  // XML forbids these two.
  for (const std::string_view forbidden : {"\uFFFE", "\uFFFF"}) {
    for (std::size_t at = 0; (at = safe.find(forbidden, at)) != std::string::npos;)
      safe.replace(at, forbidden.size(), "\uFFFD");
  }
  return safe;
}

std::string to_svg(const std::vector<Plot>& plots) {
  const auto count = static_cast<int>(plots.size());
  std::string svg = opening(kWhole.width, kWhole.height * count, 12);
  for (int i = 0; i < count; ++i) svg += moved(0, kWhole.height * i, draw(plots[i], kWhole));
  return svg + "</svg>\n";
}

std::string to_compact_svg(const Plot& plot) {
  const auto entries =
      std::ranges::count_if(plot.series, [](const Series& series) { return !series.label.empty(); });
  const int lines = static_cast<int>(entries + 1) / 2;
  return opening(kNarrow.width, kNarrow.height + kLegendLine * lines, 13) + draw(plot, kNarrow) + "</svg>\n";
}

std::string panels_to_svg(const std::string& heading, const std::string& caption,
                          const std::vector<Plot>& panels) {
  constexpr int kHeadroom = 44, kColumns = 6;
  const auto count = static_cast<int>(panels.size());
  const int rows = (count + kColumns - 1) / kColumns;
  std::string svg = opening(kPanel.width * kColumns, kHeadroom + kPanel.height * rows, 10);
  svg += text(10, 20, heading, kHeading) + text(10, 38, caption, R"(font-size="12")");
  for (int i = 0; i < count; ++i) {
    const int row = i / kColumns;
    svg += moved(kPanel.width * (i % kColumns), kHeadroom + kPanel.height * row, draw(panels[i], kPanel));
  }
  return svg + "</svg>\n";
}

}  // namespace bipole::io
