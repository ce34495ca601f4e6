#include <nvtx3/nvToolsExt.h>

#include <optional>

#include "kernels/cuda/copier.h"
#include "kernels/cuda/device.h"
#include "kernels/cuda/generated/modules.h"
#include "kernels/cuda/launches.h"
#include "kernels/cuda/switches.h"
#include "runtime/backend.h"

namespace bipole {
namespace cuda {

namespace {

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(GpuChoice choice) : device_(find_device(choice)) {
    const OnDevice on(gpu());
    stream_ = make_stream();
    copier_.emplace(stream_.get());
    constexpr std::size_t kMostBytes = 128 << 20, kPartsOfFreeMemory = 128;
    enough_work_ = std::min(kMostBytes, CudaBackend::available_memory() / kPartsOfFreeMemory) / sizeof(float);
  }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;
  ~CudaBackend() override {
    const OnDevice on(gpu());
    cudaStreamSynchronize(stream_.get());
    plans_.clear();
    copier_.reset();
    branches_.clear();
    stream_.reset();
  }

  std::string name() const override { return "cuda"; }
  std::string device() const override { return device_.name; }
  std::size_t available_memory() const override {
    const OnDevice on(gpu());
    std::size_t available = 0, total = 0;
    BIPOLE_CUDA(cudaMemGetInfo(&available, &total));
    return available;
  }

  int gpu() const override { return device_.number; }
  std::uint64_t gpu_identity() const override { return device_.identity; }

  Buffer allocate(std::size_t bytes) override {
    const OnDevice on(gpu());
    return allocate_on_device(bytes);
  }

  void write(void* target, const void* source, std::size_t bytes) override {
    const OnDevice on(gpu());
    BIPOLE_CUDA(cudaMemcpyAsync(target, source, bytes, cudaMemcpyHostToDevice, stream_.get()));
    wait();
  }

  void prepare_upload(const Shape& shape) override {
    const OnDevice on(gpu());
    copier_->prepare_upload(shape);
  }

  void upload(const Field& field, const FrameView& frames) override {
    const OnDevice on(gpu());
    copier_->upload(field, frames);
  }

  void download(const Field& field, float* values) override {
    const OnDevice on(gpu());
    copier_->download(field, values);
  }

  Future<> fetch(const Field& field, float* values, const Thinning& thinning) override {
    const OnDevice on(gpu());
    return copier_->fetch(field, values, thinning);
  }

  void wait() override {
    const OnDevice on(gpu());
    BIPOLE_CUDA(cudaStreamSynchronize(stream_.get()));
  }

  double time(const std::function<void()>& work) override {
    const OnDevice on(gpu());
    const Owned<cudaEvent_t> start = make_event(cudaEventDefault), end = make_event(cudaEventDefault);
    BIPOLE_CUDA(cudaEventRecord(start.get(), stream_.get()));
    work();
    BIPOLE_CUDA(cudaEventRecord(end.get(), stream_.get()));
    BIPOLE_CUDA(cudaEventSynchronize(end.get()));
    float milliseconds = 0;
    BIPOLE_CUDA(cudaEventElapsedTime(&milliseconds, start.get(), end.get()));
    return milliseconds / 1000.0;
  }

  std::size_t work_bytes(const Program& program) override {
    const OnDevice on(gpu());
    return work_floats(program, plans_, enough_work_) * sizeof(float);
  }

  Executable compile(const Program& program, void* work) override {
    const OnDevice on(gpu());
    if (program.empty()) return [](int) {};
    Launches launches = launches_of(program, static_cast<float*>(work), plans_, enough_work_);
    const Uploader upload = [this](const void* bytes, std::size_t count) {
      Buffer table = allocate(count);
      write(table.get(), bytes, count);
      return table;
    };
    if (switches_.generates) use_generated_kernels(launches.steps, gpu(), upload);
    const Owned<cudaGraphExec_t> graph = switches_.has_graphs ? make_graph(launches, branches_) : nullptr;
    const std::string label = std::string(name_of(program.front())) + " to " + name_of(program.back());
    return [launches, graph, stream = stream_, device = gpu(), label](int times) {
      const OnDevice again(device);
      nvtxRangePushA(label.c_str());
      if (graph) {
        for (int i = 0; i < times; ++i) BIPOLE_CUDA(cudaGraphLaunch(graph.get(), stream.get()));
      } else {
        for (int i = 0; i < times; ++i) launches.in_order(stream.get());
      }
      nvtxRangePop();
    };
  }

 private:
  Switches switches_;
  Device device_;
  Owned<cudaStream_t> stream_;
  Streams branches_;
  std::optional<Copier> copier_;
  PlanCache plans_;
  std::size_t enough_work_ = 0;  // in floats
};

}  // namespace
}  // namespace cuda

std::unique_ptr<Backend> make_cuda_backend(GpuChoice choice) {
  return std::make_unique<cuda::CudaBackend>(choice);
}

}  // namespace bipole
