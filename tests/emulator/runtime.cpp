// Devices, memory, streams and graphs. BIPOLE_EMULATOR_FAULT makes the device fail in a named way.
#include <cuda_runtime.h>

#include <cstdlib>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

struct EmulatedStream {};
struct EmulatedEvent {
  std::shared_ptr<int> pending = std::make_shared<int>(0);
  bool timing = false;
  std::size_t place = 0;
};
struct EmulatedGraph {
  std::vector<std::function<void()>> nodes;
};

namespace emulator {
namespace {

constexpr std::size_t kDeviceBytes = std::size_t{2} << 30;

std::deque<std::function<void()>> queued;
std::size_t ever_queued = 0;
std::unique_ptr<EmulatedGraph> capture;
std::map<const char*, std::size_t> device_memory;

bool fault(const std::string& name) {
  const char* chosen = std::getenv("BIPOLE_EMULATOR_FAULT");
  return chosen != nullptr && chosen == name;
}

cudaError_t run_while(const std::function<bool()>& unfinished) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  for (; !queued.empty() && unfinished(); queued.pop_front()) queued.front()();
  return cudaSuccess;
}
cudaError_t run_all() {
  return run_while([] { return true; });
}

bool on_device(const void* pointer) {
  const auto* byte = static_cast<const char*>(pointer);
  auto block = device_memory.upper_bound(byte);
  if (block == device_memory.begin()) return false;
  --block;
  return byte < block->first + block->second;
}

}  // namespace

bool capturing() { return capture != nullptr; }

std::function<void(const cudaLaunchConfig_t&, const void*)>& dry_run() {
  static std::function<void(const cudaLaunchConfig_t&, const void*)> listener;
  return listener;
}

Counts& counts() {
  static Counts calls;
  return calls;
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  if (stream == nullptr) return capturing() ? cudaErrorStreamCaptureUnsupported : cudaErrorInvalidValue;
  if (capturing()) {
    capture->nodes.push_back(std::move(work));
  } else {
    queued.push_back(std::move(work));
    ++ever_queued;
  }
  return cudaSuccess;
}

cudaError_t launch(const cudaLaunchConfig_t& config, std::function<void()> thread) {
  const dim3 block = config.blockDim, grid = config.gridDim;
  const std::size_t threads = std::size_t{block.x} * block.y * block.z;
  if (threads == 0 || threads > 1024 || block.z > 64 || grid.x == 0 || grid.y == 0 || grid.z == 0 ||
      grid.x >= 1U << 31 || grid.y > 65535 || grid.z > 65535 ||
      config.dynamicSmemBytes > std::size_t{48} * 1024) {
    return cudaErrorInvalidConfiguration;
  }
  if (!capturing()) ++counts().loose_launches;
  return enqueue(config.stream, [config, body = std::move(thread)] { run_grid(config, body); });
}

}  // namespace emulator

// NOLINTBEGIN(readability-identifier-naming)
using namespace emulator;

const char* cudaGetErrorString(cudaError_t error) {
  switch (error) {
    case cudaErrorInvalidConfiguration: return "invalid configuration argument";
    case cudaErrorStreamCaptureUnsupported: return "operation not permitted when stream is capturing";
    case cudaErrorNoDevice: return "no CUDA-capable device is detected";
    default: return "invalid argument";
  }
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 1;
  if (fault("no-driver")) return cudaErrorInsufficientDriver;
  return fault("no-device") ? cudaErrorNoDevice : cudaSuccess;
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int) {
  *properties = {"emulated GPU", 6, 1};
  return cudaSuccess;
}
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes*, void (*)()) {
  return fault("no-code") ? cudaErrorNoKernelImageForDevice : cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* available, std::size_t* total) {
  *available = *total = kDeviceBytes;
  for (const auto& [start, bytes] : device_memory) *available -= bytes;
  return cudaSuccess;
}
cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  if (posix_memalign(memory, 256, bytes) != 0) return cudaErrorMemoryAllocation;
  ++counts().allocations;
  std::memset(*memory, 0xFF, bytes);  // NaN
  return cudaSuccess;
}
cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  const cudaError_t status = cudaMallocHost(memory, bytes);
  if (status == cudaSuccess) device_memory[static_cast<char*>(*memory)] = bytes;
  return status;
}
cudaError_t cudaFreeHost(void* memory) {
  const cudaError_t status = run_all();
  std::free(memory);
  return status;
}
cudaError_t cudaFree(void* memory) {
  device_memory.erase(static_cast<char*>(memory));
  return cudaFreeHost(memory);
}
cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                              std::size_t width, std::size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream) {
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (width > to_pitch || width > from_pitch || (upload && !on_device(to)) || on_device(from) == upload)
    return cudaErrorInvalidValue;
  return enqueue(stream, [=] {
    for (std::size_t y = 0; y < height; ++y) {
      std::memcpy(static_cast<char*>(to) + y * to_pitch, static_cast<const char*>(from) + y * from_pitch,
                  width);
    }
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  *stream = new EmulatedStream;
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return run_all();
}
cudaError_t cudaStreamSynchronize(cudaStream_t) {
  ++counts().synchronisations;
  return run_all();
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  *event = new EmulatedEvent{.timing = flags == cudaEventDefault};
  return cudaSuccess;
}
cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  ++*event->pending;
  event->place = ever_queued;
  return enqueue(stream, [pending = event->pending] { --*pending; });
}
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return run_while([&] { return *event->pending > 0; });
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->timing || !end->timing || *start->pending + *end->pending > 0) return cudaErrorInvalidValue;
  *milliseconds = static_cast<float>(end->place - start->place - 1);
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t, int) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  capture = std::make_unique<EmulatedGraph>();
  return cudaSuccess;
}
cudaError_t cudaStreamEndCapture(cudaStream_t, cudaGraph_t* graph) {
  *graph = capture.release();
  return *graph == nullptr ? cudaErrorInvalidValue : cudaSuccess;
}
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned) {
  *executable = new EmulatedGraph(*graph);
  return cudaSuccess;
}
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  ++counts().graph_launches;
  return enqueue(stream, [executable] {
    for (const auto& node : executable->nodes) node();
  });
}
cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const cudaError_t status = run_all();
  delete graph;
  return status;
}
// NOLINTEND(readability-identifier-naming)
