#include "cli/terminal.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <memory>
#include <mutex>
#include <set>

#include "cli/signals.h"
#include "cli/spelling.h"
#include "runtime/stopwatch.h"

namespace bipole::cli {
namespace {

std::mutex terminal_mutex;
bool bar_shown = false;

std::string clock_time(double seconds) {
  const auto whole = std::lround(seconds);
  return whole >= 3600 ? fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
                       : fmt::format("{}:{:02}", whole / 60, whole % 60);
}

class ProgressBar {
 public:
  ProgressBar(std::string unit, Pace pace) : unit_(std::move(unit)), pace_(pace) {}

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
      const std::string timing =
          pace_ == Pace::kEven
              ? fmt::format("{:.1f}/s, {} left", rate, clock_time(static_cast<double>(total - done) / rate))
              : clock_time(shown_at_) + " so far";
      line = fmt::format("[{:{}}] {}/{} {}, {}", std::string(kLength * done / total, '='), kLength, done,
                         total, unit_, timing);
    }
    const std::lock_guard lock(terminal_mutex);
    std::fputs((live ? "\r" + line + "\033[K" : line + '\n').c_str(), stderr);
    bar_shown = live;
  }

 private:
  std::string unit_;
  Pace pace_;
  Stopwatch watch_;
  std::int64_t first_ = -1;
  double shown_at_ = 0;
};

}  // namespace

void say(const std::string& line) {
  const std::lock_guard lock(terminal_mutex);
  std::fputs(((bar_shown ? "\r\033[K" : "") + with_flags(line) + '\n').c_str(), stderr);
  bar_shown = false;
}

Listener terminal_listener(const std::string& unit, Pace pace) {
  // Long work must not die of a message, as when the connection that carried them has dropped.
  std::signal(SIGPIPE, SIG_IGN);
  return {say,
          [given = std::make_shared<std::set<std::string>>()](const std::string& warning) {
            if (const std::lock_guard lock(terminal_mutex); !given->insert(warning).second) return;
            say("warning: " + warning);
          },
          ProgressBar(unit, pace), stop_requested, set_rescue};
}

}  // namespace bipole::cli
