#include "bench/recorder.h"

namespace bipole::bench {

std::vector<Recorder::Entry> Recorder::record(const std::function<void()>& work, bool timed) {
  for (Entry& entry : entries_) entry.calls = entry.seconds = 0;
  mode_ = timed ? Mode::kTime : Mode::kCount;
  work();
  mode_ = Mode::kPass;
  std::vector<Entry> ran = entries_;
  std::erase_if(ran, [](const Entry& entry) { return entry.calls == 0; });
  return ran;
}

Executable Recorder::compile(const Program& program, void* work) {
  const std::size_t first = entries_.size();
  for (const Operation& operation : program) entries_.push_back({cost_of(operation), operation});
  return [=, this, whole = device_.compile(program, work),
          parts = std::vector<Executable>()](int times) mutable {
    for (std::size_t i = 0; i < program.size() && mode_ != Mode::kPass; ++i)
      entries_[first + i].calls += times;
    if (mode_ != Mode::kTime) return whole(times);
    while (parts.size() < program.size()) parts.push_back(device_.compile({program[parts.size()]}, work));
    for (int repeat = 0; repeat < times; ++repeat) {
      for (std::size_t i = 0; i < parts.size(); ++i)
        entries_[first + i].seconds += time([&] { parts[i](1); });
    }
  };
}

}  // namespace bipole::bench
