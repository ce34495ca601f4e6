#include <nvtx3/nvToolsExt.h>

#include <array>
#include <cstring>
#include <type_traits>

#include "engine/backend.h"
#include "kernels/cuda/device.h"
#include "kernels/cuda/transfer.h"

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

Owned<cudaStream_t> make_stream() {
  cudaStream_t stream = nullptr;
  BIPOLE_CUDA(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
  return {stream, cudaStreamDestroy};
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
  explicit CudaBackend(GpuChoice choice) : device_(find_device(choice)) {
    const OnDevice on(gpu());
    stream_ = make_stream();
  }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;
  ~CudaBackend() override {
    const OnDevice on(gpu());
    plans_.clear();
    staging_ = {};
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

  Buffer allocate(std::size_t bytes) override {
    const OnDevice on(gpu());
    void* memory = nullptr;
    BIPOLE_CUDA(cudaMalloc(&memory, bytes));
    return {memory, [device = gpu()](void* unused) {
              const OnDevice again(device);
              cudaFree(unused);
            }};
  }

  void write(void* target, const void* source, std::size_t bytes) override {
    const OnDevice on(gpu());
    BIPOLE_CUDA(cudaMemcpyAsync(target, source, bytes, cudaMemcpyHostToDevice, stream_.get()));
    wait();
  }

  void prepare_upload(const Shape& shape) override {
    const OnDevice on(gpu());
    dense();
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
    const OnDevice on(gpu());
    if (field.cells() > staging_floats_) {
      copy(field, const_cast<float*>(values), cudaMemcpyHostToDevice, stream_.get());
      return wait();
    }
    std::swap(staging_[0], staging_[1]);
    const Staging& slot = staging_[0];
    BIPOLE_CUDA(cudaEventSynchronize(slot.copied.get()));
    std::memcpy(slot.memory.get(), values, field.cells() * sizeof(float));
    copy(field, static_cast<float*>(slot.memory.get()), cudaMemcpyHostToDevice, stream_.get());
    BIPOLE_CUDA(cudaEventRecord(slot.copied.get(), stream_.get()));
  }

  void download(const Field& field, float* values) override {
    const OnDevice on(gpu());
    copy(field, values, cudaMemcpyDefault, stream_.get());
    wait();
  }

  Summary summarize(const Field& field) override {
    const OnDevice on(gpu());
    wait();
    return cuda::summarize(field);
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
    Queue planner(&plans_);
    run_all(program, planner);
    return planner.work_bytes();
  }

  Executable compile(const Program& program, void* work) override {
    const OnDevice on(gpu());
    if (program.empty()) return [](int) {};
    const Owned<cudaGraph_t> graph = capture(program, work);
    cudaGraphExec_t handle = nullptr;
    BIPOLE_CUDA(cudaGraphInstantiateWithFlags(&handle, graph.get(), 0));
    const std::string label = std::string(name_of(program.front())) + " to " + name_of(program.back());
    return [executable = Owned<cudaGraphExec_t>(handle, cudaGraphExecDestroy), stream = stream_,
            device = gpu(), label](int times) {
      const OnDevice again(device);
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

  float* dense() {
    if (!dense_) dense_ = allocate(kDenseFloats * sizeof(float));
    return static_cast<float*>(dense_.get());
  }

  /// One copy takes a plane's rows. Several planes go through dense memory on the device, so that the number
  /// of copies does not depend on how many they are.
  void copy(const Field& field, float* host, cudaMemcpyKind kind, cudaStream_t stream) {
    const bool up = kind == cudaMemcpyHostToDevice;
    if (field.planes() == 1) {
      const std::size_t row = field.width * sizeof(float);
      const std::size_t pitch = field.row_stride * sizeof(float);
      BIPOLE_CUDA(cudaMemcpy2DAsync(up ? field.data : host, up ? pitch : row, up ? host : field.data,
                                    up ? row : pitch, row, field.height, kind, stream));
      return;
    }
    Queue queue(stream, nullptr);
    for (std::int64_t first = 0; first < field.cells(); first += kDenseFloats) {
      const auto count = static_cast<int>(std::min(field.cells() - first, kDenseFloats));
      const Transfer part{.field = field, .dense = dense(), .first = first, .count = count, .to_field = up};
      if (!up) run(part, queue);
      BIPOLE_CUDA(cudaMemcpyAsync(up ? part.dense : host + first, up ? host + first : part.dense,
                                  count * sizeof(float), kind, stream));
      if (up) run(part, queue);
    }
  }

  static constexpr std::int64_t kDenseFloats = 1 << 21;

  Device device_;
  Buffer dense_;
  Owned<cudaStream_t> stream_;
  PlanCache plans_;
  std::array<Staging, 2> staging_;
  std::int64_t staging_floats_ = 0;
};

}  // namespace
}  // namespace cuda

std::unique_ptr<Backend> make_cuda_backend(GpuChoice choice) {
  return std::make_unique<cuda::CudaBackend>(choice);
}

}  // namespace bipole
