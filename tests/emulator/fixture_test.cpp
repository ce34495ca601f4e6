// The fixture must notice the mistakes that it is there for, and a step must be one graph launch.
#include <gmock/gmock.h>

#include <fstream>
#include <numeric>

#include "bipole/error.h"
#include "bipole/model.h"
#include "counter.h"
#include "io/media/array_frames.h"
#include "kernels/cuda/runtime.h"
#include "models/simulation.h"
#include "run/run.h"
#include "runtime/workspace.h"

namespace bipole::cuda {
extern float shared_memory[];

namespace {

using testing::FloatEq;
using testing::HasSubstr;
using testing::Pointwise;
using testing::ThrowsMessage;

class Emulator : public testing::Test {
 protected:
  Emulator() { BIPOLE_CUDA(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking)); }
  ~Emulator() override {
    cudaStreamDestroy(stream_);
    unsetenv("BIPOLE_EMULATOR_FAULT");
  }
  void run(void (*kernel)(), dim3 threads, std::size_t shared_floats) {
    launch(kernel, {.blocks = 1, .threads = threads, .shared_floats = shared_floats}, stream_);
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

class TwoStreams : public Emulator {
 protected:
  TwoStreams() {
    BIPOLE_CUDA(cudaStreamCreateWithFlags(&other_, cudaStreamNonBlocking));
    BIPOLE_CUDA(cudaEventCreateWithFlags(&event_, cudaEventDisableTiming));
  }
  ~TwoStreams() override {
    cudaStreamDestroy(other_);
    cudaEventDestroy(event_);
  }
  void add(cudaStream_t stream, char letter) {
    BIPOLE_CUDA(emulator::enqueue(stream, [order = order_, letter] { *order += letter; }));
  }
  void follow(cudaStream_t later, cudaStream_t earlier) {
    BIPOLE_CUDA(cudaEventRecord(event_, earlier));
    BIPOLE_CUDA(cudaStreamWaitEvent(later, event_));
  }
  cudaStream_t other_ = nullptr;
  cudaEvent_t event_ = nullptr;
  std::shared_ptr<std::string> order_ = std::make_shared<std::string>();
};

TEST_F(TwoStreams, AreOrderedOnlyByEvents) {
  add(stream_, 'a');
  add(other_, 'b');
  follow(other_, stream_);
  add(stream_, 'c');
  add(other_, 'd');
  BIPOLE_CUDA(cudaStreamSynchronize(other_));
  EXPECT_EQ(*order_, "bad");
}

TEST_F(TwoStreams, MakeBranchesOfAGraphThatMustJoin) {
  cudaGraph_t graph = nullptr;
  for (const bool joins : {false, true}) {
    BIPOLE_CUDA(cudaStreamBeginCapture(stream_, cudaStreamCaptureModeThreadLocal));
    add(stream_, 'a');
    follow(other_, stream_);
    add(stream_, 'b');
    add(other_, 'c');
    if (joins) follow(stream_, other_);
    add(stream_, 'd');
    ASSERT_EQ(cudaStreamEndCapture(stream_, &graph), joins ? cudaSuccess : cudaErrorStreamCaptureUnjoined);
  }
  BIPOLE_CUDA(cudaGraphLaunch(graph, stream_));
  BIPOLE_CUDA(cudaGraphDestroy(graph));
  EXPECT_EQ(*order_, "acbd");
}

TEST_F(Emulator, KeepsItsDevicesApart) {
  void* memory = nullptr;
  BIPOLE_CUDA(cudaSetDevice(1));
  BIPOLE_CUDA(cudaMalloc(&memory, 8));
  EXPECT_THROW(run([] {}, dim3(32), 0), std::runtime_error);
  BIPOLE_CUDA(cudaSetDevice(0));
  static float* elsewhere = static_cast<float*>(memory);
  EXPECT_DEATH(run([] { *elsewhere = 1; }, dim3(1), 0), "AddressSanitizer");
  cudaFree(memory);
}

TEST_F(Emulator, AModelStaysOnItsDeviceAndLeavesTheCallersAlone) {
  const auto expect_device = [](int wanted) {
    int device = -1;
    BIPOLE_CUDA(cudaGetDevice(&device));
    EXPECT_EQ(device, wanted);
  };
  const std::vector<float> frame(64, 0.5F);
  std::vector<Array> results;
  for (const int device : {0, 1}) {
    Model model(Config("motion", "paper"), 8, 8, {.device = device});
    expect_device(0);
    for (const int callers : {1, 0}) {
      BIPOLE_CUDA(cudaSetDevice(callers));
      model.step(frame);
      expect_device(callers);
    }
    model.set("v1.gain", 100.0);
    model.read("mt", results.emplace_back());
    expect_device(0);
  }
  EXPECT_EQ(results[0].values, results[1].values);
  EXPECT_THAT([] { make_backend({.device = 2}); }, ThrowsMessage<InputError>(HasSubstr("from 0 to 1")));
}

TEST_F(Emulator, CountsTheWorkOfAFill) {
  if (!ptx::is_available()) GTEST_SKIP() << "nvcc was not found, so there is no PTX";
  const bool was_set = std::getenv("BIPOLE_EMULATOR_PTX") != nullptr;
  setenv("BIPOLE_EMULATOR_PTX", "1", 1);
  emulator::Counter counter;
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  Workspace workspace(*cuda, Workspace::Mode::kAllocate);
  const Routine fill = workspace.add({op::Fill{.out = workspace.field({640, 80})}});
  workspace.commit();
  workspace.run(fill);
  cuda->wait();
  if (!was_set) unsetenv("BIPOLE_EMULATOR_PTX");
  constexpr int kWarps = 640 * 80 / 32;
  EXPECT_EQ(counter.work.launches, 1);
  EXPECT_NEAR(counter.work.requests, kWarps, 0.1);
  EXPECT_NEAR(counter.work.sectors, 4 * kWarps, 0.1);
  EXPECT_EQ(counter.work.arithmetic, 0);
  EXPECT_GT(counter.work.instructions, 5 * kWarps);
}

TEST_F(Emulator, AStepIsOneGraphLaunchWithoutAllocationOrWaiting) {
  Model model(Config("motion", "paper"), 8, 8, {.backend = "cuda"});
  const std::vector<float> frame(64, 0.5F);
  emulator::counts() = {};
  for (int t = 0; t < 3; ++t) model.step(frame);
  const emulator::Counts calls = emulator::counts();
  EXPECT_EQ(calls.graph_launches, 3);
  EXPECT_EQ(calls.loose_launches, 3) << "one unpacks each frame";
  EXPECT_EQ(calls.allocations + calls.synchronisations + calls.idle_waits, 0);
}

TEST_F(Emulator, AReadLeavesTheGpuIdleButARunDoesNot) {
  constexpr int kWidth = 1930, kHeight = 4;
  const io::Path folder = io::Path(testing::TempDir()) / ("bipole-fed-" + std::to_string(getpid()));
  std::filesystem::create_directories(folder);
  std::ofstream clip(folder / "clip.y4m");
  clip << "YUV4MPEG2 W" << kWidth << " H" << kHeight << " F25:1 Ip Cmono\n";
  for (int frame = 0; frame < 6; ++frame)
    clip << "FRAME\n" << std::string(std::size_t{kWidth} * kHeight, 'x');
  clip.close();
  emulator::Counts calls;
  Listener listener;
  listener.progress = [&](std::int64_t frames, std::int64_t) {
    if (frames == 4) emulator::counts() = {};
    if (frames == 5) calls = emulator::counts();
  };
  run::run_model({.config = Config("motion", "fast"),
                  .inputs = {folder / "clip.y4m"},
                  .folder = folder / "out",
                  .keeps_checkpoints = false},
                 listener);
  std::filesystem::remove_all(folder);
  EXPECT_EQ(calls.idle_waits + calls.allocations, 0);
  EXPECT_EQ(calls.bytes_up, kWidth * kHeight + 256 * sizeof(float));
  // The thinned flow, a flag for its values, and one for the state.
  EXPECT_EQ(calls.bytes_down, divide_up(kWidth, 3) * divide_up(kHeight, 3) * 4 + 2 * sizeof(float));

  Model model(Config("texture", "fast"), 8, 8, {});
  model.step(std::vector<float>(64));
  emulator::counts() = {};
  model.read("v1");
  EXPECT_GT(emulator::counts().idle_waits, 0);
}

TEST_F(Emulator, AFrameOnTheGpuStaysThere) {
  // Rows of 2 × 3 colours, of which every second is taken.
  std::vector<float> pixels(24);
  for (std::size_t i = 0; i < pixels.size(); ++i) pixels[i] = static_cast<float>(i) / 24;
  std::vector<std::uint8_t> codes(24);
  std::iota(codes.begin(), codes.end(), 200);
  Simulation simulation(Config("texture", "fast"), {2, 2}, make_cuda_backend());
  Backend& cuda = simulation.backend();
  const Buffer tensor = cuda.allocate(24 * sizeof(float));
  const auto show = [&](const std::string& type, const void* data, double size, bool is_on_gpu) {
    cuda.write(tensor.get(), data, static_cast<std::size_t>(24 * size));
    io::Image frame;
    io::open_array({.type = type,
                    .shape = {2, 2, 3},
                    .strides = {12 * size, 3 * size, size},
                    .data = static_cast<const char*>(is_on_gpu ? tensor.get() : data),
                    .is_on_gpu = is_on_gpu},
                   {.axes = "HWC"})
        ->next(frame);
    simulation.show(frame.view());
    std::vector<float> seen(4);
    cuda.download(simulation.network().input(), seen.data());
    return seen;
  };
  EXPECT_THAT(show("<f4", pixels.data(), 4, true),
              Pointwise(FloatEq(), show("<f4", pixels.data(), 4, false)));
  EXPECT_THAT(show("|u1", codes.data(), 1, true), Pointwise(FloatEq(), show("|u1", codes.data(), 1, false)));
  pixels[13] = NAN;
  EXPECT_THAT([&] { show("<f4", pixels.data(), 4, true); },
              ThrowsMessage<InputError>(HasSubstr("outside [0, 1]")));
}

TEST_F(Emulator, OtherNumbersAndSizesCompileNothingAnew) {
  if (!ptx::is_available()) GTEST_SKIP() << "nvcc was not found, so there is no PTX";
  setenv("BIPOLE_EMULATOR_PTX", "1", 1);
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  const auto modules_for = [&](float gain, int side) {
    using Code = op::Instruction::Code;
    Workspace workspace(*cuda, Workspace::Mode::kAllocate);
    const Field out = workspace.field({side, side});
    const op::Bytecode code{
        .instructions = {{.code = Code::kSet, .offset = gain},
                         {.function = op::Function::kSquare},
                         {.code = Code::kStore, .place = op::Instruction::Place::kPlane, .plane = out.data}},
        .start = {0, 3}};
    const Routine step = workspace.add({workspace.pointwise(code, out)});
    emulator::counts() = {};
    workspace.commit();
    workspace.run(step);
    std::vector<float> found(out.cells());
    cuda->download(out, found.data());
    EXPECT_THAT(found, testing::Each(gain * gain));
    return emulator::counts().modules;
  };
  EXPECT_EQ(modules_for(3, 20), 1);
  EXPECT_EQ(modules_for(5, 70), 0);
  unsetenv("BIPOLE_EMULATOR_PTX");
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

TEST_F(Emulator, AFieldLargerThanTheStagingIsCopiedInParts) {
  const std::unique_ptr<Backend> cuda = make_cuda_backend();
  Workspace workspace(*cuda, Workspace::Mode::kAllocate);
  const Field field = workspace.field({1001, 700, 3});
  std::vector<float> values(field.cells()), found(field.cells()), last(field.cells() / 3);
  std::iota(values.begin(), values.end(), 0.0F);
  cuda->upload(field, values.data());
  cuda->download(field, found.data());
  cuda->download(field.slice(2), last.data());
  EXPECT_TRUE(found == values);
  EXPECT_TRUE(std::equal(last.rbegin(), last.rend(), values.rbegin()));
}

TEST_F(Emulator, AnUnusableGpuIsExplainedAndAutoTakesTheCpu) {
  EXPECT_EQ(make_backend({})->name(), "cuda");
  for (const auto& [fault, remedy] : {std::pair("no-driver", "install a current driver"),
                                      {"old-driver", "older than CUDA"},
                                      {"no-device", "check nvidia-smi"},
                                      {"no-code", "-DCMAKE_CUDA_ARCHITECTURES=61"}}) {
    setenv("BIPOLE_EMULATOR_FAULT", fault, 1);
    EXPECT_EQ(make_backend({})->name(), "cpu");
    EXPECT_THAT(make_backend({})->why_no_gpu, HasSubstr(remedy));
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
