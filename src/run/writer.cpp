#include "run/writer.h"

#include <fmt/core.h>

#include "io/media/flow.h"
#include "io/npy.h"
#include "io/records/results_folder.h"
#include "run/table_file.h"
#include "runtime/stopwatch.h"

namespace bipole::run {
namespace {

void at_frame(std::int64_t index, const std::function<void()>& work) {
  try {
    work();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("stopped at frame {}: {}", index, error.what()));
  }
}

io::Path path_of(const io::Path& folder, const Output& output, const Result& result) {
  return folder / (is_table(output) ? series_name(output) : io::numbered(series_name(output), result.index));
}

}  // namespace

std::string series_name(const Output& output) {
  if (is_table(output)) return output.name + ".csv";
  return output.name + (is_flow(output) ? "/*.flo" : is_mask(output) ? "/*.png" : "/*.npy");
}

Writer::Writer(Settings settings) : settings_(std::move(settings)), written_(settings_.written) {
  for (const Output& output : settings_.saved) {
    if (!is_table(output)) {
      std::filesystem::create_directories(settings_.folder / output.name);
    } else if (settings_.written == 0) {
      start_table(settings_.folder / series_name(output), output);
    }
  }
  for (int i = 0; i < settings_.buffers; ++i) spare_.push({});
  painter_ = std::thread(&Writer::draw_all, this);
  encoder_ = std::thread([this] {
    try {
      encode_all();
    } catch (...) {
      film_.reset();
      std::promise<double> failed;
      failed.set_exception(std::current_exception());
      saving_.push({.result = nullptr, .seconds = failed.get_future()});
    }
    saving_.close();
  });
  counter_ = std::thread(&Writer::count_saved, this);
}

Writer::~Writer() { finish(); }

void Writer::draw_all() {
  while (std::optional<Result> filled = filled_.pop()) {
    const Stopwatch watch;
    std::packaged_task<io::Picture()> draw([&] { return (*settings_.preview)(*filled); });
    if (settings_.preview) draw();
    drawing_seconds_ = bipole::serial_seconds();
    drawn_.push({.result = std::make_unique<Result>(std::move(*filled)),
                 .picture = draw.get_future(),
                 .seconds = watch.seconds()});
  }
  drawn_.close();
}

void Writer::encode(const io::Picture& picture) {
  if (settings_.film && !film_) {
    film_.emplace(settings_.folder / "preview.mp4", picture.width, picture.height, settings_.rate);
    if (settings_.written > 0) film_->copy_from(settings_.earlier_film, settings_.written);
  }
  if (film_) film_->write(picture);
}

void Writer::encode_all() {
  while (std::optional<Drawn> drawn = drawn_.pop()) {
    std::unique_ptr<Result> result = std::move(drawn->result);
    // The preview goes first: it is small, and tells most about a run that the disk cuts short.
    const Stopwatch watch;
    if (settings_.preview)
      at_frame(result->index, [&] { encode(last_picture_.emplace(drawn->picture.get())); });
    std::future<double> seconds = std::async(
        settings_.saved.empty() ? std::launch::deferred : std::launch::async,
        [this, so_far = drawn->seconds + watch.seconds(), &own = *result] { return so_far + save(own); });
    encoding_seconds_ = bipole::serial_seconds();
    saving_.push({.result = std::move(result), .seconds = std::move(seconds)});
  }
  if (film_) film_->finish();
  if (last_picture_) io::write_png(settings_.folder / "preview.png", *last_picture_);
}

double Writer::save(const Result& result) const {
  const Stopwatch watch;
  at_frame(result.index, [&] {
    for (const Output& output : settings_.saved) {
      const io::Path path = path_of(settings_.folder, output, result);
      const Array& values = result.outputs.at(output.name);
      constexpr int kMaskBits = 8;
      if (is_mask(output)) {
        io::write_png(path, values, kMaskBits);
      } else if (!is_table(output)) {
        (is_flow(output) ? io::write_flow : io::write_npy)(path, values);
      }
    }
  });
  return watch.seconds();
}

void Writer::add_to_tables(const Result& result) const {
  at_frame(result.index, [&] {
    for (const Output& output : settings_.saved) {
      if (is_table(output))
        add_to_table(path_of(settings_.folder, output, result), result.index, result.outputs.at(output.name));
    }
  });
}

/// A sync also empties the disk's own cache, so the one before the record finds little left to wait for.
/// Large results then leave the system's cache, whose pages serve the next ones far sooner than new pages do.
void Writer::sync_ahead(const Result& result) {
  using namespace std::chrono_literals;
  constexpr std::size_t kLargeFloats = 1 << 18;
  for (const Output& output : settings_.saved) {
    if (!is_table(output) && result.outputs.at(output.name).values.size() >= kLargeFloats)
      cached_.push_back(path_of(settings_.folder, output, result));
  }
  if (settings_.saved.empty() || (syncing_.valid() && syncing_.wait_for(0s) != std::future_status::ready))
    return;
  await_sync();
  syncing_ =
      std::async(std::launch::async, [last = path_of(settings_.folder, settings_.saved.front(), result),
                                      cached = std::exchange(cached_, {})] {
        io::sync_file(last);
        std::ranges::for_each(cached, io::drop_from_cache);
      });
}

/// A file system reports a lost result only once, so no sync's error may be dropped.
void Writer::await_sync() {
  if (syncing_.valid()) syncing_.get();
}

void Writer::count_saved() {
  while (std::optional<Saving> saving = saving_.pop()) {
    if (error_) {
      // No result is kept behind one that is missing.
      saving->seconds.wait();
      std::error_code ignored;
      for (const Output& output : settings_.saved) {
        if (saving->result && !is_table(output))
          std::filesystem::remove(path_of(settings_.folder, output, *saving->result), ignored);
      }
      continue;
    }
    try {
      seconds_ += saving->seconds.get();
      add_to_tables(*saving->result);
      sync_ahead(*saving->result);
      ++written_;
      spare_.push(std::move(*saving->result));
    } catch (...) {
      error_ = std::current_exception();
      spare_.close();
    }
  }
  try {
    await_sync();
  } catch (...) {
    if (!error_) error_ = std::current_exception();
  }
  spare_.close();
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
  await_sync();
}

std::exception_ptr Writer::finish() {
  filled_.close();
  for (std::thread* thread : {&painter_, &encoder_, &counter_}) {
    if (thread->joinable()) thread->join();
  }
  return error_;
}

}  // namespace bipole::run
