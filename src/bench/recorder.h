#pragma once

#include "runtime/backend.h"
#include "runtime/cost.h"

namespace bipole::bench {

/// A back end that passes everything on to another, and counts the operations that run.
class Recorder final : public Backend {
 public:
  struct Entry {
    Cost cost;
    Operation operation;  ///< it lasts as long as its workspace
    double calls = 0, seconds = 0;
  };

  explicit Recorder(Backend& device) : device_(device) {}

  /// The operations that `work` runs. With `timed`, they run one at a time, each with its own clock.
  std::vector<Entry> record(const std::function<void()>& work, bool timed);

  std::string name() const override { return device_.name(); }
  std::string device() const override { return device_.device(); }
  std::size_t available_memory() const override { return device_.available_memory(); }
  int threads() const override { return device_.threads(); }
  int gpu() const override { return device_.gpu(); }
  Buffer allocate(std::size_t bytes) override { return device_.allocate(bytes); }
  void write(void* target, const void* source, std::size_t bytes) override {
    device_.write(target, source, bytes);
  }
  void prepare_upload(const Shape& shape) override { device_.prepare_upload(shape); }
  void upload(const Field& field, const FrameView& frames) override { device_.upload(field, frames); }
  void download(const Field& field, float* values) override { device_.download(field, values); }
  Future<> fetch(const Field& field, float* values, const Thinning& thinning) override {
    return device_.fetch(field, values, thinning);
  }
  void wait() override { device_.wait(); }
  double time(const std::function<void()>& work) override { return device_.time(work); }
  std::size_t work_bytes(const Program& program) override { return device_.work_bytes(program); }
  Executable compile(const Program& program, void* work) override;

 private:
  enum class Mode { kPass, kCount, kTime };

  Backend& device_;
  Mode mode_ = Mode::kPass;
  std::vector<Entry> entries_;
};

}  // namespace bipole::bench
