#include "run/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <utility>

#include "bipole/error.h"
#include "io/media/inputs.h"
#include "run/previews/thumbnails.h"
#include "run/record.h"
#include "run/recorded_files.h"
#include "run/resume.h"
#include "run/selection.h"
#include "runtime/names.h"
#include "runtime/stopwatch.h"

namespace bipole::run {
namespace {

io::ReadOptions reading_for(const Request& request, const io::Warn& warn) {
  io::ReadOptions options = request.reading;
  options.max_memory = request.resources.max_memory;
  options.colour = kind_of(request.config)->colour;
  options.chroma = Selection::wants_preview(request.save);
  options.warn = warn;
  return options;
}

io::InputSources sources_of(const Request& request) {
  io::InputSources sources;
  if (!request.inputs.empty()) sources[""].paths = request.inputs;
  for (const auto& [name, path] : request.named_inputs) sources[name].paths = {path};
  return sources;
}

Looking looking_for(const Request& request) {
  Looking looking{.names = request.save, .recorded = request.recorded, .every = request.every};
  std::erase_if(looking.names, [](const std::string& name) { return name == "preview" || name == "none"; });
  return looking;
}

class Run {
 public:
  Run(const Request& request, io::ResultsFolder& folder, const Listener& listener)
      : request_(request),
        folder_(folder),
        listener_(listener),
        kind_(kind_of(request.config)),
        backend_(make_backend(request.resources, request.first_device)),
        playback_(request.config,
                  io::open_inputs(inputs_of(request.config), sources_of(request),
                                  reading_for(request, listener.warn)),
                  request.inputs.empty() ? "the inputs" : request.inputs[0].string(), request.frames,
                  listener, looking_for(request)),
        input_(playback_.input()) {}

  /// Nothing for a finished run that has lost results.
  std::optional<std::string> execute() {
    Simulation& simulation = start();
    Record& record = record_.emplace(request_, simulation, selection_->saved, selection_->has_preview);
    const bool resumes = request_.resume && folder_.earlier();
    if (resumes) record.require_same(*folder_.earlier());
    if (resumes && folder_.earlier()->value("complete", false)) return check_finished();
    watch_frames();
    Checkpoint checkpoint(request_.folder, simulation);
    open_folder(resumes, checkpoint);

    std::exception_ptr failure;
    listener_.set_rescue([this] {
      close(std::make_exception_ptr(
          Interrupted(fmt::format("interrupted in frame {}; the results before it are kept",
                                  request_.frames.first + playback_.frames() - 1))));
    });
    try {
      play(simulation, checkpoint);
    } catch (...) {
      failure = std::current_exception();
      playback_.flush_recording();
    }
    close(failure);
    listener_.set_rescue(nullptr);
    if (failure_) std::rethrow_exception(failure_);
    checkpoint.remove();
    return text_;
  }

 private:
  struct Awaited {
    std::optional<Result> result{};
    std::vector<Future<>> futures{};
  };

  std::optional<std::string> check_finished() {
    require_same_frames(playback_, folder_);
    const io::Json record = folder_.earlier().value_or(io::Json());
    const std::uintmax_t bytes = folder_.bytes_in(results_in(planned_files(), record.at("results")));
    if (record.value("result_bytes", bytes) != bytes) return std::nullopt;
    listener_.note("this run is complete already");
    return io::to_text(record);
  }

  /// Of a complete run.
  io::Manifest results_in(io::Manifest files, std::int64_t results) const {
    std::erase(files.names, Checkpoint::kName);
    if (!playback_.numbers_loops()) files.end = files.first + results;
    return files;
  }

  Simulation& start() {
    const bool has_gpu = backend_->gpu() >= 0;
    const auto host_need = [&](const std::vector<Output>& outputs) {
      // Whether the input is short is not known until the memory check lets more of it be decoded.
      const Selection largest(request_.save, *kind_, outputs, Selection::Length::kPair, has_gpu);
      constexpr std::size_t kLibraries = 64 << 20, kCodecBytesPerPixel = 16;
      // A GPU's results come through two pinned buffers.
      return (largest.buffers + (has_gpu ? 2 : 0)) * largest.bytes +
             (playback_.has_times() ? io::decoding_bytes(std::int64_t{input_.width} * input_.height,
                                                         reading_for(request_, listener_.warn))
                                    : 0) +
             input_.cells() * ((Reader::kBuffers + 1) * sizeof(float) + kCodecBytesPerPixel) + kLibraries;
    };
    Simulation& simulation = playback_.start(std::move(backend_), request_.resources.max_memory, host_need);
    using Length = Selection::Length;
    const bool is_short = !playback_.has_more_than_a_pair();
    const bool is_one_image = !kind_->still.empty() && !playback_.reads_a_film();
    selection_.emplace(request_.save, *kind_, simulation.outputs(),
                       is_one_image ? Length::kOneImage
                       : is_short   ? Length::kPair
                                    : Length::kLong,
                       has_gpu);
    if (selection_->has_preview)
      preview_ = make_preview(*kind_, selection_->preview, simulation.network().readables(),
                              simulation.clock().step_ms());
    if (!selection_->left_out.empty()) {
      listener_.warn(fmt::format("one image gives no '{}'; that takes a clip",
                                 fmt::join(selection_->left_out, "' or '")));
    }
    listener_.note(
        fmt::format("{} ({}), {}x{}, on {} ({}), {} of memory", kind_->name, request_.config.preset,
                    input_.width, input_.height, simulation.backend().name() == "cpu" ? "the CPU" : "CUDA",
                    simulation.backend().device(), format_bytes(static_cast<double>(simulation.memory()))));
    if (const std::string& cause = simulation.backend().why_no_gpu; !cause.empty())
      listener_.note("no GPU is used: " + cause);
    return simulation;
  }

