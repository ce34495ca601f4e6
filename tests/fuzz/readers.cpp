// The readers that are our own. Any input must give a result or an InputError. The first byte picks the
// reader.
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>

#include "bipole/error.h"
#include "io/media/flow.h"
#include "io/npy.h"
#include "io/tables/trial_table.h"
#include "io/text.h"

namespace {

using namespace bipole;

void read_npy(std::string_view bytes) {
  const std::unique_ptr<io::FrameSource> source = io::open_array(io::parse_npy(bytes, "input"));
  for (Array frame; source->read(frame) && source->skip();) continue;
}

void read_flo(std::string_view bytes) {
  static const int kFile = memfd_create("input", 0);
  if (ftruncate(kFile, 0) != 0 || pwrite(kFile, bytes.data(), bytes.size(), 0) != std::ssize(bytes))
    std::abort();
  io::read_flow("/proc/self/fd/" + std::to_string(kFile));
}

void read_csv(std::string_view bytes) {
  const io::TrialTable table = io::parse_trial_table(
      {{"input", io::decode_text(std::string(bytes), "input")}}, {}, io::Missed::kLeaveOut);
  for (const Tally& tally : table.tallies) {
    if (!std::isfinite(tally.level) || tally.correct < 0 || tally.correct > tally.total) std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return -1;
  const std::string_view bytes(reinterpret_cast<const char*>(data) + 1, size - 1);
  try {
    data[0] == 'n' ? read_npy(bytes) : data[0] == 'f' ? read_flo(bytes) : read_csv(bytes);
  } catch (const bipole::InputError&) {
    return 0;
  }
  return 0;
}
