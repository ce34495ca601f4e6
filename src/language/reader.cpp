// From the text of a model file to its description.
#include <fmt/format.h>

#include <cmath>

#include "io/npy.h"
#include "io/text.h"
#include "language/checks.h"
#include "language/entry.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

constexpr int kFormat = 2;
constexpr double kLargestNumber = 1e30;

std::vector<Entry> section(const Entry& file, const std::string& key) {
  const std::optional<Entry> table = file.find(key);
  return table ? table->members() : std::vector<Entry>();
}

std::string text_or_none(const Entry& table, const std::string& key) {
  const std::optional<Entry> entry = table.find(key);
  return entry ? entry->text() : "";
}

std::string unit_or_none(const Entry& table) {
  const std::optional<Entry> entry = table.find("unit");
  if (entry) at_line(entry->line(), [&] { return unit_named(entry->text()); });
  return text_or_none(table, "unit");
}

/// As "0.5 ms" or "2 s".
double milliseconds_in(const Entry& entry) {
  const Script script = entry.script();
  const Expression time = script.statements.size() == 1 ? script.statements[0].value : Expression();
  const bool is_a_time = time.kind == Expression::Kind::kNumber && (time.word == "ms" || time.word == "s");
  if (!is_a_time || !(time.number > 0 && time.number < kLargestNumber))
    entry.fail("must be a number without quotes, or a time such as \"0.5 ms\"");
  return time.number * unit_named(time.word).factor;
}

std::optional<Script> script_or_none(const Entry& table, const std::string& key) {
  const std::optional<Entry> entry = table.find(key);
  return entry ? std::optional(entry->script()) : std::nullopt;
}

using Visit = std::function<void(const std::string& name, const Entry&)>;

/// Calls `visit` with each value under its dotted name. With `described`, a table that describes one
/// parameter counts as a value.
void flatten(const Entry& table, const std::string& prefix, bool described, const Visit& visit) {
  for (const Entry& member : table.members()) {
    const auto holds = [&](const char* key) {
      const std::optional<Entry> found = member.find(key);
      return found && !found->is_table();
    };
    const std::optional<Entry> range = member.find("range");
    const bool is_parameter = described && (holds("value") || holds("about") || (range && range->is_list()));
    const bool is_group = member.is_table() && !is_parameter;
    is_group ? flatten(member, prefix + member.key() + ".", described, visit)
             : visit(prefix + member.key(), member);
  }
}

