#pragma once

#include "io/records/results_folder.h"
#include "models/simulation.h"
#include "run/run.h"
#include "run/trial_files.h"

namespace bipole::run {

/// Only those that were given.
io::Json to_json(const io::ReadOptions& options);

/// How far a run has come.
struct Progress {
  std::int64_t frames = 0, results = 0;
  double decode = 0, model = 0, write = 0, total = 0;
  /// See `serial_seconds`.
  struct Serial {
    double decode, model, write;
  } serial{};
  bool complete = false;
  std::string error{};
  std::optional<Decision> decision{};
  /// Of a complete run.
  std::string frames_checksum{};
  std::uintmax_t result_bytes = 0;
};

/// Keeps run.json. It is on the disk from the start, and says `complete: false` until the end.
class Record {
 public:
  /// A temporary file holds disk space for the last update, which must succeed even if the results fill the
  /// disk.
  static constexpr const char* kReserve = "reserve";

  /// Writes nothing yet.
  Record(const Request& request, Simulation& simulation, const std::vector<Output>& saved, bool preview);

  /// Throws InputError unless `stored` is the record of the same run.
  void require_same(const io::Json& stored) const;
  void list(const io::Manifest& files);
  void reserve_space();
  /// Returns the text that was written. The `last` update frees the reserved space first.
  std::string update(const Progress& progress, bool last);

 private:
  const Request& request_;
  io::Json identity_, json_;
  std::optional<io::AtomicFile> reserve_;
};

}  // namespace bipole::run
