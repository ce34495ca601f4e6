#include "kernels/cpu/instruction_set.h"

#include <hwy/targets.h>

#include <cctype>
#include <cstdlib>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole::cpu {
namespace {

struct InstructionSet {
  std::string name;
  std::int64_t target;
};

void apply_cap(std::string name) {
  const std::vector<InstructionSet> sets {
#if HWY_ARCH_X86
    {.name = "avx512", .target = HWY_AVX3}, {.name = "avx2", .target = HWY_AVX2},
        {.name = "sse4", .target = HWY_SSE4},
#elif HWY_ARCH_ARM
    {.name = "neon", .target = HWY_NEON},
#endif
    {
      .name = "plain", .target = HWY_EMU128
    }
  };
  std::ranges::transform(name, name.begin(), [](unsigned char letter) { return std::tolower(letter); });
  // Highway gives a better target a lower bit.
  const std::int64_t better = find_named("BIPOLE_ISA", name, sets).target - 1;
  if ((HWY_TARGETS & ~better) == 0)
    throw InputError("BIPOLE_ISA=" + name +
                     ": this build has only this machine's best instructions; use `make build`");
  hwy::DisableTargets(better);
}

}  // namespace

void cap_instruction_set() {
  [[maybe_unused]] static const bool is_capped = [] {
    const char* name = std::getenv("BIPOLE_ISA");
    if (name == nullptr || *name == 0) return false;
    apply_cap(name);
    return true;
  }();
}

}  // namespace bipole::cpu