void read_choices(const Entry& table, Parameters::Entry& entry) {
  entry.choices = table.is_table() ? table.need("choices").texts() : std::vector<std::string>();
  if (entry.choices.empty())
    table.fail("is text, so it needs its choices: { value = \"a\", choices = [\"a\", \"b\"] }");
  for (const std::string& choice : entry.choices) {
    if (choice.empty() ||
        choice.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") != std::string::npos)
      table.fail("must have choices of a to z, digits, _ and -");
  }
}

ParameterDefinition read_parameter(const std::string& name, const Entry& table) {
  if (table.is_table()) table.allow_only({"value", "range", "about", "whole", "choices", "axis", "unit"});
  const Parameters::Value value = (table.is_table() ? table.need("value") : table).value();
  Parameters::Entry entry{.key = name,
                          .value = value,
                          .meaning = text_or_none(table, "about"),
                          .low = -kLargestNumber,
                          .high = kLargestNumber};
  std::ranges::replace_if(
      entry.meaning, [](unsigned char letter) { return std::iscntrl(letter) != 0; }, ' ');
  if (entry.meaning.empty()) entry.meaning = name;
  const std::string unit = unit_or_none(table);
  if (!unit.empty() && (std::holds_alternative<bool>(value) || std::holds_alternative<std::string>(value)))
    table.fail("is not a number, so it has no unit");
  if (!unit.empty()) entry.meaning += ", " + unit;
  const std::optional<Entry> whole = table.find("whole");
  const bool counts = name == "iterations" || name == "frame_iterations";
  if (name == "seed" || counts || (whole && whole->flag())) {
    entry.value = 0;
    entry.low = counts ? 1 : name == "seed" ? 0 : -INT32_MAX;
    entry.high = INT32_MAX;
  }
  if (const std::optional<Entry> range = table.find("range")) {
    const std::vector<double> ends = range->numbers();
    if (ends.size() != 2 || ends[0] > ends[1]) range->fail("must be [LOW, HIGH]");
    entry.low = std::max(entry.low, ends[0]);
    entry.high = std::min(entry.high, ends[1]);
  }
  if (std::holds_alternative<std::string>(entry.value)) read_choices(table, entry);
  Parameters checked({entry});
  at_line(table.line(), [&] { checked.set(name, value); });
  return {{.name = name, .line = table.line()}, checked.entries().front(), text_or_none(table, "axis"), unit};
}

void read_parameters(const Entry& table, Description& description) {
  flatten(table, "", true, [&](const std::string& name, const Entry& entry) {
    if (defined(description.parameters, name) != nullptr) entry.fail("is given twice");
    if (std::ssize(description.parameters) == kMostNames)
      table.fail(fmt::format("has more than {} entries", kMostNames));
    description.parameters.push_back(read_parameter(name, entry));
  });
  std::ranges::stable_sort(description.parameters, {}, &Definition::line);
}

AxisDefinition read_axis(const Entry& table) {
  table.allow_only({"size", "period", "from", "values", "label", "unit"});
  AxisDefinition axis{table.definition()};
  axis.size = script_or_none(table, "size");
  axis.period = script_or_none(table, "period");
  axis.from = script_or_none(table, "from");
  if (axis.from) table.need("size");
  axis.label = text_or_none(table, "label");
  axis.unit = unit_or_none(table);
  const std::optional<Entry> values = table.find("values");
  if (values.has_value() == axis.size.has_value()) table.fail("needs either 'size' or 'values'");
  if (values && values->is_text()) axis.list = values->text();
  if (values && !values->is_text()) axis.values = values->numbers();
  return axis;
}

KernelDefinition read_kernel(const Entry& table, const std::filesystem::path& folder) {
  table.allow_only({"radius", "tile", "value", "within_grid", "file", "values", "axes", "unit", "frames"});
  KernelDefinition kernel{table.definition()};
  kernel.radius = script_or_none(table, "radius");
  if (const std::optional<Entry> tile = table.find("tile")) {
    if (kernel.radius) table.fail("has both 'radius' and 'tile'");
    kernel.radius = tile->script();
    kernel.is_tile = true;
  }
  kernel.value = script_or_none(table, "value");
  kernel.frames = script_or_none(table, "frames");
  if (const std::optional<Entry> unit = table.find("unit"))
    kernel.is_in_degrees = unit->choice({"px", "deg"}) == 1;
  if (kernel.frames || kernel.is_in_degrees) table.need("value");
  if (const std::optional<Entry> within = table.find("within_grid")) {
    kernel.within_grid = within->flag();
    table.need("radius");
  }
  const std::optional<Entry> file = table.find("file"), values = table.find("values"),
                             axes = table.find("axes");
  if (std::ranges::count(std::array{kernel.value.has_value(), file.has_value(), values.has_value()}, true) !=
      1)
    table.fail("needs one of 'value', 'file' and 'values'");
  if (kernel.value && axes) axes->fail("is for arrays; a formula has the axes that it names");
  if (kernel.value) return kernel;
  if (kernel.radius) table.fail("is an array, whose shape gives its radius");
  if (axes) kernel.axes = axes->texts();
  if (values) kernel.array = values->array();
  if (file) {
    kernel.file = folder / file->text();
    kernel.array =
        at_line(file->line(), [&] { return io::read_npy(kernel.file, kLargestConstant * sizeof(float)); });
  }
  return kernel;
}

InputDefinition read_input(const Entry& table, const std::filesystem::path& folder) {
  table.allow_only({"axes", "signed", "file"});
  InputDefinition input{table.definition()};
  if (const std::optional<Entry> axes = table.find("axes")) input.axes = axes->texts();
  if (const std::optional<Entry> is_signed = table.find("signed")) input.is_signed = is_signed->flag();
  if (const std::optional<Entry> file = table.find("file")) {
    input.file = folder / file->text();
    at_line(file->line(), [&] {
      input.array = io::read_npy(input.file, kLargestConstant * sizeof(float));
      check_array("the values of " + input.file.string(), input.array);
    });
  }
  return input;
}

FunctionDefinition read_function(const Entry& entry) {
  const Script head(entry.key(), entry.line());
  const auto is_word = [](const Expression& argument) {
    return argument.kind == Expression::Kind::kName && argument.label.empty();
  };
  const Expression* call = head.statements.size() == 1 ? &head.statements[0].value : nullptr;
  if (call == nullptr || !head.statements[0].target.empty() || call->kind != Expression::Kind::kCall ||
      !is_name(call->word) || !std::ranges::all_of(call->arguments, is_word))
    entry.fail("must be a function with its arguments, in quotes, as \"gate(p, q)\"");
  FunctionDefinition function{{.name = call->word, .line = entry.line()}, {}, entry.script()};
  for (const Expression& argument : call->arguments) {
    if (std::ranges::count(function.arguments, argument.word) > 0) entry.fail("names an argument twice");
    function.arguments.push_back(argument.word);
  }
  return function;
}

UseDefinition read_use(const Entry& table) {
  table.allow_only({"model", "preset", "set", "optional"});
  UseDefinition use{table.definition(), table.need("model").text(), text_or_none(table, "preset"), {}};
  if (const std::optional<Entry> settings = table.find("set")) use.settings = read_settings(*settings);
  if (const std::optional<Entry> optional = table.find("optional")) use.is_optional = optional->flag();
  return use;
}

void read_outputs(const Entry& file, Description& description) {
  const Entry list = file.need("outputs");
  for (const Entry& entry : list.is_table() ? list.members() : list.items()) {
    const std::string name = list.is_table() ? entry.key() : entry.text();
    // The name becomes a folder's.
    if (name.size() > 100 || !is_name("_" + name) || name.empty() || name.find('.') != std::string::npos ||
        name == "preview" || name == "none") {
      throw Mistake(
          entry.line(),
          fmt::format(
              "'{:.80}' cannot name an output: use letters, digits and _, but not 'preview' or 'none'",
              name));
    }
    if (defined(description.outputs, name) != nullptr) list.fail(fmt::format("has '{}' twice", name));
    if (std::ssize(description.outputs) == kMostNames)
      list.fail(fmt::format("has more than {} entries", kMostNames));
    description.outputs.push_back({{.name = name, .line = entry.line()}, entry.script()});
  }
  if (description.outputs.empty()) list.fail("is empty");
  const auto chosen = [&](const char* key) {
    std::vector<std::string> names;
    const std::optional<Entry> entry = file.find(key);
    if (!entry) return names;
    for (const Entry& item : entry->is_list() ? entry->items() : std::vector{*entry})
      names.push_back(description.outputs[item.choice(names_of(description.outputs))].name);
    if (names.empty()) entry->fail("is empty");
    return names;
  };
  description.results = chosen("result");
  description.still = chosen("still");
  description.masks = chosen("masks");
  description.tables = chosen("tables");
  description.episodes = chosen("episodes");
  if (const auto flow = file.find("flow"))
    description.flow = description.outputs[flow->choice(names_of(description.outputs))].name;
  if (!description.episodes.empty() && (description.episodes.size() != 3 || !file.find("trial")))
    file.need("episodes").fail("names three outputs of a [trial]: V1's traces, LIP's, and the decision");
}

/// In format 1, some names said what an output was.
void upgrade_from_format_1(Description& description) {
  const auto has = [&](const char* name) { return defined(description.outputs, name) != nullptr; };
  description.has_implied_forms = true;
  if (description.flow.empty() && has("flow")) description.flow = "flow";
  if (description.masks.empty() && has("masks")) description.masks = {"masks"};
  if (description.episodes.empty() && description.trial && has("traces") && has("lip") && has("decision"))
    description.episodes = {"traces", "lip", "decision"};
}

void read_presets(const Entry& file, Description& description) {
  std::vector<PresetDefinition>& presets = description.presets;
  for (const Entry& table : section(file, "presets")) {
    if (table.key().empty()) table.fail("cannot name a preset");
    presets.push_back({table.definition(), read_settings(table)});
  }
  const std::optional<Entry> chosen = file.find("preset");
  if (!chosen && defined(presets, kDefaultPreset) == nullptr) presets.push_back({{.name = kDefaultPreset}});
  const auto first = chosen ? presets.begin() + chosen->choice(names_of(presets))
                            : std::ranges::find(presets, kDefaultPreset, &Definition::name);
  std::rotate(presets.begin(), first, first + 1);
}

void read_time(const Entry& table, Description& description) {
  table.allow_only({"dt", "method"});
  if (const std::optional<Entry> dt = table.find("dt")) {
    description.is_timed = dt->is_text();
    description.dt = description.is_timed ? milliseconds_in(*dt) : dt->number();
    if (description.dt <= 0 || description.dt > kLargestNumber) dt->fail("must be above 0");
  }
  if (const std::optional<Entry> method = table.find("method"))
    description.midpoint = method->choice({"euler", "midpoint"}) == 1;
}

void read_display(const Entry& table, Description& description) {
  table.allow_only({"px_per_degree", "frame_rate", "gamma"});
  for (const auto& [key, value] :
       {std::pair("px_per_degree", &description.px_per_degree),
        std::pair("frame_rate", &description.frame_rate), std::pair("gamma", &description.gamma)}) {
    const std::optional<Entry> entry = table.find(key);
    if (entry) *value = entry->number();
    if (entry && !(*value > 0 && *value <= 1e6)) entry->fail("must be above 0, and at most a million");
  }
}

/// `loops` counts the loops of a frame, unless the frame rate does that.
void read_loops(const Entry& file, Description& description) {
  const std::optional<Entry> loops = file.find("loops");
  if (description.is_timed && description.settle) file.need("settle").fail("does not go with a dt in ms");
  if (description.is_timed) description.loops = 0;
  if (loops && loops->is_text() && description.is_timed) {
    description.image_ms = milliseconds_in(*loops);
  } else if (loops) {
    description.loops = loops->whole(1, INT32_MAX);
  }
}

bool has_a_unit(const Description& description) {
  const auto has_one = [](const auto& each) { return !each.unit.empty(); };
  bool found = description.is_timed || std::ranges::any_of(description.parameters, has_one) ||
               std::ranges::any_of(description.axes, has_one) ||
               std::ranges::any_of(description.kernels, &KernelDefinition::is_in_degrees);
  description.for_each_expression([&](const Expression& part) {
    found = found || (part.kind == Expression::Kind::kNumber && !part.word.empty());
  });
  return found;
}

Script script_or_empty(const Entry& table, const std::string& key) {
  return script_or_none(table, key).value_or(Script());
}

void read_equations(const Entry& table, Description& description) {
  table.allow_only({"start", "frame", "sense", "loop", "check"});
  description.start = script_or_empty(table, "start");
  description.frame = script_or_empty(table, "frame");
  description.sense = script_or_empty(table, "sense");
  description.loop = script_or_empty(table, "loop");
  description.check = script_or_empty(table, "check");
}

void read_trial(const Entry& file, Description& description) {
  const std::optional<Entry> trial = file.find("trial");
  const std::optional<Entry> decision = file.find("decision");
  if (!trial) {
    if (decision) decision->fail("needs a [trial] to decide on");
    if (!description.sense.statements.empty()) file.need("equations").need("sense").fail("needs a [trial]");
    return;
  }
  for (const char* key : {"frames", "loops", "settle", "start", "preview", "still", "use"}) {
    if (const std::optional<Entry> entry = file.find(key)) entry->fail("does not go with [trial]");
  }
  trial->allow_only({"frame_steps", "display", "stride", "period", "sense_for"});
  description.trial = {.line = trial->line(),
                       .frame_steps = trial->need("frame_steps").whole(1, kMostSteps),
                       .display = script_or_none(*trial, "display"),
                       .stride = script_or_none(*trial, "stride"),
                       .period = script_or_none(*trial, "period"),
                       .sense_for = script_or_none(*trial, "sense_for")};
  if (!decision) return;
  decision->allow_only({"steps", "samples", "start", "before", "loop", "after"});
  description.decision = {.steps = decision->need("steps").script(),
                          .samples = script_or_none(*decision, "samples"),
                          .start = script_or_empty(*decision, "start"),
                          .before = script_or_empty(*decision, "before"),
                          .loop = script_or_empty(*decision, "loop"),
                          .after = script_or_empty(*decision, "after")};
}

void read_head(const Entry& file, Description& description) {
  if (file.find("evidence"))
    throw InputError("this is an experiment file, not a model; 'bipole trials' runs it");
  if (!file.find("format") && !file.find("equations"))
    throw InputError("not a model file: it has no 'format' and no [equations]");
  read_format(file, kFormat);
  file.allow_only({"format",  "about",      "input",    "border",   "frames",    "loops",
                   "settle",  "preview",    "start",    "outputs",  "result",    "preset",
                   "presets", "parameters", "axes",     "kernels",  "functions", "time",
                   "use",     "equations",  "trial",    "decision", "still",     "flow",
                   "masks",   "tables",     "episodes", "display",  "inputs"});
  description.about = text_or_none(file, "about");
  if (const auto input = file.find("input"))
    description.colour = input->choice({"grey", "colour", "gray", "color"}) % 2 == 1;
  if (const auto border = file.find("border"))
    description.border = static_cast<Border>(border->choice(kBorderNames));
  if (const auto display = file.find("display")) read_display(*display, description);
  if (const auto frames = file.find("frames")) description.frames = frames->whole(1, 2);
  if (const auto preview = file.find("preview")) {
    preview->choice({"flow", "bars", "motions", "figure", "objects"});
    description.preview = preview->text();
  }
  description.settle = script_or_none(file, "settle");
  if (description.settle && file.find("loops"))
    file.need("settle").fail("takes the place of 'loops'; give only one");
  if (const auto start = file.find("start"))
    description.starts_each_frame = start->choice({"once", "each frame"}) == 1;
}

}  // namespace

