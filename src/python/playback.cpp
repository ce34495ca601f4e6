#include "run/playback.h"

#include <mutex>
#include <set>
#include <utility>

#include "io/media/exposure.h"
#include "python/bindings.h"
#include "python/deferred_preview.h"
#include "run/previews/thumbnails.h"
#include "run/recorded_files.h"
#include "run/trial_files.h"
#include "runtime/names.h"

namespace bipole::python {
namespace {

/// Files, or a NumPy array. The decoding thread cannot call Python, so its warnings wait here.
class Source {
 public:
  Source(const std::vector<io::Path>& paths, const io::ReadOptions& options)
      : name(paths.empty() ? "" : paths[0].string()) {
    frames = unlocked([&] { return io::open_frames(paths, heard(options)); });
  }
  Source(const Config& config, const nb::dict& inputs, const io::ReadOptions& options)
      : array_(inputs), name("the inputs") {
    const io::InputSources sources = describe_inputs(inputs);
    frames = unlocked([&] { return io::open_inputs(inputs_of(config), sources, heard(options)); });
  }

  Source(nb::handle array, const io::ReadOptions& options)
      : array_(nb::borrow(array)),
        name("the array"),
        frames(
            io::exposed(io::open_array(describe_array(array, name), heard(options)), name, heard(options))) {}

  std::vector<nb::bytes> take_warnings() {
    const std::lock_guard lock(mutex_);
    std::vector<nb::bytes> texts;
    for (const std::string& text : std::exchange(warnings_, {})) texts.emplace_back(text.data(), text.size());
    return texts;
  }

  io::ReadOptions heard(io::ReadOptions options) {
    options.warn = [this](const std::string& text) {
      const std::lock_guard lock(mutex_);
      if (given_.insert(text).second) warnings_.push_back(with_arguments(text));
    };
    return options;
  }

 private:
  nb::object array_;
  std::mutex mutex_;
  std::vector<std::string> warnings_;
  std::set<std::string> given_;

 public:
  std::string name;
  std::unique_ptr<io::FrameSource> frames;
};

/// Keeps the latest frames, if the results are to be drawn.
class PreviewedPlayback : public run::Playback {
 public:
  using run::Playback::Playback;

  void keep_thumbnails() {
    on_frame = [this](const run::Frame& frame) {
      if (!frame.pixels.is_on_gpu()) thumbnails_.add(frame.pixels);
    };
  }
  void keep_rows(const std::vector<Formula>& formulas) {
    plot_.emplace(formulas);
    on_row = [this](const run::LoopRecorder::Row& row) {
      rows_.insert(rows_.end(), {static_cast<double>(row.frame), static_cast<double>(row.loop), row.time_ms});
      rows_.insert(rows_.end(), row.values.begin(), row.values.end());
      plot_->add(row);
    };
  }

  /// Those since the last call, one after another.
  nb::bytes take_rows() {
    flush_recording();
    const std::vector<double> rows = std::exchange(rows_, {});
    return nb::bytes(rows.data(), rows.size() * sizeof(double));
  }

  std::string plot() const { return plot_ ? plot_->to_svg() : ""; }

  std::optional<DeferredPreview> deferred_preview() {
    run::Result result;
    thumbnails_.give(result, is_past_the_end());
    if (result.thumbnail.values.empty()) return std::nullopt;
    return DeferredPreview(simulation(), std::move(result.thumbnail));
  }

