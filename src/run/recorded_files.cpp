#include "run/recorded_files.h"

#include <fmt/format.h>

namespace bipole::run {

void RecordedPlot::take_in(Bin& bin, const Bin& later) {
  for (std::size_t i = 0; i < bin.least.size(); ++i) {
    bin.least[i] = std::min(bin.least[i], later.least[i]);
    bin.most[i] = std::max(bin.most[i], later.most[i]);
  }
}

void RecordedPlot::add(const LoopRecorder::Row& row) {
  constexpr std::size_t kMostBins = 1024;
  if (rows_ == 0) has_times_ = std::isfinite(row.time_ms);
  const Bin own{.place = has_times_ ? row.time_ms : static_cast<double>(row.loop),
                .least = row.values,
                .most = row.values};
  if (rows_++ % rows_a_bin_ != 0) return take_in(bins_.back(), own);
  if (bins_.size() == kMostBins) {
    for (std::size_t i = 0; i < kMostBins / 2; ++i) {
      take_in(bins_[2 * i], bins_[2 * i + 1]);
      std::swap(bins_[i], bins_[2 * i]);
    }
    bins_.resize(kMostBins / 2);
    rows_a_bin_ *= 2;
  }
  bins_.push_back(own);
}

std::string RecordedPlot::to_svg() const {
  std::vector<io::Plot> plots;
  for (std::size_t i = 0; i < formulas_.size(); ++i) {
    io::Series line{
        "", {}, {}, bins_.size() > 1 ? io::Series::kLine : io::Series::kDots, static_cast<int>(i)};
    for (const Bin& bin : bins_) {
      line.x.insert(line.x.end(), rows_a_bin_ > 1 ? 2 : 1, bin.place);
      line.y.push_back(bin.least[i]);
      if (rows_a_bin_ > 1) line.y.push_back(bin.most[i]);
    }
    plots.push_back({fmt::format("{:.80}", formulas_[i].text),
                     has_times_ ? "time, ms" : "loop",
                     formulas_[i].label,
                     {line}});
  }
  return io::to_svg(plots);
}

RecordedFiles::RecordedFiles(const io::Path& folder, const std::vector<Formula>& formulas)
    : folder_(folder), table_(std::in_place, folder / "recorded.csv"), plot_(formulas) {
  std::vector<std::string> columns = kColumns;
  for (const Formula& formula : formulas) columns.push_back(formula.label);
  table_->write(fmt::format("{}\n", fmt::join(columns, ",")));
}

void RecordedFiles::add(const LoopRecorder::Row& row) {
  const std::lock_guard lock(mutex_);
  if (!table_) return;
  table_->write(fmt::format("{},{},{},{}\n", row.frame, row.loop,
                            std::isfinite(row.time_ms) ? fmt::format("{:.10g}", row.time_ms) : "",
                            fmt::join(row.values, ",")));
  plot_.add(row);
}

void RecordedFiles::close() {
  const std::lock_guard lock(mutex_);
  if (!table_) return;
  table_->commit();
  table_.reset();
  io::write_file(folder_ / "recorded.svg", plot_.to_svg());
}

}  // namespace bipole::run
