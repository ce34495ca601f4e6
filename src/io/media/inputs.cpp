#include "io/media/inputs.h"

#include <fmt/format.h>

#include <algorithm>

#include "bipole/error.h"
#include "io/media/exposure.h"
#include "io/npy.h"
#include "runtime/names.h"

namespace bipole::io {
namespace {

/// An array's own numbers, with the input's axes before y and x, and perhaps time before those.
class StoredValues final : public FrameSource {
 public:
  StoredValues(RawArray array, const NamedInput& input, const ReadOptions& options)
      : array_(std::move(array)), is_signed_(input.is_signed) {
    const std::vector<std::int64_t>& shape = array_.shape;
    const std::size_t rank = input.axes.size() + 2;
    has_time_ = shape.size() == rank + 1;
    if ((!has_time_ && shape.size() != rank) ||
        !std::equal(input.axes.begin(), input.axes.end(), shape.begin() + (has_time_ ? 1 : 0))) {
      throw InputError(fmt::format(
          "{}: its shape is ({}), but the input '{}' takes ({}{}height, width), or frames of that",
          array_.name, fmt::join(shape, ", "), input.name, fmt::join(input.axes, ", "),
          input.axes.empty() ? "" : ", "));
    }
    check_claimed_size(array_.name, shape.back(), shape[shape.size() - 2], options);
  }

  bool next(Image& frame) override {
    if (next_ == expected_frames()) return false;
    static_cast<Array&>(frame) = has_time_ ? read_values(array_, next_) : read_values(array_);
    const std::string name = fmt::format("{}: frame {}", array_.name, next_++);
    array_.after_frame();
    if (!std::ranges::all_of(frame.values, [](float value) { return std::isfinite(value); }))
      throw InputError(name + " holds a NaN or an infinity");
    if (!is_signed_ && !std::ranges::all_of(frame.values, is_grey_level))
      throw InputError(name + " has values outside [0, 1], which need signed = true in [inputs]");
    return true;
  }
  bool skip() override { return next_ < expected_frames() && ++next_ > 0; }
  std::int64_t expected_frames() const override { return has_time_ ? array_.shape[0] : 1; }
  double white() const override { return 1; }

 private:
  RawArray array_;
  bool is_signed_, has_time_ = false;
  std::int64_t next_ = 0;
};

std::unique_ptr<FrameSource> open_one(const NamedInput& input, const InputSource& source,
                                      ReadOptions options) {
  options.colour = input.is_colour;
  const bool is_an_array = source.array || (source.paths.size() == 1 && is_npy(source.paths[0]));
  if (is_an_array && (input.is_signed || !input.axes.empty()))
    return std::make_unique<StoredValues>(source.array ? *source.array : map_npy(source.paths[0]), input,
                                          options);
  if (!input.axes.empty())
    throw InputError(fmt::format("the input '{}' has axes, so it takes a .npy array", input.name));
  return source.array ? exposed(open_array(*source.array, options), source.array->name, options)
                      : open_frames(source.paths, options);
}

class JoinedInputs final : public FrameSource {
 public:
  struct Part {
    std::string name;
    std::unique_ptr<FrameSource> source;
    Array frame{};
    bool is_held = false;
  };

  JoinedInputs(std::vector<Part> parts, int planes) : parts_(std::move(parts)), planes_(planes) {}

  bool next(Image& frame) override {
    if (!skip()) return false;
    const int height = height_of(parts_[0].frame), width = width_of(parts_[0].frame);
    frame.resize({planes_, height, width});
    for (auto place = frame.values.begin(); const Part& part : parts_) {
      if (height_of(part.frame) != height || width_of(part.frame) != width) {
        throw InputError(fmt::format("the inputs differ in size: '{}' is {}x{}, and '{}' is {}x{}",
                                     parts_[0].name, width, height, part.name, width_of(part.frame),
                                     height_of(part.frame)));
      }
      place = std::ranges::copy(part.frame.values, place).out;
    }
    return true;
  }

  bool skip() override {
    const Part *ended = nullptr, *going = nullptr;
    for (Part& part : parts_) {
      if (part.is_held) continue;
      Array next;
      if (part.source->read(next)) {
        part.frame = std::move(next);
        going = &part;
      } else if (frames_ == 1) {
        part.is_held = true;
      } else {
        ended = &part;
      }
    }
    if (ended != nullptr && going != nullptr)
      throw InputError(fmt::format("the input '{}' ends after {} frames, but '{}' goes on", ended->name,
                                   frames_, going->name));
    frames_ += going != nullptr ? 1 : 0;
    return going != nullptr;
  }

  std::int64_t expected_frames() const override { return longest().expected_frames(); }
  double rate() const override { return longest().rate(); }
  double time() const override { return longest().time(); }
  double white() const override { return 1; }

 private:
  const FrameSource& longest() const {
    return *std::ranges::max_element(parts_, {}, [](const Part& part) {
              return std::pair(part.source->expected_frames() != 1, part.source->rate() > 0);
            })->source;
  }

  std::vector<Part> parts_;
  int planes_;
  std::int64_t frames_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> open_inputs(const std::vector<NamedInput>& inputs, InputSources sources,
                                         const ReadOptions& options) {
  const std::vector<std::string> names = names_of(inputs);
  if (auto unnamed = sources.extract("")) {
    unnamed.key() = names.front();
    if (names.size() > 1 && names.front() != "input")
      throw InputError(fmt::format("the model has the inputs {}; give each by its name, as `input={}=FILE`",
                                   fmt::join(names, ", "), names.front()));
    if (!sources.insert(std::move(unnamed)).inserted)
      throw InputError(fmt::format("the input '{}' is given twice", names.front()));
  }
  for (const auto& [name, source] : sources) require_one_of("input", name, names);
  std::vector<JoinedInputs::Part> parts;
  for (const NamedInput& input : inputs) {
    if (!sources.contains(input.name))
      throw InputError(fmt::format("the input '{0}' is missing; give it as `input={0}=FILE`", input.name));
    parts.push_back({.name = input.name, .source = open_one(input, sources.at(input.name), options)});
  }
  if (is_one_image(inputs)) return std::move(parts[0].source);
  return std::make_unique<JoinedInputs>(std::move(parts), planes_of(inputs));
}

}  // namespace bipole::io
