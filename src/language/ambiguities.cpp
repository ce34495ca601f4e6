// Settings that a file would state in vain, and names that would have two meanings in it.
#include <fmt/core.h>

#include "language/dependencies.h"
#include "language/entry.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

/// Where a key belongs, or nothing if the word is no key.
std::string home_of(const std::string& word) {
  static const std::set<std::string> kHead{"border", "frames", "loops",  "settle",
                                           "start",  "still",  "result", "preset"};
  static const std::set<std::string> kTrial{"frame_steps", "display", "stride", "period", "sense_for"};
  return kHead.contains(word) ? "above the first [table]" : kTrial.contains(word) ? "in [trial]" : "";
}

void check_conflicts(const Entry& file, const Description& description) {
  const auto check = [&](const std::optional<Entry>& entry, const char* key, const Parameters::Value& value) {
    const ParameterDefinition* parameter = defined(description.parameters, key);
    if (entry && parameter != nullptr && parameter->entry.value != value)
      entry->fail(
          fmt::format("differs from the parameter '{}' on line {}; give only one", key, parameter->line));
  };
  const std::optional<Entry> time = file.find("time");
  check(time ? time->find("dt") : std::nullopt, "dt", description.dt);
  check(file.find("loops"), "iterations", description.loops);
  const std::optional<Entry> display = file.find("display");
  check(display ? display->find("px_per_degree") : std::nullopt, kPixelsADegree, description.px_per_degree);
  check(display ? display->find("frame_rate") : std::nullopt, kFrameRate, description.frame_rate);
  check(display ? display->find("gamma") : std::nullopt, kGamma, description.gamma);
}

void check_misplaced_keys(const Description& description, const std::set<std::string>& read) {
  const auto check = [&](const std::string& name, int line) {
    const std::string home = home_of(name);
    if (!home.empty() && !read.contains(name) && (description.trial || home != "in [trial]"))
      throw Mistake(line, fmt::format("nothing reads '{}'; as a key of the file it belongs {}", name, home));
  };
  for (const ParameterDefinition& parameter : description.parameters) {
    check(parameter.name, parameter.line);
    if (description.trial && parameter.name == "iterations" && !read.contains(parameter.name))
      throw Mistake(parameter.line, "a trial has no 'iterations'; its length is 'steps'");
  }
  for (const OutputDefinition& output : description.outputs) {
    if (output.value.statements.front().value.kind == Expression::Kind::kNumber)
      check(output.name, output.line);
  }
  static const std::set<std::string> kParameters{"dt", "iterations", "scale", "seed", "feedback"};
  for (const Script* script : description.equations()) {
    for (const Statement& statement : script->statements) {
      const std::string& name = statement.target;
      if (statement.is_rate || statement.is_repeat || statement.value.kind != Expression::Kind::kNumber)
        continue;
      check(name, statement.line);
      if (kParameters.contains(name) && !read.contains(name))
        throw Mistake(statement.line,
                      fmt::format("an equation cannot set '{}'; it belongs in [parameters]", name));
    }
  }
}

/// A file may take a given name for its own, if it does not seem to want the given one as well.
void check_given_names(const Description& description) {
  std::map<std::string, std::string> meanings{{"x", "the column"},
                                              {"y", "the row"},
                                              {"pi", "the number"},
                                              {"attention", "the attention map"},
                                              {"attention_map", "the attention map"}};
  meanings.insert(description.trial ? std::pair("step", "the trial's step")
                                    : std::pair("new_frame", "the mark of a new frame"));
  std::set<std::string> read, read_early;
  std::map<std::string, int> lines;
  bool has_rates = false;
  for (const Script* script : description.equations()) {
    for (const Statement& statement : script->statements) {
      for (const std::string& name : names_read(statement.value, description)) {
        read.insert(name);
        const bool is_early = script == &description.start || script == &description.frame;
        if (is_early && !lines.contains(name)) read_early.insert(name);
      }
      lines.try_emplace(statement.target, statement.line);
      has_rates = has_rates || statement.is_rate;
    }
  }
  if (has_rates && lines.contains("dt"))
    throw Mistake(lines.at("dt"), "'dt' is the time step, which [time] sets; give this value another name");
  const auto is_coordinate = [&](const std::string& name) {
    return read.contains(name) && !lines.contains(name) && defined(description.parameters, name) == nullptr &&
           defined(description.axes, name) == nullptr;
  };
  for (const auto& [name, meaning] : meanings) {
    const ParameterDefinition* parameter = defined(description.parameters, name);
    if (!lines.contains(name) && parameter == nullptr) continue;
    const bool has_its_partner = (name == "x" && is_coordinate("y")) || (name == "y" && is_coordinate("x"));
    if (!has_its_partner && (parameter != nullptr || !read_early.contains(name))) continue;
    throw Mistake(parameter != nullptr ? parameter->line : lines.at(name),
                  fmt::format("'{}' could mean this, or {}, where the file reads it; give it another name",
                              name, meaning));
  }
}

}  // namespace

void check_ambiguities(const Entry& file, const Description& description) {
  check_conflicts(file, description);
  check_given_names(description);
  check_misplaced_keys(description, description.mentions());
}

}  // namespace bipole::compiler
