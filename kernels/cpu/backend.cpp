#include "runtime/backend.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "bipole/error.h"
#include "kernels/cpu/instruction_set.h"
#include "kernels/cpu/team.h"
#include "runtime/host_limits.h"
#include "runtime/stopwatch.h"
#include "runtime/threads.h"

namespace bipole {
namespace cpu {

#define BIPOLE_DECLARE(Name) void run(const op::Name&, Team&);
BIPOLE_OPERATIONS(BIPOLE_DECLARE)

namespace {

void run_all(const Program& program, Team& team) {
  for (const Operation& operation : program) std::visit([&](const auto& op) { run(op, team); }, operation);
}

Team plan(const Program& program, int threads) {
  Team planner = Team::planner(threads);
  run_all(program, planner);
  return planner;
}

/// Calls `body(row, offset)` with each row's offset in a dense copy.
template <class Body>
void for_rows(const Field& field, int threads, const Body& body) {
  constexpr int kCellsPerTask = 1 << 17;
  const std::int64_t rows = field.planes() * field.height, each = divide_up(kCellsPerTask, field.width);
  const auto visit = [&](int task) {
    for (std::int64_t row = task * each; row < std::min(rows, (task + 1) * each); ++row) {
      const auto plane = static_cast<int>(row / field.height);
      body(field.row(plane / field.features, plane % field.features, static_cast<int>(row % field.height)),
           row * field.width);
    }
  };
  in_parallel(0, static_cast<int>((rows + each - 1) / each), visit, threads);
}

template <class Code>
void look_up(const Field& field, const FrameView& frames, int threads) {
  for_rows(field, threads, [&](float* row, std::int64_t at) {
    const Code* codes = static_cast<const Code*>(frames.data) + at;
    std::transform(codes, codes + field.width, row,
                   [levels = frames.levels](Code code) { return levels[code]; });
  });
}

void thin(const Field& field, float* values, const Thinning& thinning) {
  const Shape kept = thinning.of(field);
  const int group = thinning.group;
  for (int plane = 0; plane < field.planes(); ++plane) {
    for (int y = 0; y < kept.height; ++y) {
      const float* row =
          field.row(plane / field.features, plane % field.features, thinning.source(y, field.height));
      for (int x = 0; x < kept.width / group; ++x) {
        const float* column = row + group * thinning.source(x, field.width / group);
        for (int i = 0; i < group; ++i) *values++ = column[i];
      }
    }
  }
}

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(int threads) : threads_(threads > 0 ? threads : default_threads()) {
    cap_instruction_set();
  }

  std::string name() const override { return "cpu"; }
  std::string device() const override {
    return std::string(instruction_set()) + ", " + std::to_string(threads_) +
           (threads_ == 1 ? " thread" : " threads");
  }
  int threads() const override { return threads_; }
  std::size_t available_memory() const override { return available_host_memory(); }

  Buffer allocate(std::size_t bytes) override {
    constexpr std::size_t kHugePage = 2 << 20, kCacheLine = 64;
    const std::size_t alignment = bytes >= kHugePage ? kHugePage : kCacheLine;
    void* memory = nullptr;
    // A spare line at either end takes the vector loads that pass a field.
    if (posix_memalign(&memory, alignment, bytes + 2 * kCacheLine) != 0) throw std::bad_alloc();
    // A pixel's features lie on as many pages as there are planes.
    if (alignment == kHugePage) madvise(memory, bytes, MADV_HUGEPAGE);
    return {Buffer(memory, std::free), static_cast<char*>(memory) + kCacheLine};
  }
  void write(void* target, const void* source, std::size_t bytes) override {
    std::memcpy(target, source, bytes);
  }
  void upload(const Field& field, const FrameView& frames) override {
    if (frames.is_on_gpu)
      throw InputError("the frames lie on a GPU that cannot run this model: " + why_no_gpu);
    if (frames.value_bytes == 1) return look_up<std::uint8_t>(field, frames, threads_);
    if (frames.value_bytes == 2) return look_up<std::uint16_t>(field, frames, threads_);
    const auto* values = static_cast<const float*>(frames.data);
    for_rows(field, threads_,
             [&](float* row, std::int64_t at) { std::copy_n(values + at, field.width, row); });
  }
  void download(const Field& field, float* values) override {
    for_rows(field, threads_,
             [&](const float* row, std::int64_t at) { std::copy_n(row, field.width, values + at); });
  }
  Future<> fetch(const Field& field, float* values, const Thinning& thinning) override {
    thinning.step == 1 ? download(field, values) : thin(field, values, thinning);
    return [] {};
  }
  void wait() override {}
  double time(const std::function<void()>& work) override {
    const Stopwatch watch;
    work();
    return watch.seconds();
  }

  std::size_t work_bytes(const Program& program) override {
    return plan(program, threads_).floats() * sizeof(float);
  }

  Executable compile(const Program& program, void* work) override {
    const Team planned = plan(program, threads_);
    Team team(threads_, static_cast<float*>(work));
    const auto repeat = [program](Team& workers, int times) {
      for (int i = 0; i < times; ++i) run_all(program, workers);
    };
    const int trials = planned.common_trials();
    return [=, by_trial = trials >= std::max(2, threads_)](int times) mutable {
      const FlushDenormals flush;
      if (!by_trial) return repeat(team, times);
      // Trials are independent: a thread takes one through every repetition while it is in cache.
      team.for_each({1, 1, 1, trials}, 1, planned.floats_each() - 1, [&](int trial, int, float* scratch) {
        Team alone = Team::for_trial(trial, scratch);
        repeat(alone, times);
      });
    };
  }

 private:
  int threads_;
};

}  // namespace
}  // namespace cpu

std::unique_ptr<Backend> make_cpu_backend(int threads) { return std::make_unique<cpu::CpuBackend>(threads); }

}  // namespace bipole