std::string read_source(const std::filesystem::path& path) {
  io::require_file(path);
  return io::read_text(path, {}, kMostBytes);
}

std::vector<Setting> read_settings(const Entry& table) {
  std::vector<Setting> settings;
  flatten(table, "", false, [&](const std::string& name, const Entry& entry) {
    settings.push_back({{.name = name, .line = entry.line()}, entry.value()});
  });
  return settings;
}

int read_format(const Entry& file, int newest) {
  const Entry format = file.need("format");
  const int version = format.whole(1, INT32_MAX);
  if (version > newest)
    format.fail(fmt::format("is {}, which needs a newer bipole; this one reads format {}", version, newest));
  return version;
}

void read_definitions(const Entry& file, const std::filesystem::path& folder, Description& description) {
  if (const auto parameters = file.find("parameters")) read_parameters(*parameters, description);
  for (const Entry& entry : section(file, "axes")) description.axes.push_back(read_axis(entry));
  std::int64_t values = 0;
  for (const Entry& entry : section(file, "kernels")) {
    description.kernels.push_back(read_kernel(entry, folder));
    values += std::ssize(description.kernels.back().array.values);
    if (values > kLargestConstant)
      entry.fail(fmt::format("brings the arrays to more than {} values", kLargestConstant));
  }
  for (const Entry& entry : section(file, "functions")) {
    FunctionDefinition function = read_function(entry);
    if (defined(description.functions, function.name) != nullptr) entry.fail("is defined twice");
    description.functions.push_back(std::move(function));
  }
}

