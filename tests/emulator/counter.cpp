#include "counter.h"

#include <array>
#include <unordered_map>

namespace emulator {
namespace {

constexpr std::size_t kWarp = 32;

/// The loads or stores that a warp's threads make at one instruction, on one visit to it.
struct Request {
  bool is_shared = false;
  int bytes = 0;
  std::vector<std::uint64_t> addresses;
};

/// Of the block that is running.
struct Trace {
  std::unordered_map<int, std::vector<int>> visits, accesses;  // by stretch or site, and then by thread
  std::unordered_map<std::uint64_t, Request> requests;
};

Counter* living = nullptr;
Trace trace;

unsigned thread_number() { return (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x; }

int& own_count(std::vector<int>& counts) {
  const std::size_t threads = std::size_t{blockDim.x} * blockDim.y * blockDim.z;
  counts.resize((threads + kWarp - 1) / kWarp * kWarp);
  return counts[thread_number()];
}

void add_request(const Request& request, double weight, Work& work) {
  constexpr int kSector = 32;
  constexpr int kWord = 4;
  static std::vector<std::uint64_t> units;
  units.clear();
  for (const std::uint64_t address : request.addresses) {
    for (int byte = 0; byte < request.bytes; byte += kWord)
      units.push_back((address + byte) / (request.is_shared ? kWord : kSector));
  }
  std::ranges::sort(units);
  units.erase(std::unique(units.begin(), units.end()), units.end());
  if (!request.is_shared) {
    work.requests += weight;
    work.sectors += weight * static_cast<double>(units.size());
    return;
  }
  std::array<int, kWarp> banks{};
  for (const std::uint64_t word : units) ++banks[word % kWarp];
  // A request for more than a word in each bank is several, with no conflict.
  work.shared_requests += weight * std::ceil(static_cast<double>(units.size()) / kWarp);
  work.passes += weight * std::ranges::max(banks);
}

void add_block(const ptx::Kernel& kernel, double weight, Work& work) {
  for (const auto& [stretch, visits] : trace.visits) {
    for (auto warp = visits.begin(); warp != visits.end(); warp += kWarp) {
      const double times = weight * *std::max_element(warp, warp + kWarp);
      work.instructions += times * kernel.stretches[stretch].instructions;
      work.arithmetic += times * kernel.stretches[stretch].arithmetic;
    }
  }
  for (const auto& [key, request] : trace.requests) add_request(request, weight, work);
}

Work sampled(const ptx::Kernel& kernel, const Counter::Launch& launch) {
  Work work{.launches = 1};
  constexpr std::size_t kSamples = 6;
  // Steps of the golden ratio do not fall in time with the rows of tiles.
  constexpr double kGolden = 0.6180339887;
  const std::size_t samples = std::min(launch.blocks, kSamples);
  const auto blocks = static_cast<double>(launch.blocks);
  for (std::size_t i = 0; i < samples; ++i) {
    const double place = std::fmod(kGolden * static_cast<double>(i + 1), 1) * blocks;
    launch.run(samples == launch.blocks ? i : static_cast<std::size_t>(place));
    add_block(kernel, blocks / static_cast<double>(samples), work);
    trace = {};
  }
  return work;
}

}  // namespace

Counter::Counter() {
  living = this;
  ptx::is_counting = true;
}

Counter::~Counter() {
  living = nullptr;
  ptx::is_counting = false;
}

Counter* Counter::current() { return living; }

void Counter::count(const ptx::Kernel& kernel, const Launch& launch, Work& known) {
  if (is_paused) return;
  if (known.launches == 0) known = sampled(kernel, launch);
  for (double Work::*part : {&Work::launches, &Work::instructions, &Work::arithmetic, &Work::requests,
                             &Work::sectors, &Work::shared_requests, &Work::passes}) {
    work.*part += known.*part;
    by_kernel[kernel.name].*part += known.*part;
  }
}

}  // namespace emulator

void ptx::count_visit(int stretch) { ++emulator::own_count(emulator::trace.visits[stretch]); }

void ptx::count_access(int site, std::uint64_t address, int bytes, bool is_shared) {
  using namespace emulator;
  const std::uint64_t visit = own_count(trace.accesses[site])++;
  Request& request =
      trace.requests[visit << 32 | static_cast<std::uint64_t>(site) << 5 | thread_number() / kWarp];
  request.is_shared = is_shared;
  request.bytes = bytes;
  request.addresses.reserve(kWarp);
  request.addresses.push_back(address);
}
