// Stimuli that the host reads or renders, and sends to the back end.
#include <array>
#include <map>

#include "bipole/error.h"
#include "experiments/stimuli/random.h"
#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/display.h"
#include "runtime/threads.h"

namespace bipole::trials {
namespace {

struct Clip {
  int frames = 0;
  std::function<void(int frame, std::span<float> out)> copy;
};

/// Trials with the same key see the same clip, which is opened and sent once.
struct Clips {
  std::function<std::int64_t(std::int64_t trial)> key_of;
  std::function<Clip(std::int64_t key, int interval)> open;
  int most_at_once = 1;
};

class Uploaded final : public Display {
 public:
  Uploaded(Clips clips, const Screen& screen, Workspace& workspace)
      : clips_(std::move(clips)), backend_(workspace.backend()), planes_(screen.frame.features) {
    frames = workspace.input({screen.frame.width, screen.frame.height, planes_ * clips_.most_at_once});
    slots = workspace.field({1, 1, 1, screen.frame.trials});
  }

  std::vector<int> begin(std::span<const std::int64_t> trials, int interval) override {
    std::vector<std::int64_t> keys;
    std::vector<float> first_planes;
    for (const std::int64_t trial : trials) {
      const auto slot = std::ranges::find(keys, clips_.key_of(trial)) - keys.begin();
      if (slot == std::ssize(keys)) keys.push_back(clips_.key_of(trial));
      first_planes.push_back(static_cast<float>(planes_ * slot));
    }
    backend_.upload(slots, first_planes.data());

    // A row whose trials go on from the last batch is not read again.
    std::map<std::int64_t, Clip>& open = open_[interval];
    std::erase_if(open, [&](const auto& entry) { return entry.first != keys.front(); });
    shown_.clear();
    for (const std::int64_t key : keys) shown_.push_back(&open[key]);
    in_parallel(0, static_cast<int>(keys.size()), [&](int i) {
      if (shown_[i]->frames == 0) *shown_[i] = clips_.open(keys[i], interval);
    });
    std::vector<int> lengths;
    for (const std::int64_t trial : trials) lengths.push_back(open.at(clips_.key_of(trial)).frames);
    return lengths;
  }

  void draw(int frame) override {
    const Field used = frames.slice(0, planes_ * static_cast<int>(shown_.size()));
    values_.resize(used.cells());
    const std::size_t each = values_.size() / shown_.size();
    for (std::size_t i = 0; i < shown_.size(); ++i) {
      if (frame < shown_[i]->frames) shown_[i]->copy(frame, std::span(values_).subspan(i * each, each));
    }
    backend_.upload(used, values_.data());
  }

 private:
  Clips clips_;
  Backend& backend_;
  int planes_;
  std::array<std::map<std::int64_t, Clip>, 2> open_;  // for each interval
  std::vector<Clip*> shown_;
  std::vector<float> values_;
};

/// A clip's frames, from memory if they fit, and otherwise from its file each time.
class ClipReader {
 public:
  ClipReader(const StimulusTable& table, const StimulusTable::Row& row, int interval)
      : table_(table), row_(row), clip_(row.clips[interval]) {
    if (table.bytes_of(row) > StimulusTable::kKeptBytes) return;
    for (int frame = 0; frame < clip_.frames; ++frame) kept_.push_back(read(frame));
    source_.reset();
  }

  void copy(int frame, std::span<float> out) {
    if (!kept_.empty()) {
      std::ranges::copy(kept_[frame].values, out.begin());
    } else {
      std::ranges::copy(read(frame).values, out.begin());
    }
  }

 private:
  const Array& read(int frame) {
    if (frame == 0) source_ = table_.open(clip_);
    if (!source_->read(last_) || io::width_of(last_) != row_.width || io::height_of(last_) != row_.height)
      throw InputError(table_.place_of(row_) + ": " + clip_.path + " has changed during the run");
    return last_;
  }

  const StimulusTable& table_;
  const StimulusTable::Row& row_;
  const StimulusTable::Clip& clip_;
  std::unique_ptr<io::FrameSource> source_;
  Array last_;
  std::vector<Array> kept_;
};

Clip rendered_clip(const stimuli::StimulusKind& kind, const Parameters& p, std::int64_t trial) {
  Parameters own = with_values_of(kind.parameters, p);
  Random seeds(p.integer("seed"), static_cast<std::uint32_t>(op::Stream::kStimulus) << 24,
               static_cast<std::uint32_t>(trial));
  if (own.has("seed")) own.set("seed", seeds.below(INT32_MAX));
  const stimuli::Stimulus stimulus = stimuli::make(kind, own);
  const auto copy = [stimulus](int frame, std::span<float> out) {
    const std::vector<float> grey = stimulus.frame(frame).values;
    for (auto plane = out.begin(); plane != out.end(); plane += std::ssize(grey))
      std::ranges::copy(grey, plane);
  };
  return {.frames = stimulus.frames, .copy = copy};
}

}  // namespace

Stimuli table_stimuli(const std::shared_ptr<const StimulusTable>& table) {
  const auto extent = [table](const Parameters&, int row) {
    const StimulusTable::Row& own = table->rows[row];
    return Stimuli::Extent{.width = own.width, .height = own.height, .frames = table->longest_clip};
  };
  const auto open = [table](std::int64_t row, int interval) {
    const auto reader = std::make_shared<ClipReader>(*table, table->rows[row], interval);
    return Clip{.frames = table->rows[row].clips[interval].frames,
                .copy = [reader](int frame, std::span<float> out) { reader->copy(frame, out); }};
  };
  const auto wire = [table, open](const Parameters&, const Screen& screen, Workspace& workspace) {
    const auto each = static_cast<int>(screen.trials_per_row);
    const auto row_of = [each, rows = std::ssize(table->rows)](std::int64_t trial) {
      return trial / each % rows;
    };
    const Clips clips{
        .key_of = row_of, .open = open, .most_at_once = 1 + divide_up(screen.frame.trials - 1, each)};
    return std::make_unique<Uploaded>(clips, screen, workspace);
  };
  return {.extent = extent, .wire = wire};
}

Stimuli rendered_stimuli(const std::string& name) {
  const stimuli::StimulusKind* kind = &stimuli::find_kind(name);
  const auto extent = [kind](const Parameters& p, int /*row*/) {
    const stimuli::Stimulus stimulus = stimuli::make(*kind, with_values_of(kind->parameters, p));
    const Array first = stimulus.frame(0);
    return Stimuli::Extent{
        .width = io::width_of(first), .height = io::height_of(first), .frames = stimulus.frames};
  };
  const auto wire = [kind](const Parameters& p, const Screen& screen, Workspace& workspace) {
    const Clips clips{.key_of = [](std::int64_t trial) { return trial; },
                      .open = [kind, p](std::int64_t trial, int) { return rendered_clip(*kind, p, trial); },
                      .most_at_once = screen.frame.trials};
    return std::make_unique<Uploaded>(clips, screen, workspace);
  };
  return {.parameters = kind->parameters.entries(), .extent = extent, .wire = wire};
}

}  // namespace bipole::trials
