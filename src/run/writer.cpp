#include "run/writer.h"

#include <fmt/core.h>

#include "engine/stopwatch.h"
#include "io/flow.h"
#include "io/npy.h"
#include "io/results_folder.h"

namespace bipole::run {

std::string series_name(const Output& output) {
  return output.name + (is_flow(output) ? "/*.flo" : is_mask(output) ? "/*.png" : "/*.npy");
}

Writer::Writer(Settings settings) : settings_(std::move(settings)), written_(settings_.written) {
  for (const Output& output : settings_.saved)
    std::filesystem::create_directories(settings_.folder / output.name);
  for (int i = 0; i < settings_.buffers; ++i) spare_.push({});
  thread_ = std::thread([this] {
    try {
      drain();
    } catch (...) {
      error_ = std::current_exception();
      film_.reset();
    }
    spare_.close();
  });
}

Writer::~Writer() { finish(); }

void Writer::drain() {
  while (std::optional<Result> result = filled_.pop()) {
    const Stopwatch watch;
    try {
      save(*result);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("stopped at frame {}: {}", result->index, error.what()));
    }
    seconds_ += watch.seconds();
    ++written_;
    spare_.push(std::move(*result));
  }
  if (film_) film_->finish();
  if (last_picture_) io::write_png(settings_.folder / "preview.png", *last_picture_);
}

void Writer::save(const Result& result) {
  // The preview goes first: it is small, and tells most about a run that the disk cuts short.
  if (settings_.preview) {
    const io::Picture& picture = last_picture_.emplace((*settings_.preview)(result));
    if (settings_.film && !film_) {
      film_.emplace(settings_.folder / "preview.mp4", picture.width, picture.height, settings_.rate);
      if (settings_.written > 0) film_->copy_from(settings_.earlier_film, settings_.written);
    }
    if (film_) film_->write(picture);
  }
  for (const Output& output : settings_.saved) {
    const io::Path path = settings_.folder / io::numbered(series_name(output), result.index);
    const Array& values = result.outputs.at(output.name);
    constexpr int kMaskBits = 8;
    if (is_mask(output)) {
      io::write_png(path, values, kMaskBits);
    } else {
      (is_flow(output) ? io::write_flow : io::write_npy)(path, values);
    }
  }
}

Result Writer::borrow() {
  std::optional<Result> result = spare_.pop();
  if (!result) std::rethrow_exception(error_ ? error_ : std::make_exception_ptr(Interrupted("interrupted")));
  return std::move(*result);
}

void Writer::flush() {
  std::vector<Result> all(settings_.buffers);
  for (Result& result : all) result = borrow();
  for (Result& result : all) spare_.push(std::move(result));
}

std::exception_ptr Writer::finish() {
  filled_.close();
  if (thread_.joinable()) thread_.join();
  return error_;
}

}  // namespace bipole::run
