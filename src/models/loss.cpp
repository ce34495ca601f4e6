#include "models/loss.h"

#include <fmt/format.h>

#include "graph/builder.h"
#include "language/mistake.h"
#include "models/used_model.h"

namespace bipole {
namespace {

/// An array takes its axes, and if it can its grid, from an output of its shape.
compiler::Given given_like(const std::string& name, const std::vector<int>& shape,
                           const std::vector<Readable>& outputs, const Shape& image) {
  if (shape.empty()) return {.name = name, .axes = {}};
  for (const Readable& output : outputs) {
    if (output.shape == shape && !is_flow(output)) return compiler::given_from(name, output);
  }
  if (shape.size() >= 2) {
    const std::vector<int> leading(shape.begin(), shape.end() - 2);
    const auto over = [](int cells, int pixels) { return GridAxis::from_edge(cells, 1.0 * pixels / cells); };
    const std::array places{over(shape.back(), image.width), over(shape[leading.size()], image.height)};
    if (leading.empty()) return {.name = name, .axes = {}, .places = places};
    for (const Readable& output : outputs) {
      compiler::Given given = compiler::given_from(name, output);
      given.places = places;
      if (std::ranges::equal(given.axes, leading, {},
                             [](const Axis& axis) { return std::ssize(axis.values); }))
        return given;
    }
  }
  throw InputError(
      fmt::format("'{}' is {}, and no output of the model has such axes", name, fmt::join(shape, " x ")));
}

}  // namespace

void Example::add(const Array& frame) {
  constexpr double kMostBytes = 4e9;
  width = io::width_of(frame);
  height = io::height_of(frame);
  if (static_cast<double>((frames.size() + 1) * frame.values.size() * sizeof(float)) > kMostBytes)
    throw InputError(
        "a clip for a gradient is held in memory, and this one takes over 4 GB; cut it into shorter ones");
  frames.push_back(frame.values);
}

void Example::read(io::FrameSource& source) {
  for (Array frame; source.read(frame);) add(frame);
}

std::string Example::form() const {
  std::string text = fmt::format("{}x{}x{}", width, height, frames.size());
  for (const auto& [name, target] : targets) text += fmt::format(" {}", fmt::join(target.shape, "x"));
  return text;
}

Loss::Loss(const Config& config, const std::string& formula, std::vector<std::string> free, Backend& backend,
           std::size_t max_memory)
    : plain_(config),
      config_(with_kind(config, with_outputs(kind_of(config), {}, {{"loss", formula}}))),
      output_(formula_output(0)),
      backend_(backend),
      max_memory_(max_memory) {
  for (std::string& name : free) {
    if (!name.ends_with('*')) {
      free_.push_back(std::move(name));
      continue;
    }
    const std::size_t before = optional_.size();
    for (const Parameters::Entry& entry : config.parameters.entries()) {
      if (!entry.key.starts_with(name.substr(0, name.size() - 1))) continue;
      if (name.starts_with(compiler::kTapsPrefix)) {
        optional_.push_back(entry.key.substr(compiler::kTapsPrefix.size()));
      } else if (entry.key != "scale" && std::holds_alternative<double>(entry.value)) {
        optional_.push_back(entry.key);
      }
    }
    if (optional_.size() == before)
      throw InputError(fmt::format("no parameter that is a real number matches '{}'", name));
  }
  std::erase_if(optional_, [&](const std::string& name) {
    if (std::ranges::count(free_, name) > 0) return true;
    free_.push_back(name);
    return false;
  });
}

std::vector<compiler::Given> Loss::givens_for(const Example& example) const {
  const Preset& preset = kind_of(plain_)->preset(plain_.preset);
  Workspace plan(backend_, Workspace::Mode::kPlan, max_memory_);
  const auto network = preset.wire(
      config_.parameters, Shape{example.width, example.height, io::planes_of(inputs_of(plain_))}, plan);
  if (example.frames.at(0).size() != static_cast<std::size_t>(network->input().cells()))
    throw InputError("the model takes colour or several inputs, and these frames are grey");
  std::vector<compiler::Given> givens;
  for (const auto& [name, target] : example.targets) {
    if (preset.file->description.own_names().contains(name) || plain_.parameters.has(name) ||
        compiler::defined(network->readables(), name) != nullptr)
      throw InputError(
          fmt::format("'{}' names both a target and something in the model; rename one of them", name));
    givens.push_back(given_like(name, target.shape, network->readables(), network->image()));
  }
  return givens;
}

Differentiator& Loss::wired_for(const Example& example) {
  const std::string form = example.form();
  if (wired_.contains(form)) return *wired_.at(form);
  constexpr std::size_t kMostWirings = 2;  // as for photographs that stand or lie
  if (wired_.size() == kMostWirings || max_memory_ > 0) wired_.clear();
  if (!givens_.contains(form)) givens_.emplace(form, givens_for(example));
  Differentiator::Task task{.free = {},
                            .outputs = {output_},
                            .frame = {example.width, example.height, 1, batches_.at(form)},
                            .frames = static_cast<int>(example.frames.size()),
                            .givens = givens_.at(form)};
  std::unique_ptr<Differentiator> made;
  while (!made) {
    task.free = free_;
    try {
      made = std::make_unique<Differentiator>(config_, task, backend_, max_memory_);
    } catch (const InputError& error) {
      const auto refused = std::ranges::find(optional_, compiler::NoGradient::name_in(error));
      if (free_.size() == 1 || refused == optional_.end()) throw;
      std::erase(free_, *refused);
      optional_.erase(refused);
    }
  }
  optional_.clear();
  const Readable& loss = made->network().readable(output_);
  if (loss.field.cells() != task.frame.trials)
    throw InputError(
        fmt::format("the loss must be one number, and it has the axes {}; take mean(.., over=..) of it",
                    fmt::join(loss.axes, ", ")));
  made->interrupt_if(stop_requested);
  return *(wired_[form] = std::move(made));
}

const Differentiator& Loss::prepare(const Example& example, int count) {
  // Small frames share a batch until they fill the cache, or a GPU.
  const int pixels = backend_.gpu() >= 0 ? 1 << 21 : 1 << 14;
  batches_.try_emplace(example.form(), std::clamp(pixels / (example.width * example.height), 1, count));
  return wired_for(example);
}

void Loss::set(const Parameters& parameters) {
  config_.parameters = parameters;
  std::erase_if(wired_, [&](const auto& each) { return !each.second->set(parameters); });
}

std::vector<Loss::Value> Loss::evaluate(const std::vector<const Example*>& examples,
                                        std::vector<float> numbers, bool with_slopes) {
  const Example& first = *examples[0];
  Differentiator& model = wired_for(first);
  std::vector<const Example*> batch = examples;
  batch.resize(at_once(first), &first);
  numbers.resize(batch.size(), numbers[0]);
  model.number_trials(numbers);
  const auto join = [&](const auto& part_of) -> std::span<const float> {
    if (batch.size() == 1) return part_of(first);
    const std::size_t size = part_of(first).size();
    joined_.resize(std::max(joined_.size(), size * batch.size()));
    for (std::size_t i = 0; i < batch.size(); ++i)
      copy_bytes(part_of(*batch[i]).data(), size * sizeof(float), &joined_[i * size]);
    return std::span(joined_).first(size * batch.size());
  };
  for (const auto& target : first.targets)
    model.give(target.first, join([&](const Example& example) {
                 return std::span(example.targets.at(target.first).values);
               }));
  const Differentiator::Frames frames = [&](int t) {
    return join([&](const Example& example) { return std::span(example.frames[t]); });
  };
  model.forward(frames, with_slopes);
  std::vector<Value> values(examples.size());
  const std::vector<float> losses = model.read(output_);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i].loss = losses[i];
    if (!std::isfinite(losses[i])) throw RunDiverged("the loss is not finite");
  }
  if (!with_slopes) return values;

  const std::size_t cells = first.frames[0].size();
  const auto take_input = [&](int t, std::span<const float> slope) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      std::vector<double>& all = values[i].slopes["input"];
      all.resize(cells * first.frames.size());
      std::ranges::copy(slope.subspan(i * cells, cells), &all[t * cells]);
    }
  };
  for (const auto& [name, trials] :
       model.backward(frames, {{output_, std::vector<float>(batch.size(), 1)}}, take_input)) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i].slopes[name] = trials[i];
  }
  for (const Value& value : values) {
    for (const auto& [name, slope] : value.slopes) {
      if (!std::ranges::all_of(slope, [](double each) { return std::isfinite(each); }))
        throw RunDiverged("the gradient by '" + name + "' is not finite");
    }
  }
  return values;
}

}  // namespace bipole
