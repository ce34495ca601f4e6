// The host's share of a run: a clip goes through a model on a GPU that takes no time.
// Usage: bipole_host MODEL CLIP FOLDER SAVE...; it prints the run's record.
#include <fmt/core.h>

#include <cstring>

#include "run/run.h"
#include "runtime/backend.h"

namespace bipole {
namespace {

/// It makes the host's copies to and from pinned memory, as kernels/cuda/copier.cu does, and nothing else.
class IdleGpu final : public Backend {
 public:
  std::string name() const override { return "cuda"; }
  std::string device() const override { return "a GPU that takes no time"; }
  std::size_t available_memory() const override { return std::size_t{80} << 30; }
  int gpu() const override { return 0; }
  Buffer allocate(std::size_t /*bytes*/) override { return std::make_shared<float>(); }
  void write(void* /*target*/, const void* /*source*/, std::size_t /*bytes*/) override {}
  void upload(const Field& field, const FrameView& frames) override {
    const std::size_t bytes = field.cells() * frames.value_bytes;
    sent_.resize(std::max(sent_.size(), bytes));
    copy_bytes(frames.data, bytes, sent_.data());
  }
  void download(const Field& field, float* values) override { std::fill_n(values, field.cells(), 0.0F); }
  Future<> fetch(const Field& field, float* values, const Thinning& thinning) override {
    const std::int64_t cells = thinning.of(field).cells();
    fetched_.resize(std::max<std::size_t>(fetched_.size(), 2 * cells));
    return [=, this] {
      if (thinning.is_rough) return widen(fetched_.data(), cells, values);
      copy_bytes(fetched_.data(), cells * sizeof(float), values);
    };
  }
  void wait() override {}
  double time(const std::function<void()>& /*work*/) override { return 0; }
  std::size_t work_bytes(const Program& /*program*/) override { return 0; }
  Executable compile(const Program& /*program*/, void* /*work*/) override {
    return [](int) {};
  }

 private:
  std::vector<std::byte> sent_;
  std::vector<std::uint16_t> fetched_;
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(GpuChoice /*choice*/) { return std::make_unique<IdleGpu>(); }

}  // namespace bipole

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  fmt::print("{}", bipole::run::run_model({.config = bipole::Config(arguments.at(0)),
                                           .inputs = {arguments.at(1)},
                                           .folder = arguments.at(2),
                                           .save = {arguments.begin() + 3, arguments.end()},
                                           .force = true,
                                           .keeps_checkpoints = false},
                                          {}));
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
