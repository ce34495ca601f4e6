#include "cli/terminal.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>
#include <memory>
#include <mutex>
#include <set>

#include "engine/stopwatch.h"

namespace bipole::cli {
namespace {

std::atomic<bool> stop_signal = false;
std::mutex terminal_mutex;
bool bar_shown = false;

std::string clock_time(double seconds) {
  const auto whole = std::lround(seconds);
  return whole >= 3600 ? fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
                       : fmt::format("{}:{:02}", whole / 60, whole % 60);
}

class ProgressBar {
 public:
  explicit ProgressBar(std::string unit) : unit_(std::move(unit)) {}

  void operator()(std::int64_t done, std::int64_t total) {
    if (first_ < 0 || done < first_) {
      first_ = done;
      watch_ = {};
      shown_at_ = 0;
    }
    const bool live = isatty(STDERR_FILENO) != 0;
    // A log gets a line now and then; a terminal gets a moving bar.
    if (done == first_ || watch_.seconds() - shown_at_ < (live ? 0.1 : 5)) return;
    shown_at_ = watch_.seconds();
    const double rate = static_cast<double>(done - first_) / shown_at_;
    std::string line = fmt::format("{} {}, {:.1f}/s", done, unit_, rate);
    if (done <= total) {
      constexpr std::int64_t kLength = 24;
      line = fmt::format("[{:{}}] {}/{} {}, {:.1f}/s, {} left", std::string(kLength * done / total, '='),
                         kLength, done, total, unit_, rate,
                         clock_time(static_cast<double>(total - done) / rate));
    }
    const std::lock_guard lock(terminal_mutex);
    std::fputs((live ? "\r" + line + "\033[K" : line + '\n').c_str(), stderr);
    bar_shown = live;
  }

 private:
  std::string unit_;
  Stopwatch watch_;
  std::int64_t first_ = -1;
  double shown_at_ = 0;
};

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int) {
    // One signal often arrives twice, from the terminal and from a parent such as timeout.
    static std::atomic<std::int64_t> first_at = 0;
    const std::int64_t now = std::time(nullptr);
    if (!stop_signal.exchange(true)) first_at = now;
    if (now - first_at > 1) _exit(130);
  };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // A file size limit then fails the write, which is reported like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

void say(const std::string& line) {
  const std::lock_guard lock(terminal_mutex);
  std::fputs(((bar_shown ? "\r\033[K" : "") + line + '\n').c_str(), stderr);
  bar_shown = false;
}

Observer terminal_observer(const std::string& unit) {
  return {say,
          [given = std::make_shared<std::set<std::string>>()](const std::string& warning) {
            if (const std::lock_guard lock(terminal_mutex); !given->insert(warning).second) return;
            say("warning: " + warning);
          },
          ProgressBar(unit), [] { return stop_signal.load(); }};
}

}  // namespace bipole::cli
