#include "run/checkpoint.h"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>

#include "bipole/version.h"
#include "runtime/checksum.h"

namespace bipole::run {
namespace {

/// The file holds a line that describes the layout, the place, the counters, each plane, and a checksum of
/// those.
template <class Visit>
void for_planes(const Network::State& state, const Visit& visit) {
  std::vector<float> values;
  for (const Field& field : state.fields) {
    values.resize(field.with_features(1).cells());
    for (int feature = 0; feature < field.features; ++feature) visit(field.slice(feature), values);
  }
}

template <class Value>
void read_into(std::istream& file, std::span<Value> values) {
  file.read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(values.size_bytes()));
}

std::string head_of(const Checkpoint::Place& place, const Network::State& state) {
  std::string bytes(reinterpret_cast<const char*>(&place), sizeof place);
  for (const std::int64_t* counter : state.counters)
    bytes.append(reinterpret_cast<const char*>(counter), sizeof *counter);
  return bytes;
}

}  // namespace

Checkpoint::Checkpoint(const io::Path& folder, Simulation& simulation)
    : path_(folder / kName), simulation_(simulation) {
  const Network::State state = simulation.state();
  bytes_ = layout().size() + sizeof(Place) + state.counters.size() * sizeof(std::int64_t) +
           Checksum().text().size();
  for (const Field& field : state.fields) bytes_ += field.cells() * sizeof(float);
  constexpr double kUsualBytesPerSecond = 5e8;
  cost_ = static_cast<double>(bytes_) / kUsualBytesPerSecond;
}

std::string Checkpoint::layout() const {
  const Network::State state = simulation_.state();
  std::string text = fmt::format("bipole {}, {} counters", version(), state.counters.size());
  for (const Field& field : state.fields)
    text += fmt::format(", {}x{}x{}", field.features, field.height, field.width);
  return text + '\n';
}

bool Checkpoint::is_due() const {
  constexpr double kShortestWait = 0.5, kLongestWait = 60, kWorkPerCost = 50;
  const double wait = std::max(std::clamp(saved_at_ / 4, kShortestWait, kLongestWait), kWorkPerCost * cost_);
  return watch_.seconds() - saved_at_ > wait;
}

void Checkpoint::save(const Playback::Position& position,
                      const std::function<std::uint64_t()>& sync_results) {
  const double start = watch_.seconds();
  cost_ = INFINITY;  // after a failure there is no second try
  const Network::State state = simulation_.state();
  const std::string head = layout() + head_of({.position = position, .result_bytes = sync_results()}, state);
  io::AtomicFile file(path_);
  file.write(head);
  Checksum checksum;
  checksum.add(head);
  for_planes(state, [&](const Field& plane, std::vector<float>& values) {
    simulation_.backend().download(plane, values.data());
    file.write_values<float>(values);
    checksum.add(values);
  });
  file.write(checksum.text());
  file.commit_durably();
  saved_at_ = watch_.seconds();
  cost_ = saved_at_ - start;
}

std::optional<Checkpoint::Place> Checkpoint::stored_place() const {
  std::error_code missing;
  if (std::filesystem::file_size(path_, missing) != bytes_) return std::nullopt;
  const Network::State state = simulation_.state();
  std::ifstream file(path_, std::ios::binary);
  std::string head = layout() + head_of({}, state);
  read_into<char>(file, head);
  Checksum checksum;
  checksum.add(head);
  for_planes(state, [&](const Field&, std::vector<float>& values) {
    read_into<float>(file, values);
    checksum.add(values);
  });
  std::string stored = Checksum().text();
  read_into<char>(file, stored);
  if (!file || stored != checksum.text() || !head.starts_with(layout())) return std::nullopt;
  Place place;
  std::copy_n(&head[layout().size()], sizeof place, reinterpret_cast<char*>(&place));
  return place;
}

void Checkpoint::restore() {
  const Network::State state = simulation_.state();
  std::ifstream file(path_, std::ios::binary);
  file.ignore(static_cast<std::streamsize>(layout().size() + sizeof(Place)));
  for (std::int64_t* counter : state.counters) read_into<std::int64_t>(file, {counter, 1});
  for_planes(state, [&](const Field& plane, std::vector<float>& values) {
    read_into<float>(file, values);
    simulation_.backend().upload(plane, values.data());
  });
  if (!file) throw std::runtime_error("cannot read " + path_.string());
}

void Checkpoint::remove() const {
  std::filesystem::remove(path_);
  std::filesystem::remove(io::temporary_name(path_));
}

}  // namespace bipole::run
