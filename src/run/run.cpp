#include "run/run.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "bipole/error.h"
#include "engine/names.h"
#include "engine/stopwatch.h"
#include "io/results_folder.h"
#include "models/figure_ground/figure_ground.h"
#include "run/reader.h"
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
        source_(io::open_frames(request.inputs, observer.warn)),
        expected_(std::min(source_->expected_frames(), request.end_frame) - request.first_frame),
        reader_(*source_, request.first_frame, request.end_frame) {}

  std::string execute() {
    const Array* first = reader_.peek();
    if (first == nullptr)
      throw InputError(fmt::format("--frames: the input has no frame {}", request_.first_frame));
    input_ = {first->shape[1], first->shape[0]};
    Simulation simulation(request_.config, input_, std::move(backend_), request_.resources.max_memory,
                          [&](const std::vector<Output>& outputs) { return plan_outputs(outputs); });
    if (reader_.peek(kind_.frames_needed - 1) == nullptr) {
      throw InputError(fmt::format("{}: {} needs at least {} frames", request_.inputs[0].string(), kind_.name,
                                   kind_.frames_needed));
    }
    const bool trial = kind_.name == "figure-ground",
               film = trial || reader_.has_more_than(kind_.frames_needed);
    if (request_.save.empty() && !trial && !reader_.has_more_than(2)) saved_ = {kind_.main_result};
    observer_.note(
        fmt::format("{} ({}), {}x{}, on {} ({}), {} of memory", kind_.name, request_.config.preset,
                    input_.width, input_.height, simulation.backend().name() == "cpu" ? "the CPU" : "CUDA",
                    simulation.backend().device(), format_bytes(static_cast<double>(simulation.memory()))));

    io::clear_results_folder(request_.folder, request_.inputs);
    Record record(request_, simulation, input_, saved_);
    Writer writer({request_.folder, saved_, wants_preview_ ? std::optional(preview_) : std::nullopt, film,
                   trial ? 0 : source_->rate(), buffers_});
    std::exception_ptr failure;
    try {
      trial ? play_trial(simulation, writer) : stream(simulation, writer, film);
    } catch (...) {
      failure = std::current_exception();
    }
    reader_.stop();
    if (const std::exception_ptr write_failure = writer.finish()) failure = write_failure;
    progress_.results = writer.written();
    progress_.decode = reader_.seconds();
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

  void check_stop() const {
    if (!observer_.stop_requested()) return;
    throw Interrupted(fmt::format("interrupted at frame {}; the results before it are kept",
                                  request_.first_frame + progress_.results));
  }

  void stream(Simulation& simulation, Writer& writer, bool film) {
    const Parameters& parameters = request_.config.parameters;
    const char* loops_key = film && parameters.has("frame_iterations") ? "frame_iterations" : "iterations";
    const int loops = parameters.has(loops_key) ? parameters.integer(loops_key) : 1;
    std::deque<Array> thumbnails;
    while (std::optional<Array> frame = reader_.next()) {
      check_stop();
      if (wants_preview_) make_thumbnail(*frame, preview_.longest_side, thumbnails.emplace_back());
      const Stopwatch stepping;
      const bool ready = simulation.step(frame->values);
      reader_.recycle(std::move(*frame));
      observer_.progress(++progress_.frames, film ? expected_ : 0);
      for (int loop = 1; ready && loop < loops; ++loop) {
        simulation.check();
        check_stop();
        if (!film) observer_.progress(loop, loops);
        simulation.iterate(1);
      }
      if (ready) simulation.check();
      progress_.model += stepping.seconds();
      if (!ready) continue;

      deliver(simulation, writer, request_.first_frame + progress_.results,
              wants_preview_ ? std::move(thumbnails.front()) : Array());
      if (wants_preview_) thumbnails.pop_front();
    }
  }

  /// Figure-ground shows each frame for 40 steps and then runs on. Its results are numbered by step.
  void play_trial(Simulation& simulation, Writer& writer) {
    const Parameters& parameters = request_.config.parameters;
    const int steps = parameters.integer("steps"), loop = figure_ground::loop_steps(parameters);
    const int interval = 20 % loop == 0 ? 20 : figure_ground::kFrameSteps;
    Array thumbnail;
    for (int step = 0; step < steps;) {
      check_stop();
      std::optional<Array> frame = step % figure_ground::kFrameSteps == 0 ? reader_.next() : std::nullopt;
      const int length = std::min(interval, steps - step);
      const Stopwatch stepping;
      if (frame) simulation.step(frame->values);
      simulation.iterate(length / loop - (frame ? 1 : 0));
      simulation.check();
      progress_.model += stepping.seconds();
      if (frame) {
        ++progress_.frames;
        make_thumbnail(*frame, preview_.longest_side, thumbnail);
        reader_.recycle(std::move(*frame));
      }
      observer_.progress(step += length, steps);
      if (!names_to_read().empty()) deliver(simulation, writer, step, thumbnail);
    }
    if (reader_.peek() != nullptr)
      figure_ground::loops_after(parameters, static_cast<int>(progress_.frames) + 1);
    progress_.decision = write_trial_files(simulation, parameters, request_.folder);
  }

  void deliver(Simulation& simulation, Writer& writer, std::int64_t index, Array thumbnail) {
    Result result = writer.borrow();
    const Stopwatch reading;
    for (const std::string& name : names_to_read()) simulation.read(name, result.outputs[name]);
    progress_.model += reading.seconds();
    result.index = index;
    result.thumbnail = std::move(thumbnail);
    writer.submit(std::move(result));
    ++progress_.results;
  }

  const Stopwatch watch_;
  const Request& request_;
  const Observer& observer_;
  const ModelKind& kind_;
  Preview preview_;
  std::unique_ptr<Backend> backend_;
  std::unique_ptr<io::FrameSource> source_;
  std::int64_t expected_;
  Reader reader_;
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
