// Each thread of a block is a fiber, and a barrier switches to the next one.
#include <cuda_runtime.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "counter.h"
#include "devices.h"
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

/// Lends each thread the same stack in every launch.
struct Stack {
  static constexpr std::size_t kBytes = 128 << 10, kCount = 1024;
  /// Below the first. A generated kernel needs it, since it is built without optimisation; it has no barrier,
  /// and so no second fiber.
  static constexpr std::size_t kSpareBytes = 64 << 20;
  unsigned thread;
  context::stack_context allocate() const {
    static char* const memory =
        static_cast<char*>(mmap(nullptr, kSpareBytes + kCount * kBytes, PROT_READ | PROT_WRITE,
                                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
    context::stack_context stack;
    stack.size = kBytes;
    stack.sp = memory + kSpareBytes + (thread + 1) * kBytes;
    return stack;
  }
  static void deallocate(context::stack_context&) {}
};

class Block {
 public:
  Block(const std::function<void()>& body, bool backwards) : body_(body), backwards_(backwards) {}

  void run() {
    if (!start()) return;
    for (;;) {
      const auto waiting = std::ranges::count_if(threads_, [](const context::fiber& f) { return bool(f); });
      if (waiting == 0) return;
      if (waiting != count_) divergent_barrier();
      for (unsigned turn = 0; turn < count_; ++turn) resume(turn);
    }
  }

 private:
  void enter(unsigned turn) const {
    const unsigned id = backwards_ ? count_ - 1 - turn : turn;
    threadIdx = {id % blockDim.x, id / blockDim.x % blockDim.y, id / blockDim.x / blockDim.y};
  }
  void resume(unsigned turn) {
    enter(turn);
    threads_[turn] = std::move(threads_[turn]).resume();
  }
  void begin(unsigned turn) {
    threads_.emplace_back(std::allocator_arg, Stack{turn}, [this](context::fiber&& caller) {
      scheduler = &caller;
      body_();
      return std::move(caller);
    });
    resume(turn);
  }
  /// False if the first thread meets no barrier. The others then need no fiber.
  bool start() {
    begin(0);
    const bool needs_fibers = bool(threads_[0]);
    if (!needs_fibers) scheduler = nullptr;
    for (unsigned turn = 1; turn < count_; ++turn) {
      enter(turn);
      needs_fibers ? begin(turn) : body_();
    }
    return needs_fibers;
  }

  const std::function<void()>& body_;
  bool backwards_;
  unsigned count_ = blockDim.x * blockDim.y * blockDim.z;
  std::vector<context::fiber> threads_;
};

void run_blocks(const cudaLaunchConfig_t& config, const std::function<void()>& thread,
                const ptx::Kernel* translation = nullptr, Work* counted = nullptr) {
  using bipole::cuda::shared_memory;
  ++counts().kernels;
  const bool backwards = std::getenv("BIPOLE_EMULATOR_BACKWARDS") != nullptr;
  const std::size_t floats = config.dynamicSmemBytes / sizeof(float);
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  shared_size = config.dynamicSmemBytes;
  ASAN_POISON_MEMORY_REGION(shared_memory + floats, sizeof shared_memory - floats * sizeof(float));
  const auto run = [&](std::size_t id) {
    blockIdx = dim3(id % gridDim.x, id / gridDim.x % gridDim.y, id / gridDim.x / gridDim.y);
    std::fill_n(shared_memory, floats, NAN);
    Block(thread, backwards).run();
  };
  const std::size_t blocks = std::size_t{gridDim.x} * gridDim.y * gridDim.z;
  if (translation != nullptr && Counter::current() != nullptr) {
    Counter::current()->count(*translation, {.blocks = blocks, .run = run}, *counted);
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
  // For a program whose large launches only measure the machine.
  if (const char* most = std::getenv("BIPOLE_EMULATOR_MOST_BLOCKS");
      only_counts() || (most != nullptr && std::size_t{grid.x} * grid.y * grid.z > std::stoul(most)))
    return enqueue(config.stream, [] { ++counts().kernels; });
  if (std::getenv("BIPOLE_EMULATOR_PTX") == nullptr)
    return enqueue(config.stream, [config, run = std::move(call.run)] { run_blocks(config, run); });
  const ptx::Kernel* translation =
      call.translation != nullptr ? call.translation : &ptx::translation_of(call.kernel);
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
