#include "run/run.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "bipole/error.h"
#include "engine/names.h"
#include "engine/stopwatch.h"
#include "io/results_folder.h"

#include "run/record.h"
#include "run/writer.h"

namespace bipole::run {
namespace {

class Run {
 public:
  Run(const Request& request, const Observer& observer)
      : request_(request),
        observer_(observer),
        kind_(find_model(request.config.model)),
        preview_(make_preview(request.config)),
        backend_(make_backend(request.resources)),
        playback_(request.config, io::open_frames(request.inputs, observer.warn), request.inputs[0].string(),
                  request.frames, observer),
        input_(playback_.input()) {}

  std::string execute() {
    Simulation& simulation =
        playback_.start(std::move(backend_), request_.resources.max_memory,
                        [&](const std::vector<Output>& outputs) { return plan_outputs(outputs); });
    if (request_.save.empty() && !playback_.is_trial() && !playback_.has_more_than_a_pair())
      saved_ = {kind_.main_result};
    observer_.note(
        fmt::format("{} ({}), {}x{}, on {} ({}), {} of memory", kind_.name, request_.config.preset,
                    input_.width, input_.height, simulation.backend().name() == "cpu" ? "the CPU" : "CUDA",
                    simulation.backend().device(), format_bytes(static_cast<double>(simulation.memory()))));

    io::clear_results_folder(request_.folder, request_.inputs);
    Record record(request_, simulation, input_, saved_);
    Writer writer({request_.folder, saved_, wants_preview_ ? std::optional(preview_) : std::nullopt,
                   playback_.is_film(), playback_.rate(), buffers_});
    std::exception_ptr failure;
    try {
      play(simulation, writer);
    } catch (...) {
      failure = std::current_exception();
    }
    playback_.stop();
    if (const std::exception_ptr write_failure = writer.finish()) failure = write_failure;
    progress_.results = writer.written();
    progress_.frames = playback_.frames();
    progress_.model += playback_.model_seconds();
    progress_.decode = playback_.decode_seconds();
    progress_.write = writer.seconds();
    progress_.total = watch_.seconds();
    try {
      if (failure) std::rethrow_exception(failure);
    } catch (const std::exception& error) {
      progress_.error = error.what();
      record.update(progress_);
      throw;
    }
    progress_.complete = true;
    return record.update(progress_);
  }

 private:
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

  void play(Simulation& simulation, Writer& writer) {
    // A result is shown beside the first of the frames that it needs.
    std::deque<Array> thumbnails;
    playback_.on_frame = [&](const Array& frame) {
      if (std::ssize(thumbnails) == kind_.frames_needed) thumbnails.pop_front();
      thumbnails.emplace_back();
      if (wants_preview_) make_thumbnail(frame, preview_.longest_side, thumbnails.back());
    };
    while (const std::optional<std::int64_t> number = playback_.advance()) {
      if (!playback_.is_trial() || !names_to_read().empty())
        deliver(simulation, writer, *number, thumbnails.front());
    }
    if (playback_.is_trial())
      progress_.decision = write_trial_files(simulation, request_.config.parameters, request_.folder);
  }

  void deliver(Simulation& simulation, Writer& writer, std::int64_t index, Array thumbnail) {
    Result result = writer.borrow();
    const Stopwatch reading;
    for (const std::string& name : names_to_read()) simulation.read(name, result.outputs[name]);
    progress_.model += reading.seconds();
    result.index = index;
    result.thumbnail = std::move(thumbnail);
    writer.submit(std::move(result));
  }

  const Stopwatch watch_;
  const Request& request_;
  const Observer& observer_;
  const ModelKind& kind_;
  Preview preview_;
  std::unique_ptr<Backend> backend_;
  Playback playback_;
  Shape input_;
  std::vector<std::string> saved_;
  bool wants_preview_ = false;
  int buffers_ = 1;
  Progress progress_;
};

}  // namespace

std::string run_model(const Request& request, const Observer& observer) {
  io::check_results_folder(request.folder, request.force);
  return Run(request, observer).execute();
}

}  // namespace bipole::run