  io::Manifest planned_files() const {
    io::Manifest files{.names = {Record::kReserve}};
    const auto add = [&](std::initializer_list<const char*> names) {
      files.names.insert(files.names.end(), names.begin(), names.end());
    };
    for (const Output& output : selection_->saved) files.names.push_back(series_name(output));
    if (preview_) add({"preview.png"});
    if (preview_ && playback_.is_film()) add({"preview.mp4", kEarlierFilm});
    if (playback_.has_times()) add({"times.csv"});
    if (!kind_->episodes.empty()) add({"traces.csv", "lip.csv", "episodes.svg"});
    if (!request_.recorded.empty()) add({"recorded.csv", "recorded.svg"});
    if (!playback_.numbers_loops()) {
      add({Checkpoint::kName});
      files.first = request_.frames.first;
    }
    return files;
  }

  void open_folder(bool resumes, Checkpoint& checkpoint) {
    std::vector<io::Path> inputs = request_.other_inputs;
    for (const auto& [name, source] : sources_of(request_))
      std::ranges::copy(io::files_of(source.paths, reading_for(request_, Listener().warn)),
                        std::back_inserter(inputs));
    for (const SourceFile& source : kind_->sources) inputs.push_back(source.path);
    Writer::Settings settings{.folder = request_.folder,
                              .saved = selection_->saved,
                              .preview = preview_,
                              .film = playback_.is_film(),
                              .rate = playback_.rate(),
                              .buffers = selection_->buffers};
    files_ = planned_files();
    if (resumes) {
      folder_.keep_for(files_, inputs);
      resume(playback_, checkpoint, folder_, request_.frames.first, settings);
      listener_.note(fmt::format("resuming at frame {}", request_.frames.first + settings.written));
    } else {
      folder_.clear_for(files_, inputs, request_.force);
    }
    record_->list(files_);
    record_->update({.frames = playback_.frames(), .results = settings.written}, false);
    record_->reserve_space();
    writer_.emplace(settings);
    if (request_.recorded.empty()) return;
    playback_.on_row = [&files = recorded_.emplace(request_.folder, request_.recorded)](
                           const LoopRecorder::Row& row) { files.add(row); };
  }

  Progress progress() const {
    return {.frames = playback_.frames(),
            .results = writer_->written(),
            .decode = playback_.reader().seconds(),
            .model = playback_.model_seconds() + reading_seconds_,
            .write = writer_->seconds(),
            .total = watch_.seconds(),
            .serial = {.decode = playback_.reader().serial_seconds(),
                       .model = serial_seconds_,
                       .write = writer_->serial_seconds()}};
  }

  /// Saves what is finished. It runs once, on this thread or on the one that rescues the run.
  void close(const std::exception_ptr& failure) {
    std::call_once(closed_, [&] {
      const auto attempt = [&](const std::function<void()>& work) {
        try {
          work();
        } catch (const std::exception&) {
          if (!failure_) failure_ = std::current_exception();
        }
      };
      failure_ = writer_->finish();
      if (!failure_) failure_ = failure;
      attempt([&] { write_times(); });
      if (recorded_) attempt([&] { recorded_->close(); });
      if (!failure_) attempt([&] { folder_.sync(results_in(files_, writer_->written())); });
      attempt([&] { write_record(); });
    });
  }

  void write_times() {
    const std::lock_guard lock(times_mutex_);
    if (playback_.has_times()) io::write_file(request_.folder / "times.csv", times_);
  }

  void write_record() {
    const std::lock_guard lock(record_mutex_);
    Progress last = progress();
    last.complete = !failure_;
    try {
      if (failure_) std::rethrow_exception(failure_);
      last.decision = decision_;
      last.frames_checksum = checksum_text(playback_.position());
      last.result_bytes = folder_.bytes_in(results_in(files_, last.results));
      if (!playback_.numbers_loops()) files_.end = files_.first + last.results;
      record_->list(files_);
    } catch (const std::exception& error) {
      last.error = error.what();
    }
    const bool has_film = exists(request_.folder / "preview.mp4");
    if (preview_ && has_film) std::filesystem::remove(request_.folder / kEarlierFilm);
    text_ = record_->update(last, true);
  }

