#include "run/run.h"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <set>

#include "bipole/error.h"
#include "engine/names.h"
#include "engine/stopwatch.h"
#include "run/record.h"
#include "run/resume.h"

namespace bipole::run {
namespace {

io::ReadOptions reading_for(const Request& request, const io::Warn& warn) {
  io::ReadOptions options = request.reading;
  options.max_memory = request.resources.max_memory;
  options.warn = warn;
  return options;
}

class Run {
 public:
  Run(const Request& request, io::ResultsFolder& folder, const Observer& observer)
      : request_(request),
        folder_(folder),
        observer_(observer),
        kind_(find_model(request.config.model)),
        preview_(make_preview(request.config)),
        backend_(make_backend(request.resources)),
        playback_(request.config, io::open_frames(request.inputs, reading_for(request, observer.warn)),
                  request.inputs[0].string(), request.frames, observer),
        input_(playback_.input()) {}

  std::string execute() {
    Simulation& simulation = start();
    Record& record = record_.emplace(request_, simulation, saved_, wants_preview_);
    const bool resumes = request_.resume && folder_.earlier();
    if (resumes) record.require_same(*folder_.earlier());
    if (resumes && folder_.earlier()->value("complete", false)) {
      observer_.note("this run is complete already");
      return io::to_text(*folder_.earlier());
    }
    watch_frames();
    Checkpoint checkpoint(request_.folder, simulation);
    open_folder(resumes, checkpoint);

    std::exception_ptr failure;
    observer_.set_rescue([this] {
      close(std::make_exception_ptr(
          Interrupted(fmt::format("interrupted in frame {}; the results before it are kept",
                                  request_.frames.first + playback_.frames() - 1))));
    });
    try {
      play(simulation, checkpoint);
    } catch (...) {
      failure = std::current_exception();
    }
    close(failure);
    observer_.set_rescue(nullptr);
    if (failure_) std::rethrow_exception(failure_);
    checkpoint.remove();
    return text_;
  }

 private:
  Simulation& start() {
    Simulation& simulation =
        playback_.start(std::move(backend_), request_.resources.max_memory,
                        [&](const std::vector<Output>& outputs) { return plan_outputs(outputs); });
    if (request_.save.empty() && !playback_.is_trial() && !playback_.has_more_than_a_pair())
      saved_ = {kind_.main_result};
    observer_.note(
        fmt::format("{} ({}), {}x{}, on {} ({}), {} of memory", kind_.name, request_.config.preset,
                    input_.width, input_.height, simulation.backend().name() == "cpu" ? "the CPU" : "CUDA",
                    simulation.backend().device(), format_bytes(static_cast<double>(simulation.memory()))));
    return simulation;
  }

  io::Manifest planned_files() const {
    io::Manifest files{.names = {Record::kReserve}};
    const auto add = [&](std::initializer_list<const char*> names) {
      files.names.insert(files.names.end(), names.begin(), names.end());
    };
    for (const std::string& name : saved_) files.names.push_back(series_name(name));
    if (wants_preview_) add({"preview.png"});
    if (wants_preview_ && playback_.is_film()) add({"preview.mp4", kEarlierFilm});
    if (playback_.has_clock()) add({"times.csv"});
    if (playback_.is_trial()) {
      add({"traces.csv", "lip.csv", "episodes.svg"});
    } else {
      add({Checkpoint::kName});
      files.first = request_.frames.first;
    }
    return files;
  }

  void open_folder(bool resumes, Checkpoint& checkpoint) {
    std::vector<io::Path> inputs = io::files_of(request_.inputs, reading_for(request_, Observer().warn));
    inputs.insert(inputs.end(), request_.other_inputs.begin(), request_.other_inputs.end());
    Writer::Settings settings{.folder = request_.folder,
                              .saved = saved_,
                              .preview = wants_preview_ ? std::optional(preview_) : std::nullopt,
                              .film = playback_.is_film(),
                              .rate = playback_.rate(),
                              .buffers = buffers_};
    files_ = planned_files();
    if (resumes) {
      folder_.keep_for(files_, inputs);
      resume(playback_, checkpoint, request_.frames.first, settings);
      observer_.note(fmt::format("resuming at frame {}", request_.frames.first + settings.written));
    } else {
      folder_.clear_for(files_, inputs, request_.force);
    }
    record_->list(files_);
    record_->update({.frames = playback_.frames(), .results = settings.written}, false);
    record_->reserve_space();
    writer_.emplace(settings);
  }

  Progress progress() const {
    return {.frames = playback_.frames(),
            .results = writer_->written(),
            .decode = playback_.decode_seconds(),
            .model = playback_.model_seconds() + reading_seconds_,
            .write = writer_->seconds(),
            .total = watch_.seconds()};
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
      attempt([&] { write_record(); });
    });
  }

  void write_times() {
    const std::lock_guard lock(times_mutex_);
    if (playback_.has_clock()) io::write_file(request_.folder / "times.csv", times_);
  }

