#include "run/recorder.h"

namespace bipole::run {

LoopRecorder::LoopRecorder(Simulation& simulation, int formulas, Take take)
    : network_(simulation.network()),
      workspace_(simulation.backend(), Workspace::Mode::kAllocate),
      take_(std::move(take)) {
  constexpr int kRowsAtOnce = 256;
  values_ = workspace_.field({kRowsAtOnce, 1, formulas});
  const Field clock = workspace_.field({1, 1});
  rewind_ = workspace_.add({op::Fill{.out = clock}});
  for (int i = 0; i < formulas; ++i) {
    const Readable& output = network_.readable(formula_output(i));
    Program record{op::Record{.value = output.field, .history = values_.slice(i), .clock = clock}};
    if (i + 1 == formulas) record.emplace_back(op::Tick{.clock = clock});
    records_.emplace_back(&output, workspace_.add(record));
  }
  workspace_.commit();
  workspace_.run(rewind_);
}

void LoopRecorder::record(const Row& when) {
  for (const auto& [output, record] : records_) {
    network_.prepare(*output);
    workspace_.run(record);
  }
  waiting_.push_back(when);
  if (std::ssize(waiting_) == values_.width) flush();
}

void LoopRecorder::flush() {
  if (waiting_.empty()) return;
  std::vector<float> values(values_.cells());
  workspace_.backend().download(values_, values.data());
  workspace_.run(rewind_);
  for (std::size_t column = 0; Row & row : std::exchange(waiting_, {})) {
    for (std::size_t place = column++; place < values.size(); place += values_.width)
      row.values.push_back(values[place]);
    take_(row);
  }
}

}  // namespace bipole::run
