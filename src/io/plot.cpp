#include "io/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/files.h"

namespace bipole::io {
namespace {

constexpr int kWidth = 720, kHeight = 330, kLeft = 68, kRight = 520, kTop = 34, kBottom = 276;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr std::array kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                              "#e69f00", "#56b4e9", "#000000", "#999999"};

/// An axis that ends on round numbers.
class Axis {
 public:
  Axis(const std::vector<double>& values, double from, double to, bool categorical, bool whole)
      : from_(from), to_(to) {
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      low_ = std::min(low_, value);
      high_ = std::max(high_, value);
    }
    if (low_ > high_) low_ = high_ = 0;
    if (categorical || high_ - low_ <= 1e-9 * std::abs(high_)) {
      const double margin = categorical || high_ == 0 ? 0.5 : std::abs(high_) / 10;
      low_ -= margin;
      high_ += margin;
      if (categorical) return;
    }
    const double rough = (high_ - low_) / 6, power = std::pow(10, std::floor(std::log10(rough)));
    step_ = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
    if (whole) step_ = std::max(step_, 1.0);
    low_ = std::floor(low_ / step_ + 1e-9) * step_;
    high_ = std::ceil(high_ / step_ - 1e-9) * step_;
  }

  double operator()(double value) const { return from_ + (value - low_) / (high_ - low_) * (to_ - from_); }
  std::vector<double> ticks() const {
    std::vector<double> values;
    for (auto i = std::llround(std::ceil(low_ / step_ - 1e-6));
         static_cast<double>(i) * step_ <= high_ + step_ / 100; ++i)
      values.push_back(static_cast<double>(i) * step_);
    return values;
  }

 private:
  double from_, to_, low_ = INFINITY, high_ = -INFINITY, step_ = 1;
};

std::string text(double x, double y, const std::string& words, const char* attributes = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, escape_markup(words));
}

std::string draw(const Series& series, const Axis& x, const Axis& y, const char* colour) {
  std::string path, marks;
  bool joined = false;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    const bool known = std::isfinite(series.y[i]);
    if (known && series.style != Series::kDots)
      path += fmt::format("{}{:.1f} {:.1f}", joined ? 'L' : 'M', x(series.x[i]), y(series.y[i]));
    if (known && series.style != Series::kLine)
      marks += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5"/>)", x(series.x[i]), y(series.y[i]));
    if (known && !series.low.empty())
      marks += fmt::format(R"(<path d="M{:.1f} {:.1f}V{:.1f}"/>)", x(series.x[i]), y(series.low[i]),
                           y(series.high[i]));
    joined = known;
  }
  return fmt::format(R"(<g stroke="{0}" fill="{0}"><path d="{1}" fill="none" stroke-width="1.8"/>{2}</g>)",
                     colour, path, marks);
}

std::string draw(const Plot& plot) {
  std::vector<double> xs, ys;
  for (const Series& series : plot.series) {
    xs.insert(xs.end(), series.x.begin(), series.x.end());
    for (const auto* values : {&series.y, &series.low, &series.high})
      ys.insert(ys.end(), values->begin(), values->end());
  }
  const Axis x(xs, kLeft, kRight, !plot.categories.empty(), plot.logarithmic),
      y(ys, kBottom, kTop, false, plot.logarithmic);
  const auto label = [&](double tick) {
    return fmt::format("{:g}", plot.logarithmic ? std::pow(10, tick) : tick);
  };
  constexpr const char* kCentred = R"(text-anchor="middle")";
  std::string svg = text(kLeft, 20, plot.title, R"(font-weight="bold" font-size="14")") +
                    text((kLeft + kRight) / 2.0, kHeight - 14, plot.x_label, kCentred) +
                    text(-(kTop + kBottom) / 2.0, 16, plot.y_label,
                         R"svg(text-anchor="middle" transform="rotate(-90)")svg");
  for (const double tick : y.ticks()) {
    svg += fmt::format(R"(<path d="M{} {:.1f}H{}" stroke="#ddd"/>)", kLeft, y(tick), kRight) +
           text(kLeft - 6, y(tick) + 4, label(tick), R"(text-anchor="end")");
  }
  for (const double tick : x.ticks()) {
    const auto index = static_cast<std::size_t>(std::abs(tick));
    svg += fmt::format(R"(<path d="M{:.1f} {}v5" stroke="#444"/>)", x(tick), kBottom) +
           text(x(tick), kBottom + 18, index < plot.categories.size() ? plot.categories[index] : label(tick),
                kCentred);
  }
  svg += fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#444"/>)", kLeft, kTop, kBottom, kRight);
  int legend = kTop;
  for (std::size_t i = 0; i < plot.series.size(); ++i) {
    const Series& series = plot.series[i];
    const char* colour = kColours[(series.colour < 0 ? i : series.colour) % kColours.size()];
    svg += draw(series, x, y, colour);
    if (series.label.empty() || legend > kBottom) continue;
    svg += fmt::format(R"(<path d="M{} {}h14" stroke="{}" stroke-width="4"/>)", kRight + 14, legend + 6,
                       colour) +
           text(kRight + 34, legend + 10, series.label);
    legend += 18;
  }
  return svg;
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
  return safe;
}

std::string to_svg(const std::vector<Plot>& plots) {
  std::string svg =
      fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
                  R"(font-family="sans-serif" font-size="12"><rect width="{0}" height="{1}" fill="white"/>)",
                  kWidth, kHeight * plots.size());
  for (std::size_t i = 0; i < plots.size(); ++i)
    svg += fmt::format("\n<g transform=\"translate(0 {})\">{}</g>", kHeight * i, draw(plots[i]));
  return svg + "</svg>\n";
}

}  // namespace bipole::io
