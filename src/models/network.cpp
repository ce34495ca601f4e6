#include "models/network.h"

#include "language/mistake.h"
#include "models/used_model.h"
#include "passes/lower.h"

namespace bipole {
namespace {

using compiler::Stage;
using compiler::UsedModel;
using Origin = compiler::Variable::Origin;

/// Between grids that cover the same frame: means on the way down, interpolation on the way up.
Program rescaling(const Field& in, const Field& out, Workspace& workspace) {
  return {resample(in, out, design::resizing(out.height, in.height), design::resizing(out.width, in.width),
                   workspace)};
}

Field fixed_map(const compiler::Constant& map, const Shape& shape, Workspace& workspace) {
  const std::size_t cells = std::size_t{1} * shape.width * shape.height;
  return workspace.constant(shape, [&](int plane, std::span<float> values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = static_cast<float>(map.values[plane * cells + i % cells]);
  });
}

Field coordinates(const Shape& shape, bool along_x, Workspace& workspace) {
  return workspace.constant(shape, [&](int, std::span<float> values) {
    for (std::int64_t cell = 0; cell < std::ssize(values); ++cell)
      values[cell] = static_cast<float>(along_x ? cell % shape.width : cell / shape.width % shape.height);
  });
}

}  // namespace

Network::Network(const compiler::ModelFile& file, const Parameters& parameters, const Input& input,
                 Workspace& workspace)
    : file_(file),
      parameters_(parameters),
      shown_(input),
      workspace_(workspace),
      uploaded_(workspace.input(input)),
      image_(uploaded_) {
  if (input.attention) attention_map_ = workspace.input(input.with_features(1));
  const Shape working = compiler::working_size(file.description, parameters, input);
  if (working.width != input.width || working.height != input.height) image_ = workspace.field(working);
  trial_numbers_ = workspace.constant({1, 1, 1, input.trials}, [](int, std::span<float> numbers) {
    std::iota(numbers.begin(), numbers.end(), 0.0F);
  });

  const std::shared_ptr<const compiler::Plan> plan = wire_uses();
  const compiler::Graph& graph = plan->graph;
  workspace.count_on_host(graph.kernel_bytes);
  varied_ = graph.varied.keys;
  make_variables(graph);
  for (UsedModel& model : used_)
    model.connect(image_.slice(0, file.description.colour ? kColours : 1), trial_numbers_, fields_,
                  image_slope_);

  const auto seed = static_cast<std::uint32_t>(parameters.has("seed") ? parameters.integer("seed") : 0);
  compiler::Lowering lowering(graph, coefficients_.emplace(graph, input.trials, workspace),
                              {.trial_numbers = trial_numbers_, .seed = seed}, workspace);
  compiler::Lowerer lowerer(lowering, *plan, fields_, input.trials);
  std::map<Stage, Program> programs = lowerer.programs(*plan);
  wire_timeline(*plan, programs);
  for (int index = 0; index < std::ssize(plan->outputs); ++index) add_output(*plan, index, lowerer, programs);
  wire_checks(*plan, programs);
  coefficients_->upload(parameters, {});
}

Network::~Network() = default;

/// Wires the models that the file uses, and returns its plan.
std::shared_ptr<const compiler::Plan> Network::wire_uses() {
  compiler::Setup setup{.shown = shown_,
                        .frames_needed = file_.frames_needed(),
                        .require_memory = [&](std::size_t bytes) { workspace_.require_on_host(bytes); }};
  Input seen(image_);
  seen.varied = shown_.varied;
  seen.tape = shown_.tape;
  // What a gradient needs of a used model shows only in this one's plan.
  const auto waits = [&](const compiler::Use& use) { return use.is_optional || shown_.tape != nullptr; };
  for (const compiler::Use& use : file_.uses) {
    std::ranges::copy(waits(use) ? planned_givens(use, parameters_, image_)
                                 : used_.emplace_back(use, parameters_, seen, workspace_).givens(),
                      std::back_inserter(setup.shown.givens));
  }
  std::shared_ptr<const compiler::Plan> plan = file_.plan(parameters_, setup);
  for (const compiler::Use& use : file_.uses) {
    const bool is_read = std::ranges::any_of(plan->graph.variables, [&](const auto& entry) {
      return entry.second.origin == Origin::kUse && entry.first.starts_with(use.name + ".");
    });
    seen.differentiated.clear();
    for (const auto& [name, variable] : plan->graph.variables) {
      if (name.starts_with(use.name + ".") &&
          plan->graph.variables.contains(compiler::slope_by_variable(name)))
        seen.differentiated.insert(name.substr(use.name.size() + 1));
    }
    seen.free = seen.differentiated.empty() ? std::set<std::string>() : shown_.free;
    if (waits(use) && is_read) used_.emplace_back(use, parameters_, seen, workspace_);
  }
  return plan;
}

void Network::make_variables(const compiler::Graph& graph) {
  variables_ = graph.variables;
  make_moments();
  Program clear;
  for (const auto& [name, variable] : graph.variables) {
    if (variable.origin == Origin::kMoment || variable.origin == Origin::kSlope) continue;
    const Shape shape = graph.space.shape(variable.type, image_.trials);
    if (variable.origin == Origin::kColumns || variable.origin == Origin::kRows) {
      fields_[name] = coordinates(shape, variable.origin == Origin::kColumns, workspace_);
      continue;
    }
    if (variable.origin == Origin::kArray) {
      fields_[name] = fixed_map(*variable.values, shape, workspace_);
      continue;
    }
    if (const compiler::Given* given = compiler::defined(shown_.givens, name);
        variable.origin == Origin::kUse && given != nullptr && given->field.present()) {
      fields_[name] = given->field;
      continue;
    }
    const Field& field = fields_[name] = variable.origin == Origin::kInput
                                             ? image_.slice(variable.first_plane, shape.features)
                                             : workspace_.field(shape);
    if (variable.origin == Origin::kAttention) {
      place_attention_ = workspace_.add(rescaling(attention_map_, field, workspace_));
      continue;
    }
    if (variable.origin == Origin::kInvariant || variable.origin == Origin::kKept || variable.is_decided)
      continue;
    if (variable.origin == Origin::kAlarm) alarms_.emplace_back(variable.subject, field);
    state_.emplace_back(name, field);
    clear.emplace_back(op::Fill{.out = field});
  }
  clear_ = workspace_.add(clear + make_slopes(graph));
}

void Network::wire_timeline(const compiler::Plan& plan, std::map<Stage, Program>& programs) {
  const bool rescales = image_.width != uploaded_.width || image_.height != uploaded_.height;
  Program rescale = rescales ? rescaling(uploaded_, image_, workspace_) : Program();
  // The models that are used need the image before this one's frame begins.
  if (!used_.empty()) rescale_ = workspace_.add(std::exchange(rescale, {}));
  std::map<Timeline::Event, std::vector<Routine>> events;
  if (shown_.tape != nullptr) events = routines_for_gradient(plan, programs, rescale);
  for (const auto& [event, stages] : plan.timeline) {
    Program whole = event <= Timeline::Event::kNextFrame ? rescale : Program();
    for (const Stage stage : stages) whole += programs[stage];
    if (shown_.tape == nullptr && !whole.empty()) events[event] = {workspace_.add(whole)};
  }
  timeline_ = Timeline(plan.clock, events, workspace_);
}

void Network::reset() {
  workspace_.run(clear_);
  for (UsedModel& model : used_) model.network().reset();
  stability_[0].reset();
  timeline_.reset();
  decided_at_ = -1;
}

bool Network::step(const FrameView& frame) {
  timeline_.finish_frame();
  if (frame.data != nullptr) workspace_.backend().upload(uploaded_, frame);
  if (!used_.empty()) workspace_.run(rescale_);
  for (UsedModel& model : used_) model.step();
  return timeline_.begin_frame();
}

void Network::expect_frames(int count) {
  timeline_.leave_frames_to_caller();
  for (UsedModel& model : used_) model.expect_frames(count);
}

void Network::attend(const float* map) {
  workspace_.backend().upload(attention_map_, map);
  if (place_attention_) workspace_.run(*place_attention_);
  timeline_.note_change();
}

bool Network::varies(const std::string& key) const {
  if (!varied_.contains(key)) return false;
  const Parameters::Value& value = value_of(parameters_, key);
  return (std::holds_alternative<double>(value) || std::holds_alternative<Parameters::List>(value)) &&
         std::ranges::all_of(used_, [&](const UsedModel& model) { return model.varies(key); });
}

bool Network::accepts(const Parameters& common, const TrialValues& own) const {
  for (auto wired = parameters_.entries().begin(); const Parameters::Entry& entry : common.entries()) {
    const Parameters::Value& present = (wired++)->value;
    const auto fits = [&](const Parameters::Value& value) {
      const auto* list = std::get_if<Parameters::List>(&value);
      return value == present ||
             (varies(entry.key) &&
              (list == nullptr || list->size() == std::get<Parameters::List>(present).size()));
    };
    const auto values = own.find(entry.key);
    if (!fits(entry.value) || (values != own.end() && !std::ranges::all_of(values->second, fits)))
      return false;
  }
  return compiler::in_file(file_.name, [&] {
    return coefficients_->accept(common, own) &&
           std::ranges::all_of(used_, [&](const UsedModel& model) { return model.accepts(common, own); });
  });
}

void Network::set(const Parameters& common, const TrialValues& own) {
  coefficients_->upload(common, own);
  for (UsedModel& model : used_) model.set(common, own);
  parameters_ = common;
  own_values_ = own;
  timeline_.note_change();
  decided_at_ = -1;
}

void Network::State::keep_only(const std::vector<std::string>& wanted) {
  for (auto i = std::ssize(names) - 1; i >= 0; --i) {
    if (std::ranges::count(wanted, names[i]) > 0) continue;
    names.erase(names.begin() + i);
    fields.erase(fields.begin() + i);
  }
}

Network::State Network::state() {
  State all{.counters = timeline_.counters()};
  for (const auto& [name, field] : state_) {
    all.names.push_back(name);
    all.fields.push_back(field);
  }
  for (UsedModel& model : used_) {
    const State inner = model.network().state();
    all.fields.insert(all.fields.end(), inner.fields.begin(), inner.fields.end());
    for (const std::string& name : inner.names) all.names.push_back(model.name() + " " + name);
    all.counters.insert(all.counters.end(), inner.counters.begin(), inner.counters.end());
  }
  return all;
}

bool Network::take_over(Network& earlier, bool has_more_outputs) {
  if (earlier.clock().loop_steps != clock().loop_steps)
    throw InputError("the length of a loop cannot change; make a new model");
  const auto same_shape = [](const Field& a, const Field& b) {
    return a.width == b.width && a.height == b.height && a.features == b.features;
  };
  State ours = state(), theirs = earlier.state();
  const std::size_t all = ours.fields.size();
  if (has_more_outputs) {
    ours.keep_only(theirs.names);
    theirs.keep_only(ours.names);
  }
  const std::vector<Field>&targets = ours.fields, &sources = theirs.fields;
  if (!std::ranges::equal(targets, sources, same_shape))
    throw InputError("this change alters the size of the model's state; make a new model with it");
  Program copies;
  for (std::size_t i = 0; i < targets.size(); ++i)
    copies.emplace_back(op::Copy{.in = sources[i], .out = targets[i]});
  Backend& backend = workspace_.backend();
  const Buffer work = backend.allocate(backend.work_bytes(copies) + 1);
  const Executable copy = backend.compile(copies, work.get());
  copy(1);
  backend.wait();
  for (std::size_t i = 0; i < std::min(ours.counters.size(), theirs.counters.size()); ++i)
    *ours.counters[i] = *theirs.counters[i];
  return targets.size() == all;
}

const Readable& Network::readable(const std::string& name) const {
  return find_named("output", name, readables_);
}

void Network::prepare(const Readable& output) {
  timeline_.prepare_to_read();
  if (output.waits_for_decision && decided_at_ != timeline_.loops()) {
    timeline_.decide();
    check_decision();
    decided_at_ = timeline_.loops();
  }
  workspace_.run(output.prepare);
}

Field Network::variable(const std::string& name, Origin origin) const {
  return variables_.contains(name) && variables_.at(name).origin == origin ? fields_.at(name) : Field();
}

void Network::number_trials(int first) {
  std::vector<float> numbers(trial_numbers_.trials);
  std::iota(numbers.begin(), numbers.end(), static_cast<float>(first));
  workspace_.backend().upload(trial_numbers_, numbers.data());
}

}  // namespace bipole
