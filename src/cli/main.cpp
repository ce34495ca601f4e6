#include "bipole/error.h"
#include "bipole/version.h"
#include "cli/commands.h"
#include "cli/signals.h"
#include "cli/terminal.h"
#include "runtime/backend.h"

namespace bipole::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  bipole run motion clip.mp4 -o out
  bipole stimulus scene -o scene && bipole run motion scene --save flow,preview -o out
  bipole score out/flow scene/truth
  bipole show texture > mine.toml && bipole run mine.toml photo.jpg -o out
  bipole trials coherence --trials 500 -o curve

Exit status: 0 done, 2 wrong arguments or input, 1 any other failure, 130 interrupted.)";

int dispatch(int argc, char** argv) {
  Options options;
  CLI::App app("bipole simulates recurrent visual cortex on a GPU or the CPU.", "bipole");
  app.set_version_flag("--version", std::string("bipole ") + version());
  app.require_subcommand(0, 1);
  add_commands(app, options);
  app.footer(kExamples);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (!app.get_subcommands().empty()) return 0;
  say(app.help());
  return 2;
}

int fail(const std::exception& error, int status) {
  say(std::string("bipole: ") + error.what());
  return status;
}

}  // namespace
}  // namespace bipole::cli

int main(int argc, char** argv) {
  using bipole::cli::fail;
  bipole::cli::catch_signals();
  bipole::restores_callers_gpu = false;
  try {
    const int status = bipole::cli::dispatch(argc, argv);
    if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
    return status;
  } catch (const bipole::InputError& error) {
    return fail(error, 2);
  } catch (const bipole::Interrupted& error) {
    return fail(error, 130);
  } catch (const std::bad_alloc&) {
    return fail(std::runtime_error("out of memory; lower --scale"), 1);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}