  void watch_frames() {
    playback_.on_frame = [this](const Frame& frame) {
      if (preview_) thumbnails_.add(frame.pixels);
      const std::lock_guard lock(times_mutex_);
      times_ += fmt::format("{},{}\n", request_.frames.first + playback_.frames(),
                            std::isfinite(frame.time) ? fmt::format("{:.6f}", frame.time) : "");
    };
  }

  void play(Simulation& simulation, Checkpoint& checkpoint) {
    const bool saves = request_.keeps_checkpoints && !playback_.numbers_loops() &&
                       request_.recorded.empty() && !selection_->to_read.empty();
    // A GPU is given the next frame before the last one's results are awaited, so it never waits for the
    // host.
    const double serial_before = serial_seconds();
    while (const std::optional<std::int64_t> number = advance()) {
      serial_seconds_ = serial_seconds() - serial_before;
      collect_result();
      request_result(simulation, *number);
      const bool pauses = saves && checkpoint.is_due() && playback_.has_next_frame();
      if (pauses || simulation.backend().gpu() < 0) collect_result();
      if (pauses) save(checkpoint);
    }
    collect_result();
    if (has_trial_files(simulation)) decision_ = write_trial_files(simulation, request_.folder);
  }

  std::optional<std::int64_t> advance() {
    try {
      return playback_.advance();
    } catch (...) {
      collect_result();
      throw;
    }
  }

  void request_result(Simulation& simulation, std::int64_t index) {
    const bool has_result = !kind_->has_time_limit || !selection_->to_read.empty();
    Awaited awaited{.result = has_result ? std::optional(writer_->borrow()) : std::nullopt};
    const Stopwatch reading;
    awaited.futures.push_back(simulation.check_later());
    for (const std::string& name : selection_->to_read) {
      const bool is_saved = std::ranges::count(selection_->saved, name, &Output::name) > 0;
      const int step =
          is_saved ? 1
                   : thinning_for_preview(selection_->preview, simulation.network().readable(name), input_);
      awaited.futures.push_back(simulation.fetch(name, awaited.result->outputs[name], step));
    }
    reading_seconds_ += reading.seconds();
    if (has_result) {
      awaited.result->index = index;
      thumbnails_.give(*awaited.result, playback_.is_past_the_end());
    }
    awaited_ = std::move(awaited);
  }

  /// Hands what was sent for, if anything, to the writer.
  void collect_result() {
    Awaited awaited = std::exchange(awaited_, {});
    const Stopwatch reading;
    for (const Future<>& future : awaited.futures) future();
    reading_seconds_ += reading.seconds();
    if (awaited.result) writer_->submit(std::move(*awaited.result));
  }

  void save(Checkpoint& checkpoint) {
    writer_->flush();
    bool has_synced = false;
    const auto sync_results = [&] {
      const std::int64_t first = request_.frames.first, end = first + writer_->written();
      folder_.sync(series_of(selection_->saved, std::max(first, synced_end_), end));
      synced_end_ = end;
      has_synced = true;
      return folder_.bytes_in(series_of(selection_->saved, first, end));
    };
    try {
      checkpoint.save(playback_.position(), sync_results);
      const std::lock_guard lock(record_mutex_);
      if (text_.empty()) record_->update(progress(), false);
    } catch (const std::runtime_error& error) {
      // A file system reports a lost result only once.
      if (!has_synced) throw;
      listener_.warn(error.what() + std::string("; `resume` would have to repeat more"));
    }
  }

  const Stopwatch watch_;
  const Request& request_;
  io::ResultsFolder& folder_;
  const Listener& listener_;
  std::shared_ptr<const ModelKind> kind_;
  std::optional<Preview> preview_;
  std::unique_ptr<Backend> backend_;
  Playback playback_;
  Shape input_;
  std::optional<Selection> selection_;
  io::Manifest files_;
  std::int64_t synced_end_ = 0;  // the results below this number are on the disk
  std::optional<Record> record_;
  std::optional<Writer> writer_;
  std::optional<RecordedFiles> recorded_;
  Awaited awaited_;
  Thumbnails thumbnails_{kind_->frames_needed};
  std::string times_ = "frame,time_s\n";
  std::atomic<double> reading_seconds_ = 0, serial_seconds_ = 0;
  std::optional<Decision> decision_;
  std::mutex times_mutex_, record_mutex_;
  std::once_flag closed_;
  std::exception_ptr failure_;
  std::string text_;  // of the last record
};

}  // namespace

std::string run_model(const Request& request, const Listener& listener) {
  io::ResultsFolder folder(request.folder);
  folder.require_unused(request.force || request.resume, "; `resume` goes on with an unfinished one");
  if (const std::optional<std::string> text = Run(request, folder, listener).execute()) return *text;
  listener.note("results of this run are missing or have changed, so it starts again");
  Request again = request;
  again.resume = false;
  again.force = true;
  return Run(again, folder, listener).execute().value_or("");
}

}  // namespace bipole::run
