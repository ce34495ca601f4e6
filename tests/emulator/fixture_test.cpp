// The fixture must notice the mistakes that it is there for, and a step must be one graph launch.
#include <gmock/gmock.h>

#include "bipole/error.h"
#include "bipole/model.h"
#include "engine/workspace.h"
#include "kernels/cuda/runtime.h"

namespace bipole::cuda {
extern float shared_memory[];

namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class Emulator : public testing::Test {
 protected:
  Emulator() { BIPOLE_CUDA(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking)); }
  ~Emulator() override {
    cudaStreamDestroy(stream_);
    unsetenv("BIPOLE_EMULATOR_FAULT");
  }
  void run(void (*kernel)(), dim3 threads, std::size_t shared_floats) {
    Queue(stream_, nullptr).launch(kernel, 1, threads, shared_floats);
    BIPOLE_CUDA(cudaStreamSynchronize(stream_));
  }
  cudaStream_t stream_ = nullptr;
};

TEST_F(Emulator, EnforcesLaunchLimits) {
  EXPECT_NO_THROW(run([] {}, dim3(32, 32), 12288));
  EXPECT_THROW(run([] {}, dim3(33, 32), 0), std::runtime_error);
  EXPECT_THROW(run([] {}, dim3(32), 12289), std::runtime_error);
}

TEST_F(Emulator, CatchesReadsBeyondSharedMemory) {
  EXPECT_DEATH(run([] { shared_memory[0] = shared_memory[threadIdx.x + 1]; }, dim3(32), 32),
               "AddressSanitizer");
}

TEST_F(Emulator, CatchesADivergentBarrier) {
  EXPECT_DEATH(run(
                   [] {
                     if (threadIdx.x != 7) __syncthreads();
                   },
                   dim3(32), 0),
               "reached the barrier");
}

TEST_F(Emulator, RefusesAllocationAndWaitingDuringCapture) {
  void* memory = nullptr;
  cudaGraph_t graph = nullptr;
  BIPOLE_CUDA(cudaStreamBeginCapture(stream_, cudaStreamCaptureModeThreadLocal));
  EXPECT_NE(cudaMalloc(&memory, 4), cudaSuccess);
  EXPECT_NE(cudaStreamSynchronize(stream_), cudaSuccess);
  BIPOLE_CUDA(cudaStreamEndCapture(stream_, &graph));
  cudaGraphDestroy(graph);
}

TEST_F(Emulator, AStepIsOneGraphLaunchWithoutAllocationOrWaiting) {
  Model model(Config("motion", "paper"), 8, 8, {.backend = "cuda"});
  const std::vector<float> frame(64, 0.5F);
  emulator::counts() = {};
  for (int t = 0; t < 3; ++t) model.step(frame);
  const emulator::Counts calls = emulator::counts();
  EXPECT_EQ(calls.graph_launches, 3);
  EXPECT_EQ(calls.loose_launches + calls.allocations + calls.synchronisations, 0);
}

TEST_F(Emulator, TimingEventsEncloseTheQueuedWork) {
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  Workspace workspace(*cuda, Workspace::Mode::kAllocate);
  const Routine step = workspace.add({op::Fill{.out = workspace.field({4, 4})}});
  workspace.commit();
  workspace.run(step, 5);
  EXPECT_DOUBLE_EQ(cuda->time([&] { workspace.run(step, 3); }), 0.003);
}

TEST_F(Emulator, AFieldIsCopiedDenselyWithinTheDevice) {
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  Workspace workspace(*cuda, Workspace::Mode::kAllocate);
  const Field padded = workspace.field({3, 2}), dense = workspace.field({6, 1});
  const std::vector<float> values{1, 2, 3, 4, 5, 6};
  std::vector<float> found(6);
  cuda->upload(padded, values.data());
  cuda->download(padded, dense.data);
  cuda->download(dense, found.data());
  EXPECT_EQ(found, values);
}

TEST_F(Emulator, AnUnusableGpuIsExplainedAndAutoTakesTheCpu) {
  EXPECT_EQ(make_backend({})->name(), "cuda");
  for (const auto& [fault, remedy] : {std::pair("no-driver", "install a current driver"),
                                      {"no-device", "check nvidia-smi"},
                                      {"no-code", "-DCMAKE_CUDA_ARCHITECTURES=61"}}) {
    setenv("BIPOLE_EMULATOR_FAULT", fault, 1);
    EXPECT_EQ(make_backend({})->name(), "cpu");
    EXPECT_THAT([] { make_backend({.backend = "cuda"}); }, ThrowsMessage<InputError>(HasSubstr(remedy)));
  }
}

TEST_F(Emulator, AModelTooLargeForTheGpuIsRefusedBeforeAllocation) {
  emulator::counts() = {};
  EXPECT_THAT([] { Model(Config("motion", "paper"), 2160, 3840, {.backend = "cuda"}); },
              ThrowsMessage<InputError>(HasSubstr("the GPU's free memory")));
  EXPECT_EQ(emulator::counts().allocations, 0);
}

}  // namespace
}  // namespace bipole::cuda
