#include <nvtx3/nvToolsExt.h>

#include <array>
#include <cstring>
#include <type_traits>

#include "engine/backend.h"
#include "kernels/cuda/device.h"
#include "kernels/cuda/runtime.h"

namespace bipole {
namespace cuda {

#define BIPOLE_DECLARE(Name) void run(const op::Name&, Queue&);
BIPOLE_OPERATIONS(BIPOLE_DECLARE)
Summary summarize(const Field& field);

namespace {

template <class Handle>
using Owned = std::shared_ptr<std::remove_pointer_t<Handle>>;

void run_all(const Program& program, Queue& queue) {
  for (const Operation& operation : program) std::visit([&](const auto& op) { run(op, queue); }, operation);
}

Owned<cudaEvent_t> make_event(unsigned flags) {
  cudaEvent_t event = nullptr;
  BIPOLE_CUDA(cudaEventCreateWithFlags(&event, flags));
  return {event, cudaEventDestroy};
}

/// Pinned memory that a frame waits in until the stream reaches its copy.
struct Staging {
  Buffer memory;
  Owned<cudaEvent_t> copied;
};

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int first_device) : device_(open_device(first_device)) {
    cudaStream_t stream = nullptr;
    BIPOLE_CUDA(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
    stream_.reset(stream, cudaStreamDestroy);
  }

  std::string name() const override { return "cuda"; }
  std::string device() const override { return device_; }
  std::size_t available_memory() const override {
    std::size_t available = 0, total = 0;
    BIPOLE_CUDA(cudaMemGetInfo(&available, &total));
    return available;
  }

  int gpu() const override {
    int number = 0;
    BIPOLE_CUDA(cudaGetDevice(&number));
    return number;
  }

  Buffer allocate(std::size_t bytes) override {
    void* memory = nullptr;
    BIPOLE_CUDA(cudaMalloc(&memory, bytes));
    return {memory, cudaFree};
  }

  void write(void* target, const void* source, std::size_t bytes) override {
    BIPOLE_CUDA(cudaMemcpyAsync(target, source, bytes, cudaMemcpyHostToDevice, stream_.get()));
    wait();
  }

  void prepare_upload(const Shape& shape) override {
    if (shape.cells() <= staging_floats_) return;
    wait();
    staging_floats_ = shape.cells();
    for (Staging& slot : staging_) {
      void* memory = nullptr;
      BIPOLE_CUDA(cudaMallocHost(&memory, staging_floats_ * sizeof(float)));
      slot.memory = Buffer(memory, cudaFreeHost);
      slot.copied = make_event(cudaEventDisableTiming);
    }
  }

  void upload(const Field& field, const float* values) override {
    if (field.cells() > staging_floats_) {
      copy_planes(field, const_cast<float*>(values), cudaMemcpyHostToDevice);
      return wait();
    }
    std::swap(staging_[0], staging_[1]);
    const Staging& slot = staging_[0];
    BIPOLE_CUDA(cudaEventSynchronize(slot.copied.get()));
    std::memcpy(slot.memory.get(), values, field.cells() * sizeof(float));
    copy_planes(field, static_cast<float*>(slot.memory.get()), cudaMemcpyHostToDevice);
    BIPOLE_CUDA(cudaEventRecord(slot.copied.get(), stream_.get()));
  }

  void download(const Field& field, float* values) override {
    copy_planes(field, values, cudaMemcpyDefault);
    wait();
  }

  Summary summarize(const Field& field) override {
    wait();
    return cuda::summarize(field);
  }

  void wait() override { BIPOLE_CUDA(cudaStreamSynchronize(stream_.get())); }

  double time(const std::function<void()>& work) override {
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
    Queue planner(&plans_);
    run_all(program, planner);
    return planner.work_bytes();
  }

  Executable compile(const Program& program, void* work) override {
    const Owned<cudaGraph_t> graph = capture(program, work);
    cudaGraphExec_t handle = nullptr;
    BIPOLE_CUDA(cudaGraphInstantiateWithFlags(&handle, graph.get(), 0));
    const std::string label =
        program.empty() ? "" : std::string(name_of(program.front())) + " to " + name_of(program.back());
    return [executable = Owned<cudaGraphExec_t>(handle, cudaGraphExecDestroy), stream = stream_,
            label](int times) {
      nvtxRangePushA(label.c_str());
      for (int i = 0; i < times; ++i) BIPOLE_CUDA(cudaGraphLaunch(executable.get(), stream.get()));
      nvtxRangePop();
    };
  }

 private:
  Owned<cudaGraph_t> capture(const Program& program, void* work) {
    Queue queue(stream_.get(), work, &plans_);
    cudaGraph_t graph = nullptr;
    BIPOLE_CUDA(cudaStreamBeginCapture(stream_.get(), cudaStreamCaptureModeThreadLocal));
    try {
      run_all(program, queue);
    } catch (...) {
      if (cudaStreamEndCapture(stream_.get(), &graph) == cudaSuccess) cudaGraphDestroy(graph);
      throw;
    }
    BIPOLE_CUDA(cudaStreamEndCapture(stream_.get(), &graph));
    return {graph, cudaGraphDestroy};
  }

  void copy_planes(const Field& field, float* host, cudaMemcpyKind kind) {
    const std::size_t dense = field.width * sizeof(float), pitch = field.row_stride * sizeof(float);
    const bool up = kind == cudaMemcpyHostToDevice;
    for (int plane = 0; plane < field.planes(); ++plane, host += std::int64_t{field.width} * field.height) {
      float* device = field.row(plane / field.features, plane % field.features, 0);
      BIPOLE_CUDA(cudaMemcpy2DAsync(up ? device : host, up ? pitch : dense, up ? host : device,
                                    up ? dense : pitch, dense, field.height, kind, stream_.get()));
    }
  }

  std::string device_;
  Owned<cudaStream_t> stream_;
  PlanCache plans_;
  std::array<Staging, 2> staging_;
  std::int64_t staging_floats_ = 0;
};

}  // namespace
}  // namespace cuda

std::unique_ptr<Backend> make_cuda_backend(int first_device) {
  return std::make_unique<cuda::CudaBackend>(first_device);
}

}  // namespace bipole
