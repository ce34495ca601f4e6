// Each thread of a block is a fiber, and a barrier switches to the next one.
#include <cuda_runtime.h>
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "counter.h"
#include "kernels/cpu/team.h"

dim3 threadIdx, blockIdx, blockDim, gridDim;  // NOLINT: the names are CUDA's

namespace bipole::cuda {
alignas(64) float shared_memory[48 * 1024 / sizeof(float) + 1024];
}

namespace emulator {
namespace {

namespace context = boost::context;

std::size_t shared_size = 0;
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

void run_blocks(const cudaLaunchConfig_t& config, const std::function<void()>& thread,
                const ptx::Kernel* translation = nullptr, Work* counted = nullptr) {
  using bipole::cuda::shared_memory;
  const bool backwards = std::getenv("BIPOLE_EMULATOR_BACKWARDS") != nullptr;
  const std::size_t floats = config.dynamicSmemBytes / sizeof(float);
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  shared_size = config.dynamicSmemBytes;
  ASAN_POISON_MEMORY_REGION(shared_memory + floats, sizeof shared_memory - floats * sizeof(float));
  const auto run = [&](std::size_t id) {
    blockIdx = dim3(id % gridDim.x, id / gridDim.x % gridDim.y, id / gridDim.x / gridDim.y);
    std::fill_n(shared_memory, floats, NAN);
    run_block(thread, backwards);
  };
  const std::size_t blocks = std::size_t{gridDim.x} * gridDim.y * gridDim.z;
  if (translation != nullptr && Counter::current() != nullptr) {
    Counter::current()->count(*translation, blocks, run, *counted);
  } else {
    for (std::size_t turn = 0; turn < blocks; ++turn) run(backwards ? blocks - 1 - turn : turn);
  }
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, sizeof shared_memory);
}

}  // namespace

cudaError_t launch(const cudaLaunchConfig_t& config, Call call) {
  const dim3 block = config.blockDim, grid = config.gridDim;
  const std::size_t threads = std::size_t{block.x} * block.y * block.z;
  if (threads == 0 || threads > 1024 || block.z > 64 || grid.x == 0 || grid.y == 0 || grid.z == 0 ||
      grid.x >= 1U << 31 || grid.y > 65535 || grid.z > 65535 ||
      config.dynamicSmemBytes > std::size_t{48} * 1024) {
    return cudaErrorInvalidConfiguration;
  }
  if (!capturing()) ++counts().loose_launches;
  if (std::getenv("BIPOLE_EMULATOR_PTX") == nullptr)
    return enqueue(config.stream, [config, run = std::move(call.run)] { run_blocks(config, run); });
  const ptx::Kernel* translation = &ptx::translation_of(call.kernel);
  if (threads > translation->most_threads) return cudaErrorInvalidConfiguration;
  return enqueue(config.stream,
                 [config, translation, call = std::move(call), counted = std::make_shared<Work>()] {
                   const bipole::cpu::FlushDenormals flush;  // as --ftz=true does
                   run_blocks(
                       config, [&] { translation->run(call.arguments.data()); }, translation, counted.get());
                 });
}

}  // namespace emulator

char* ptx::shared_bytes(std::uint32_t offset, std::size_t count) {
  if (offset % count != 0) fail("a misaligned address in shared memory");
  if (offset + count > emulator::shared_size) fail("an address beyond the block's shared memory");
  return reinterpret_cast<char*>(bipole::cuda::shared_memory) + offset;
}

void __syncthreads() {  // NOLINT: the name is CUDA's
  boost::context::fiber* const caller = emulator::scheduler;
  if (caller == nullptr) emulator::divergent_barrier();
  *caller = std::move(*caller).resume();
  emulator::scheduler = caller;
}
