// Each thread of a block is a fiber, and a barrier switches to the next one.
#include <cuda_runtime.h>
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

dim3 threadIdx, blockIdx, blockDim, gridDim;  // NOLINT: the names are CUDA's

namespace bipole::cuda {
alignas(64) float shared_memory[48 * 1024 / sizeof(float) + 1024];
}

namespace emulator {
namespace {

namespace context = boost::context;

context::fiber* scheduler = nullptr;  // null while a thread runs without a fiber

[[noreturn]] void divergent_barrier() {
  std::fputs("emulator: not every thread of the block reached the barrier\n", stderr);
  std::abort();
}

/// Lends each thread the same stack in every block.
struct Stack {
  static constexpr std::size_t kBytes = 64 << 10;
  unsigned thread;
  context::stack_context allocate() const {
    static std::vector<char> memory(1024 * kBytes);
    context::stack_context stack;
    stack.size = kBytes;
    stack.sp = memory.data() + (thread + 1) * kBytes;
    return stack;
  }
  static void deallocate(context::stack_context&) {}
};

void run_block(const std::function<void()>& body, bool backwards) {
  const unsigned count = blockDim.x * blockDim.y * blockDim.z;
  const auto enter = [&](unsigned turn) {
    const unsigned id = backwards ? count - 1 - turn : turn;
    threadIdx = {id % blockDim.x, id / blockDim.x % blockDim.y, id / blockDim.x / blockDim.y};
  };
  const auto start = [&](unsigned turn) {
    enter(turn);
    return context::fiber(std::allocator_arg, Stack{turn},
                          [&](context::fiber&& caller) {
                            scheduler = &caller;
                            body();
                            return std::move(caller);
                          })
        .resume();
  };
  static std::vector<context::fiber> threads(1024);
  threads[0] = start(0);
  if (!threads[0]) {
    // The first thread met no barrier, so the others need no fiber.
    scheduler = nullptr;
    for (unsigned turn = 1; turn < count; ++turn) {
      enter(turn);
      body();
    }
    return;
  }
  for (unsigned turn = 1; turn < count; ++turn) threads[turn] = start(turn);
  while (const auto waiting =
             std::count_if(threads.begin(), threads.begin() + count, [](auto& f) { return bool(f); })) {
    if (waiting != count) divergent_barrier();
    for (unsigned turn = 0; turn < count; ++turn) {
      enter(turn);
      threads[turn] = std::move(threads[turn]).resume();
    }
  }
}

}  // namespace

void run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  using bipole::cuda::shared_memory;
  const bool backwards = std::getenv("BIPOLE_EMULATOR_BACKWARDS") != nullptr;
  const std::size_t floats = config.dynamicSmemBytes / sizeof(float);
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  ASAN_POISON_MEMORY_REGION(shared_memory + floats, sizeof shared_memory - floats * sizeof(float));
  const std::size_t blocks = std::size_t{gridDim.x} * gridDim.y * gridDim.z;
  for (std::size_t turn = 0; turn < blocks; ++turn) {
    const std::size_t id = backwards ? blocks - 1 - turn : turn;
    blockIdx = dim3(id % gridDim.x, id / gridDim.x % gridDim.y, id / gridDim.x / gridDim.y);
    std::fill_n(shared_memory, floats, NAN);
    run_block(thread, backwards);
  }
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
}

}  // namespace emulator

void __syncthreads() {  // NOLINT: the name is CUDA's
  boost::context::fiber* const caller = emulator::scheduler;
  if (caller == nullptr) emulator::divergent_barrier();
  *caller = std::move(*caller).resume();
  emulator::scheduler = caller;
}