std::string with_default_preset(const std::string& text, const std::string& preset) {
  const toml::table root = parse_toml(text);
  const std::optional<Entry> old = Entry("", root).find("preset");
  const int line = old.value_or(Entry("", root).need("format")).line();
  std::size_t start = 0;
  for (int passed = 1; passed < line; ++passed) start = text.find('\n', start) + 1;
  const std::string rest = old ? text.substr(text.find('\n', start) + 1) : text.substr(start);
  return fmt::format("{}preset = {}\n{}", text.substr(0, start), in_quotes(preset), rest);
}

Description read_description(const std::string& text, const std::filesystem::path& folder) {
  const toml::table root = parse_toml(text);
  const Entry file("", root);
  Description description;
  read_head(file, description);
  read_outputs(file, description);
  read_presets(file, description);
  if (const auto time = file.find("time")) read_time(*time, description);
  read_loops(file, description);
  read_definitions(file, folder, description);
  for (const Entry& entry : section(file, "inputs")) description.inputs.push_back(read_input(entry, folder));
  for (const Entry& entry : section(file, "use")) description.uses.push_back(read_use(entry));
  if (const auto equations = file.find("equations")) read_equations(*equations, description);
  read_trial(file, description);
  description.has_units = file.find("display") || has_a_unit(description);
  description.is_timed = description.is_timed && !description.trial;  // a trial has its own clock
  if (read_format(file, kFormat) == 1) upgrade_from_format_1(description);
  check_definitions(description);
  check_ambiguities(file, description);
  return description;
}

}  // namespace bipole::compiler
