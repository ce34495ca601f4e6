#include "models/part.h"

#include <utility>

#include "runtime/names.h"

namespace bipole::compiler {
namespace {

std::array<Script*, 5> scripts_of(Description& description) {
  return {&description.start, &description.frame, &description.sense, &description.loop, &description.check};
}

void feed(Description& description, const std::string& target, const std::string& given) {
  std::set<std::string> targets;
  for (Script* script : scripts_of(description)) {
    for (Statement& statement : script->statements) {
      if (statement.target.empty() || statement.is_repeat) continue;
      targets.insert(statement.target);
      if (statement.target != target) continue;
      statement.is_rate = false;
      statement.value = {
          .kind = Expression::Kind::kName, .line = statement.line, .word = kSignalPrefix + given};
    }
  }
  require_one_of("equation", target, {targets.begin(), targets.end()});
}

/// Tests and repeats always stay.
Description with_only(Description part, const std::set<std::string>& names) {
  for (Script* script : scripts_of(part)) {
    std::erase_if(script->statements, [&](const Statement& statement) {
      return !statement.target.empty() && !statement.is_repeated && !names.contains(statement.target);
    });
  }
  std::erase_if(part.functions, [&](const Definition& each) { return !names.contains(each.name + "()"); });
  std::erase_if(part.kernels, [&](const Definition& each) { return !names.contains(each.name); });
  return part;
}

/// What it mentions, but for the arguments and the local names of its functions.
std::set<std::string> free_names(Description description) {
  const std::vector<FunctionDefinition> functions = std::exchange(description.functions, {});
  std::set<std::string> names = description.mentions();
  for (const FunctionDefinition& function : functions) {
    std::set<std::string> locals(function.arguments.begin(), function.arguments.end());
    for (const Statement& statement : function.body.statements) {
      for_each_part(statement.value, [&](const Expression& part) {
        if (part.kind == Expression::Kind::kCall) names.insert(part.word + "()");
        if (part.kind == Expression::Kind::kName && !locals.contains(part.word)) names.insert(part.word);
      });
      locals.insert(statement.target);
    }
  }
  return names;
}

}  // namespace

Given signal(const std::string& name, const std::vector<Axis>& axes, Shape shape, Workspace& workspace) {
  Given given{.name = kSignalPrefix + name, .axes = axes};
  if (shape.width > 0) given.places = {{GridAxis::from_edge(shape.width), GridAxis::from_edge(shape.height)}};
  shape.width = std::max(shape.width, 1);
  for (const Axis& axis : axes) shape.features *= static_cast<int>(axis.values.size());
  given.field = workspace.field(shape);
  return given;
}

std::shared_ptr<const ModelKind> part_of(const ModelKind& model, const std::set<std::string>& wanted,
                                         const std::map<std::string, std::string>& feeds) {
  const ModelFile& file = *model.presets.front().file;
  Description whole = file.description;
  for (const auto& [target, given] : feeds) feed(whole, target, given);
  std::erase_if(whole.outputs, [&](const Definition& output) { return !wanted.contains(output.name); });
  std::set<std::string> needed;
  for (std::size_t known = 1; known != needed.size();) {
    known = needed.size();
    needed.merge(free_names(with_only(whole, needed)));
  }
  Description part = with_only(whole, needed);

  std::vector<Use> uses = file.uses;
  std::set<std::string> unread = file.description.mentions();
  std::erase_if(unread, [&](const std::string& name) {
    return needed.contains(name) || wanted.contains(name) || defined(part.parameters, name) == nullptr;
  });
  std::erase_if(uses, [&](const Use& use) {
    const auto is_its = [&](const std::string& name) { return name.starts_with(use.name + "."); };
    if (std::ranges::any_of(needed, is_its)) return false;
    for (const Parameters::Entry& entry : use.preset.parameters().entries())
      unread.insert(use.name + "." + entry.key);
    return true;
  });
  std::erase_if(part.parameters, [&](const Definition& each) { return unread.contains(each.name); });

  const auto kind = std::make_shared<ModelKind>(model);
  const auto part_file = std::make_shared<const ModelFile>(file.name, file.text, part, uses);
  for (Preset& preset : kind->presets) {
    std::vector<Parameters::Entry> entries = preset.values.entries();
    std::erase_if(entries, [&](const Parameters::Entry& entry) { return unread.contains(entry.key); });
    preset = {.name = preset.name, .values = Parameters(entries), .file = part_file};
  }
  return kind;
}

}  // namespace bipole::compiler
