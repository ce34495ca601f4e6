#include "experiments/trials/file_kind.h"

#include <fmt/format.h>

#include "experiments/stimuli/standard.h"
#include "experiments/trials/task.h"
#include "io/tables/two_answers.h"
#include "language/mistake.h"
#include "runtime/checksum.h"

namespace bipole::trials {
namespace {

using Entries = std::vector<Parameters::Entry>;
using compiler::at_line;
using compiler::Mistake;

bool has_key(const Entries& entries, const std::string& key) {
  return std::ranges::count(entries, key, &Parameters::Entry::key) > 0;
}

/// The stimulus's, the observer's, the file's own, and the model's, with the file's settings.
Parameters parameters_of(const ExperimentFile& file, const Task& task, const Preset& preset) {
  const Parameters& of_model = preset.parameters();
  const std::vector<std::string>& shared = task.stimuli.shared_keys;
  const bool shares = std::ranges::all_of(shared, [&](const std::string& key) { return of_model.has(key); });
  Entries entries = task.stimuli.parameters;
  std::erase_if(entries, [&](const Parameters::Entry& entry) {
    return entry.key == "seed" || (shares && std::ranges::count(shared, entry.key) > 0);
  });
  if (task.stimuli.signal_names.empty()) {
    entries.push_back(
        {"pixel_noise", 0.0, "Standard deviation of the noise on each pixel of each frame", 0, 100});
    entries.push_back({kNoiseDensity, 0.0,
                       "The same for its mean over a square degree and a second; it is not clipped", 0, 100});
  }
  std::ranges::copy(observer_entries(), std::back_inserter(entries));
  entries.push_back({"seed", 0, "Seed of the stimuli and the noise", 0, INT32_MAX});
  for (const compiler::ParameterDefinition& own : file.readout.parameters) {
    if (has_key(entries, own.name))
      throw Mistake(own.line, fmt::format("'{}' is a parameter of the experiment already", own.name));
    entries.push_back(own.entry);
  }
  for (Parameters::Entry entry : of_model.entries()) {
    if (entry.key == "seed") continue;
    if (has_key(entries, entry.key)) entry.key = "model." + entry.key;
    entries.push_back(entry);
  }
  Parameters parameters(entries);
  for (const compiler::Setting& setting : file.settings)
    at_line(setting.line, [&] { parameters.set(setting.name, setting.value); });
  return Parameters(
      (task.stimuli.variable_keys.empty() ? parameters : compiler::with_a_display(parameters)).entries());
}

Stimuli built_in_stimuli(const ExperimentFile& file) {
  if (stimuli::is_standard(file.stimulus.name)) {
    if (file.compared.has_value() == (file.intervals() == 2))
      return at_line(file.stimulus.line, [&] { return standard_stimuli(file.stimulus.name, file.compared); });
    throw Mistake(
        file.evidence_line,
        file.compared
            ? "a test and a [reference] are compared by one formula: evidence = \"...\""
            : "one formula compares a test with a reference, so [reference] must say how that differs");
  }
  std::vector<std::string> names = drawn_names();
  const bool is_rendered =
      !file.measures.empty() && compiler::defined(stimuli::kinds(), file.stimulus.name) != nullptr;
  const bool is_drawn = !is_rendered && std::ranges::count(names, file.stimulus.name) > 0;
  for (const stimuli::StimulusKind& kind : stimuli::kinds()) {
    if (std::ranges::count(names, kind.name) == 0) names.push_back(kind.name);
  }
  at_line(file.stimulus.line, [&] { require_one_of("stimulus", file.stimulus.name, names); });
  Stimuli found = is_drawn ? drawn_stimuli(file.stimulus.name) : rendered_stimuli(file.stimulus.name);
  if (found.intervals == file.intervals()) return found;
  const char* need = found.intervals == 1 ? "one interval, so [evidence] needs a formula for each answer"
                                          : "two intervals, so it needs one formula: evidence = \"...\"";
  throw Mistake(file.evidence_line, fmt::format("'{}' has {}", file.stimulus.name, need));
}

/// The part of the model between the stimulus's signals and the evidence.
std::shared_ptr<const ModelKind> fed_model(const ExperimentFile& file, const Task& task) {
  const std::vector<std::string>& signals = task.stimuli.signal_names;
  if (file.feeds.empty() && signals.empty()) return task.model;
  if (file.feeds.empty()) {
    throw Mistake(
        file.stimulus.line,
        fmt::format("'{}' has no pixels, so [feed] must say which equations its signals replace: {}",
                    file.stimulus.name, fmt::join(signals, ", ")));
  }
  std::map<std::string, std::string> feeds;
  for (const auto& [target, signal] : file.feeds) {
    if (signals.empty())
      throw Mistake(signal.line, "[feed] needs a stimulus that has signals; this one has pixels");
    const std::string& name = feeds[target] = signal.name;
    at_line(signal.line, [&] { require_one_of("signal", name, signals); });
  }
  std::set<std::string> wanted = file.readout.mentions();
  wanted.insert(task.stimuli.shared_keys.begin(), task.stimuli.shared_keys.end());
  return at_line(file.feeds.front().second.line,
                 [&] { return compiler::part_of(*task.model, wanted, feeds); });
}

/// From 1.
int answer_named(const std::string& name, const std::vector<std::string>& answers, int line) {
  const auto found =
      std::ranges::find_if(answers, [&](const std::string& one) { return io::same_value(one, name); });
  if (found != answers.end()) return static_cast<int>(found - answers.begin()) + 1;
  throw Mistake(
      line, fmt::format("'{}' must be one of the answers, which are: {}", name, fmt::join(answers, ", ")));
}

/// For a built-in stimulus. Returns whether there are any.
bool set_right_answers(const ExperimentFile& file, const Stimuli& stimuli, ExperimentKind& kind) {
  std::vector<int> in_turn;
  for (const std::string& name : stimuli.answers)
    in_turn.push_back(answer_named(name, kind.answers, file.evidence_line));
  if (stimuli.intervals > 1 && !stimuli.has_a_reference) in_turn = {Outcome::kTarget};
  if (!file.answer.name.empty()) {
    if (!in_turn.empty()) throw Mistake(file.answer.line, "this stimulus says itself which answer is right");
    in_turn = {answer_named(file.answer.name, kind.answers, file.answer.line)};
  }
  kind.varies_answer = in_turn.size() > 1;
  kind.right_answer = [in_turn](std::int64_t trial, int /*row*/) {
    return in_turn.empty() ? Outcome::kNone : in_turn[trial % std::ssize(in_turn)];
  };
  return !in_turn.empty();
}

std::string default_sweep(const ExperimentFile& file, const Stimuli& stimuli, const ExperimentKind& kind,
                          Parameters parameters) {
  if (!file.levels.empty()) {
    for (const double level : file.levels)
      at_line(file.level.line, [&] { parameters.set(kind.level, level); });
    return fmt::format("{}={}", kind.level, fmt::join(file.levels, ","));
  }
  const bool is_usual = !kind.level.empty() && kind.level == stimuli.usual_level;
  return is_usual && compiler::defined(file.settings, kind.level) == nullptr
             ? kind.level + "=" + stimuli.usual_levels
             : "";
}

/// Where the level says which answer is right, the share correct dips in the middle, and that of one answer
/// rises. So it is with a signed level, and in a yes/no task with blanks.
int curve_answer(const ExperimentFile& file, const ExperimentKind& kind, bool has_right_answers) {
  if (file.curve.name == "correct" && has_right_answers) return Outcome::kNone;
  if (!file.curve.name.empty()) return answer_named(file.curve.name, kind.answers, file.curve.line);
  if (!has_right_answers) return 1;
  if (!kind.table || kind.answers.size() != 2) return Outcome::kNone;
  const auto [low, high] = std::ranges::minmax_element(kind.table->rows, {}, &StimulusTable::Row::level);
  if (low->level < 0 && high->level > 0) return 1;
  std::vector<std::pair<double, std::string>> right;
  for (const StimulusTable::Row& row : kind.table->rows) {
    if (row.answer > 0) right.emplace_back(row.level, kind.answers[row.answer - 1]);
  }
  const std::optional<std::string> higher = io::answer_at_higher_levels(right);
  return higher ? answer_named(*higher, kind.answers, file.level.line) : Outcome::kNone;
}

std::vector<std::string> presets_of(const ExperimentFile& file, const ModelKind& model) {
  std::vector<std::string> names = names_of(model.presets);
  const auto first = std::ranges::find(
      names, at_line(file.preset.line, [&] { return model.preset(file.preset.name).name; }));
  std::rotate(names.begin(), first, first + 1);
  return names;
}

/// All but what needs the table.
ExperimentKind kind_of(const Choice& choice, const ExperimentFile& file, const io::Path& folder,
                       const std::shared_ptr<Task>& task) {
  const bool has_table = !choice.stimuli.empty() || !file.stimuli.name.empty();
  if (!choice.stimuli.empty() && !file.stimulus.name.empty())
    throw Mistake(file.stimulus.line, "the experiment draws its own 'stimulus', so it takes no `stimuli`");
  if (!has_table && file.stimulus.name.empty() && !choice.only_parameters)
    throw InputError("it needs 'stimuli', a table of files, or 'stimulus', the name of a built-in one");
  if (has_table && !file.answer.name.empty())
    throw Mistake(file.answer.line, "a table gives the right answers in its column 'answer'");
  if (file.compared && !stimuli::is_standard(file.stimulus.name))
    throw InputError("[reference] needs one of the standard stimuli, such as stimulus = \"gabor\"");
  if (!file.stimulus.name.empty() && !file.by.empty() && !stimuli::is_standard(file.stimulus.name))
    throw InputError("'by' names columns of a table; each swept parameter gets its own curves already");

  task->model = at_line(file.model.line, [&] {
    const std::string& name = file.model.name;
    return names_a_file(name, folder) ? compiler::load_model(folder / name) : find_built_in(name);
  });
  task->model = with_outputs(task->model, {}, file.measures);
  if (!file.stimulus.name.empty()) task->stimuli = built_in_stimuli(file);
  task->stimuli.intervals = file.intervals();
  task->model = fed_model(file, *task);
  task->readout = std::make_shared<const compiler::ModelFile>(choice.name, "", file.readout,
                                                              std::vector<compiler::Use>());
  task->decides_itself = file.decides_itself;
  task->answers = file.answers;
  if (file.answers.empty() && has_table) task->answers = {"first", "second"};
  if (file.answers.empty() && !has_table) task->answers = {"target", "blank"};
  if (file.compared) task->answers = {"test", "reference"};

  ExperimentKind kind{.name = io::Path(choice.name).filename().string(),
                      .presets = presets_of(file, *task->model),
                      .parameters =
                          [file, task, name = choice.name](const std::string& preset) {
                            return compiler::in_file(name, [&] {
                              return parameters_of(file, *task, task->model->preset(preset));
                            });
                          },
                      .task = task,
                      .answers = task->answers,
                      .level = file.level.name.empty() ? task->stimuli.usual_level : file.level.name,
                      .by = has_table ? std::vector<std::string>() : file.by,
                      .columns = file.columns,
                      .sources = task->model->sources};
  std::ranges::copy(compiler::array_files(file.readout), std::back_inserter(kind.sources));
  const Parameters parameters = parameters_of(file, *task, task->model->preset(kind.presets.front()));
  if (!has_table && !choice.only_parameters && !kind.level.empty() && !parameters.has(kind.level))
    at_line(file.level.line, [&] { parameters.real(kind.level); });
  for (const std::string& key : kind.by) parameters.was_set(key);
  std::vector<std::string> mapped = file.by;
  mapped.insert(mapped.end(), {kind.level, "response"});
  for (const auto& [key, column] : file.columns) require_one_of("key of [columns]", key, mapped);
  kind.default_sweep = default_sweep(file, task->stimuli, kind, parameters);
  return kind;
}

}  // namespace

ExperimentKind kind_for_measures(const ExperimentFile& file) {
  return kind_of({.name = file.model.name}, file, {}, std::make_shared<Task>());
}

ExperimentKind file_kind(const Choice& choice, const std::string& text, const io::Path& folder,
                         const Listener& listener) {
  const ExperimentFile file = compiler::in_file(choice.name, [&] { return read_experiment(text, folder); });
  const auto task = std::make_shared<Task>();
  ExperimentKind kind = compiler::in_file(choice.name, [&] { return kind_of(choice, file, folder, task); });
  kind.sources.insert(kind.sources.begin(), {.path = choice.name, .checksum = checksum_of(text)});
  if (choice.only_parameters) return kind;
  if (file.feeds.empty())
    std::ranges::for_each(warnings_of(task->model->preset(kind.presets.front())), listener.warn);
  if (file.stimulus.name.empty()) {
    const Preset& usual = task->model->preset(kind.presets.front());
    const StimulusTable::Needs needs{
        .model = task->model.get(),
        .inputs = usual.inputs(task->of_the_model(usual, kind.parameters(usual.name))),
        .answers = kind.answers,
        .intervals = file.intervals(),
        .level = file.levels.empty() ? file.level.name : "",
        .level_is_a_parameter = kind.parameters(kind.presets.front()).has(file.level.name),
        .by = file.by};
    const TableSource own{.path = folder / file.stimuli.name};
    kind.table = std::make_shared<const StimulusTable>(choice.stimuli.empty() ? own : choice.stimuli, needs,
                                                       choice.reading, listener);
    kind.right_answer = [table = kind.table](std::int64_t /*trial*/, int row) {
      return table->rows[row].answer;
    };
    task->stimuli = table_stimuli(kind.table);
    task->stimuli.intervals = file.intervals();
  }
  compiler::in_file(choice.name, [&] {
    const bool has_right_answers =
        kind.table ? std::ranges::any_of(kind.table->rows,
                                         [](const StimulusTable::Row& row) { return row.answer > 0; })
                   : set_right_answers(file, task->stimuli, kind);
    kind.curve_answer = curve_answer(file, kind, has_right_answers);
  });
  return kind;
}

}  // namespace bipole::trials
