#include "engine/user_files.h"

#include "io/npy.h"
#include "io/text.h"

namespace bipole {

std::string read_user_text(const std::filesystem::path& path, std::uintmax_t largest) {
  io::require_file(path);
  return io::read_text(path, {}, largest);
}

Array read_user_array(const std::filesystem::path& path, std::uintmax_t largest) {
  io::require_file(path);
  const std::string bytes = io::read_bytes(path, largest);
  return io::read_values(io::parse_npy(bytes, path.string()));
}

void write_user_text(const std::filesystem::path& path, const std::string& text) {
  io::write_file(path, text);
}

}  // namespace bipole
