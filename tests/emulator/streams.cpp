// Streams, events and graphs. Work runs only when something waits for it, so a missing dependency gives wrong
// results.
#include <cuda_runtime.h>

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "devices.h"

namespace emulator {

struct Queue {
  int device = 0;
  std::deque<std::function<void()>> waiting{};
  std::size_t ever_queued = 0;

  /// Until the first `count` pieces that it was ever given are done.
  void run_to(std::size_t count) {
    while (ever_queued - waiting.size() < count) {
      const std::function<void()> work = std::move(waiting.front());
      waiting.pop_front();
      const OnlyDevice only(device);
      work();
    }
  }
};

using Nodes = std::set<std::size_t>;

}  // namespace emulator

struct EmulatedStream {
  std::shared_ptr<emulator::Queue> queue;
  bool is_captured = false;
  emulator::Nodes frontier{};  ///< while it is captured, the nodes that its next must follow
};

struct EmulatedEvent {
  int device = 0;
  bool timing = false;
  std::shared_ptr<emulator::Queue> queue{};
  std::size_t place = 0;
  bool is_captured = false;
  emulator::Nodes frontier{};
};

struct EmulatedGraph {
  struct Node {
    std::function<void()> work;
    emulator::Nodes after;
  };
  int device = 0;
  std::vector<Node> nodes{};
};

namespace emulator {
namespace {

std::set<EmulatedStream*> streams;
std::unique_ptr<EmulatedGraph> capture;
bool is_capture_spoilt = false;  // as by another thread that waits for the device

/// The nodes that `last` needs, in an order that takes the later of two branches first.
std::vector<std::size_t> order_of(const EmulatedGraph& graph, const Nodes& last) {
  std::vector<std::size_t> order;
  std::vector<std::size_t> open(last.begin(), last.end());
  std::vector<bool> is_done(graph.nodes.size());
  while (!open.empty()) {
    const std::size_t node = open.back();
    const std::size_t before = open.size();
    std::ranges::copy_if(graph.nodes[node].after, std::back_inserter(open),
                         [&](std::size_t earlier) { return !is_done[earlier]; });
    if (open.size() > before) continue;
    open.pop_back();
    if (!is_done[node]) order.push_back(node);
    is_done[node] = true;
  }
  return order;
}

cudaError_t wait_for(Queue& queue, std::size_t place) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  const bool waits = queue.ever_queued - queue.waiting.size() < place;
  queue.run_to(place);
  const auto is_idle = [](const EmulatedStream* stream) { return stream->queue->waiting.empty(); };
  if (waits && std::ranges::all_of(streams, is_idle)) ++counts().idle_waits;
  return cudaSuccess;
}

}  // namespace

bool capturing() { return capture != nullptr; }

cudaStream_t legacy_stream() {
  static std::map<int, EmulatedStream> of_device;
  const int device = current_device();
  const EmulatedStream fresh{.queue = std::make_shared<Queue>(Queue{.device = device})};
  return &of_device.try_emplace(device, fresh).first->second;
}

cudaError_t finish_all() {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  for (EmulatedStream* stream : streams) stream->queue->run_to(stream->queue->ever_queued);
  return cudaSuccess;
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  if (stream == nullptr) return capturing() ? cudaErrorStreamCaptureUnsupported : cudaErrorInvalidValue;
  if (stream->queue->device != current_device()) return cudaErrorInvalidResourceHandle;
  if (stream->is_captured) {
    if (is_capture_spoilt) return cudaErrorStreamCaptureInvalidated;
    capture->nodes.push_back({.work = std::move(work), .after = stream->frontier});
    stream->frontier = {capture->nodes.size() - 1};
  } else {
    stream->queue->waiting.push_back(std::move(work));
    ++stream->queue->ever_queued;
  }
  return cudaSuccess;
}

}  // namespace emulator

// NOLINTBEGIN(readability-identifier-naming)
using namespace emulator;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  *stream = new EmulatedStream{.queue = std::make_shared<Queue>(Queue{.device = current_device()})};
  streams.insert(*stream);
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const cudaError_t status = wait_for(*stream->queue, stream->queue->ever_queued);
  streams.erase(stream);
  delete stream;
  return status;
}
cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  ++counts().synchronisations;
  return wait_for(*stream->queue, stream->queue->ever_queued);
}
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
  if (event->is_captured != stream->is_captured && (stream->is_captured || !capturing()))
    return cudaErrorStreamCaptureUnsupported;
  if (event->is_captured) {
    stream->is_captured = true;
    stream->frontier.insert(event->frontier.begin(), event->frontier.end());
    return cudaSuccess;
  }
  if (!event->queue) return cudaSuccess;
  return enqueue(stream, [queue = event->queue, place = event->place] { queue->run_to(place); });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  *event = new EmulatedEvent{.device = current_device(), .timing = flags == cudaEventDefault};
  return cudaSuccess;
}
cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  if (event->device != stream->queue->device) return cudaErrorInvalidResourceHandle;
  event->queue = stream->queue;
  event->place = stream->queue->ever_queued;
  event->is_captured = stream->is_captured;
  event->frontier = stream->frontier;
  return cudaSuccess;
}
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return event->queue ? wait_for(*event->queue, event->place) : cudaSuccess;
}
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->timing || !end->timing || !end->queue || start->queue != end->queue)
    return cudaErrorInvalidValue;
  if (end->queue->ever_queued - end->queue->waiting.size() < end->place) return cudaErrorInvalidValue;
  *milliseconds = static_cast<float>(end->place - start->place);
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, int) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  capture = std::make_unique<EmulatedGraph>(EmulatedGraph{.device = stream->queue->device});
  stream->is_captured = true;
  is_capture_spoilt = fault("spoils-captures") || (fault("spoils-some-captures") && !is_capture_spoilt);
  return cudaSuccess;
}
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  *graph = nullptr;
  if (!stream->is_captured) return cudaErrorInvalidValue;
  const std::unique_ptr<EmulatedGraph> whole = std::move(capture);
  const std::vector<std::size_t> order = order_of(*whole, stream->frontier);
  for (EmulatedStream* each : streams) *each = {.queue = each->queue};
  if (is_capture_spoilt) return cudaErrorStreamCaptureInvalidated;
  if (order.size() != whole->nodes.size()) return cudaErrorStreamCaptureUnjoined;
  *graph = new EmulatedGraph{.device = whole->device};
  for (const std::size_t node : order) (*graph)->nodes.push_back(whole->nodes[node]);
  return cudaSuccess;
}
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned) {
  *executable = new EmulatedGraph(*graph);
  return cudaSuccess;
}
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  if (capturing()) return cudaErrorStreamCaptureUnsupported;
  if (executable->device != current_device()) return cudaErrorInvalidResourceHandle;
  ++counts().graph_launches;
  return enqueue(stream, [executable] {
    for (const EmulatedGraph::Node& node : executable->nodes) node.work();
  });
}
cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const cudaError_t status = finish_all();
  delete graph;
  return status;
}
// NOLINTEND(readability-identifier-naming)