 private:
  run::Thumbnails thumbnails_{kind()->frames_needed};
  std::vector<double> rows_;
  std::optional<run::RecordedPlot> plot_;
};

std::string draw(const DeferredPreview& deferred_preview, std::int64_t index, const nb::dict& outputs) {
  std::map<std::string, Array> arrays;
  for (const auto& [name, values] : outputs)
    arrays[nb::cast<std::string>(name)] = from_numpy(nb::cast<Dense>(values));
  return unlocked([&] { return deferred_preview.draw(index, std::move(arrays)); });
}

/// `saved` is what will be read at a time, and no names mean all; with `whole_flow`, every frame's flow is
/// kept too.
Simulation& start(PreviewedPlayback& playback, const Resources& resources,
                  const std::vector<std::string>& saved, bool whole_flow) {
  return playback.start(make_backend(resources), resources.max_memory,
                        [&](const std::vector<Output>& outputs) {
                          for (const std::string& name : saved) find_named("output", name, outputs);
                          double bytes = 0;
                          for (const Output& output : outputs) {
                            const auto copies = is_flow(output) && whole_flow
                                                    ? std::max<std::int64_t>(1, playback.expected_frames())
                                                : saved.empty() ? 1
                                                                : std::ranges::count(saved, output.name);
                            bytes += static_cast<double>(copies) * static_cast<double>(bytes_of(output));
                          }
                          return static_cast<std::size_t>(std::min(bytes, 1e18));
                        });
}

}  // namespace

void bind_playback(nb::module_& module) {
  nb::class_<io::ReadOptions>(module, "ReadOptions")
      .def(nb::init<>())
      .def_rw("track", &io::ReadOptions::track, nb::arg().none())
      .def_rw("bits", &io::ReadOptions::bits, nb::arg().none())
      .def_rw("pixel_aspect", &io::ReadOptions::pixel_aspect, nb::arg().none())
      .def_rw("axes", &io::ReadOptions::axes)
      .def_rw("pattern", &io::ReadOptions::pattern)
      .def_rw("ground", &io::ReadOptions::ground)
      .def_rw("channel", &io::ReadOptions::channel, nb::arg().none())
      .def_rw("slice", &io::ReadOptions::slice, nb::arg().none())
      .def_rw("join", &io::ReadOptions::join)
      .def_rw("colour", &io::ReadOptions::colour)
      .def_rw("chroma", &io::ReadOptions::chroma)
      .def_rw("max_memory", &io::ReadOptions::max_memory);
  nb::class_<Source>(module, "Source")
      .def(nb::init<const std::vector<io::Path>&, const io::ReadOptions&>())
      .def(nb::init<const Config&, const nb::dict&, const io::ReadOptions&>())
      .def_static("of_array",
                  [](nb::handle array, const io::ReadOptions& options) { return new Source(array, options); })
      .def("take_warnings", &Source::take_warnings)
      .def("read", [](Source& self) {
        Array frame;
        return unlocked([&] { return self.frames->read(frame); }) ? to_numpy(std::move(frame)) : nb::none();
      });
  nb::class_<run::Decision>(module, "Decision")
      .def_ro("choice", &run::Decision::choice)
      .def_ro("time_ms", &run::Decision::time_ms);
  nb::class_<DeferredPreview>(module, "DeferredPreview")
      .def("needs", &DeferredPreview::needs)
      .def("draw", draw);
  nb::class_<PreviewedPlayback>(module, "Playback")
      .def(
          "__init__",
          [](PreviewedPlayback* self, const Config& config, Source& source, std::int64_t first,
             std::int64_t end, const nb::object& progress, const std::vector<std::string>& names,
             const std::vector<std::string>& recorded, int every) {
            const run::Looking looking{names, formulas_from(recorded, "record", run::RecordedFiles::kColumns),
                                       every};
            Listener listener = interruptible(progress);
            listener.warn = source.heard({}).warn;
            unlocked([&] {
              new (self) PreviewedPlayback(config, std::move(source.frames), source.name, {first, end},
                                           listener, looking);
            });
            self->keep_rows(looking.recorded);
          },
          nb::keep_alive<1, 3>(), nb::keep_alive<1, 6>())
      .def("take_rows", &PreviewedPlayback::take_rows)
      .def("plot", &PreviewedPlayback::plot)
      .def("keep_thumbnails", &PreviewedPlayback::keep_thumbnails)
      .def("deferred_preview", &PreviewedPlayback::deferred_preview)
      .def("start", start, nb::rv_policy::reference_internal, Unlocked())
      .def(
          "advance",
          [](PreviewedPlayback& self) {
            const std::optional<std::int64_t> number = self.advance();
            self.simulation().check();
            return number;
          },
          Unlocked())
      .def("time", &run::Playback::time);
  module.def("has_trial_files", run::has_trial_files);
  module.def("read_decision", run::read_decision, Unlocked());
}

}  // namespace bipole::python
