#include "cli/signals.h"

#include <semaphore.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <mutex>
#include <thread>

#include "cli/terminal.h"

namespace bipole::cli {
namespace {

using namespace std::chrono_literals;

constexpr int kInterruptedStatus = 130;
/// First the work may stop by itself, and then its rescue may run.
constexpr auto kTimeToStop = 700ms, kTimeToRescue = 800ms;

std::atomic<bool> signalled = false;
sem_t signal_posted;
std::mutex rescue_mutex;
/// Never destroyed, since the watching thread may outlive main.
auto* const rescue = new std::function<void()>();

void on_signal(int) {
  signalled = true;
  // The terminal or the pipe that takes our messages may have gone too.
  std::signal(SIGPIPE, SIG_IGN);
  sem_post(&signal_posted);
}

void end_after_signal() {
  while (sem_wait(&signal_posted) != 0) continue;
  std::this_thread::sleep_for(kTimeToStop);
  std::thread([] {
    std::this_thread::sleep_for(kTimeToRescue);
    _exit(kInterruptedStatus);
  }).detach();
  const std::lock_guard lock(rescue_mutex);
  if (*rescue) (*rescue)();
  say("bipole: interrupted; what was finished is kept");
  _exit(kInterruptedStatus);
}

}  // namespace

void catch_signals() {
  sem_init(&signal_posted, 0, 0);
  std::thread(end_after_signal).detach();
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup, a hang-up stays ignored.
  struct sigaction inherited {};
  sigaction(SIGHUP, nullptr, &inherited);
  if (inherited.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
  // A file size limit then fails the write, which is reported like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

bool stop_requested() { return signalled; }

void set_rescue(std::function<void()> chosen) {
  const std::lock_guard lock(rescue_mutex);
  *rescue = std::move(chosen);
}

}  // namespace bipole::cli
