#include "run/table_file.h"

#include <fmt/format.h>

#include <cstring>
#include <fstream>

namespace bipole::run {

void start_table(const io::Path& path, const Output& output) {
  std::string columns = output.axes[1];
  std::erase(columns, ' ');
  io::write_file(path, "frame," + columns + "\n");
}

void add_to_table(const io::Path& path, std::int64_t frame, const Array& rows) {
  std::ofstream file(path, std::ios::app);
  for (auto row = rows.values.begin(); row != rows.values.end(); row += rows.shape[1]) {
    if (*row != 0) file << fmt::format("{},{}\n", frame, fmt::join(row, row + rows.shape[1], ","));
  }
  file.close();
  if (!file)
    throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), std::strerror(errno)));
}

void cut_table(const io::Path& path, std::int64_t frame) {
  std::ifstream file(path);
  std::uintmax_t kept = 0;
  for (std::string line; std::getline(file, line) && !file.eof(); kept += line.size() + 1) {
    if (kept > 0 && std::strtoll(line.c_str(), nullptr, 10) >= frame) break;
  }
  if (kept > 0) std::filesystem::resize_file(path, kept);
}

}  // namespace bipole::run