  void write_record() {
    const std::lock_guard lock(record_mutex_);
    Progress last = progress();
    last.complete = !failure_;
    try {
      if (failure_) std::rethrow_exception(failure_);
      last.decision = decision_;
      if (!playback_.is_trial()) files_.end = files_.first + last.results;
      record_->list(files_);
    } catch (const std::exception& error) {
      last.error = error.what();
    }
    const bool has_film = exists(request_.folder / "preview.mp4");
    if (wants_preview_ && has_film) std::filesystem::remove(request_.folder / kEarlierFilm);
    text_ = record_->update(last, true);
  }

  /// Settles what is saved, and returns the host memory that the run needs beside the model's.
  std::size_t plan_outputs(const std::vector<Output>& outputs) {
    std::vector<std::string> choices{"preview", "none"};
    for (const Output& output : outputs) choices.push_back(output.name);
    for (const std::string& name : request_.save) {
      require_one_of("--save name", name, choices);
      if (name != "preview" && name != "none" && std::ranges::count(saved_, name) == 0)
        saved_.push_back(name);
    }
    wants_preview_ = request_.save.empty() || std::ranges::count(request_.save, "preview") > 0;
    std::size_t result = 0;
    for (const Output& output : outputs) {
      const bool by_default = request_.save.empty() && output.name == kind_.main_result;
      if (!by_default && !names_to_read().contains(output.name)) continue;
      result += std::accumulate(output.shape.begin(), output.shape.end(), sizeof(float), std::multiplies<>());
    }
    constexpr std::size_t kLargeResult = 256 << 20, kLibraries = 64 << 20, kCodecBytesPerPixel = 16;
    buffers_ = result > kLargeResult ? 1 : 2;
    return buffers_ * result +
           input_.cells() * ((Reader::kBuffers + 1) * sizeof(float) + kCodecBytesPerPixel) + kLibraries;
  }

  std::set<std::string> names_to_read() const {
    std::set<std::string> names(saved_.begin(), saved_.end());
    if (wants_preview_) names.insert(preview_.needs.begin(), preview_.needs.end());
    return names;
  }

  void watch_frames() {
    playback_.on_frame = [this](const Frame& frame) {
      if (std::ssize(thumbnails_) == kind_.frames_needed) thumbnails_.pop_front();
      thumbnails_.emplace_back();
      if (wants_preview_) make_thumbnail(frame.pixels, preview_.longest_side, thumbnails_.back());
      const std::lock_guard lock(times_mutex_);
      times_ += fmt::format("{},{}\n", request_.frames.first + playback_.frames(),
                            std::isfinite(frame.time) ? fmt::format("{:.6f}", frame.time) : "");
    };
  }

  void play(Simulation& simulation, Checkpoint& checkpoint) {
    const bool saves = !names_to_read().empty();
    while (const std::optional<std::int64_t> number = playback_.advance()) {
      if (!playback_.is_trial() || saves) deliver(simulation, *number);
      if (!playback_.is_trial() && saves && checkpoint.is_due() && playback_.has_next_frame())
        save(checkpoint);
    }
    if (playback_.is_trial())
      decision_ = write_trial_files(simulation, request_.config.parameters, request_.folder);
  }

  void deliver(Simulation& simulation, std::int64_t index) {
    Result result = writer_->borrow();
    const Stopwatch reading;
    for (const std::string& name : names_to_read()) simulation.read(name, result.outputs[name]);
    reading_seconds_ += reading.seconds();
    result.index = index;
    result.thumbnail = thumbnails_.front();
    writer_->submit(std::move(result));
  }

  void save(Checkpoint& checkpoint) {
    writer_->flush();
    try {
      checkpoint.save(playback_.position());
      const std::lock_guard lock(record_mutex_);
      if (text_.empty()) record_->update(progress(), false);
    } catch (const std::runtime_error& error) {
      observer_.warn(error.what() + std::string("; --resume would have to repeat more"));
    }
  }

  const Stopwatch watch_;
  const Request& request_;
  io::ResultsFolder& folder_;
  const Observer& observer_;
  const ModelKind& kind_;
  Preview preview_;
  std::unique_ptr<Backend> backend_;
  Playback playback_;
  Shape input_;
  std::vector<std::string> saved_;
  bool wants_preview_ = false;
  int buffers_ = 1;
  io::Manifest files_;
  std::optional<Record> record_;
  std::optional<Writer> writer_;
  std::deque<Array> thumbnails_;  // a result is shown beside the first of the frames that it needs
  std::string times_ = "frame,time_s\n";
  std::atomic<double> reading_seconds_ = 0;
  std::optional<Decision> decision_;
  std::mutex times_mutex_, record_mutex_;
  std::once_flag closed_;
  std::exception_ptr failure_;
  std::string text_;  // of the last record
};

}  // namespace

std::string run_model(const Request& request, const Observer& observer) {
  io::ResultsFolder folder(request.folder);
  folder.require_unused(request.force || request.resume, "; --resume goes on with an unfinished one");
  return Run(request, folder, observer).execute();
}

}  // namespace bipole::run
