#include "graph/builder.h"

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using Kind = Node::Kind;
using op::Function;

/// Of the members in which nodes usually differ.
std::size_t hash_of(const Node& node) {
  std::size_t hash = std::hash<std::string>()(node.name);
  const auto add = [&](std::size_t part) { hash = (hash ^ part) * 0x100000001b3; };
  for (const int part :
       {static_cast<int>(node.kind), static_cast<int>(node.function), node.type.grid, node.count})
    add(part);
  for (const std::vector<int>* parts : {&node.inputs, &node.type.axes, &node.planes}) {
    for (const int part : *parts) add(part);
  }
  if (!node.numbers.empty()) add(std::hash<double>()(node.numbers.front() + 2 * node.numbers.back()));
  return hash;
}

}  // namespace

Value constant_value(Constant constant) {
  return {.constant = std::make_shared<const Constant>(std::move(constant))};
}
Value number_value(double number) { return constant_value({.values = {number}}); }

Type Builder::type_of(const Value& value) const {
  if (value.text)
    throw InputError(fmt::format("the text \"{:.80}\" stands where a number is needed", *value.text));
  return value.constant ? Type{.axes = value.constant->axes} : graph_.nodes[value.node].type;
}

bool Builder::require_axis(const Value& value, int axis) const {
  const Axes axes = type_of(value).axes;
  if (has(axes, axis) || typing_ != Typing::kFinal) return has(axes, axis);
  throw InputError(fmt::format("the value has no axis '{}'; it has {}", graph_.space.axes[axis].name,
                               graph_.space.spell(axes)));
}

Value Builder::add(Node node) {
  space().planes(node.type.axes);
  if (std::ranges::any_of(node.numbers, [](double number) { return std::isnan(number); }))
    throw InputError("a constant here is not a number, as 0/0 or sqrt(-1) is not");
  for (const int input : node.inputs) node.is_open = node.is_open || graph_.nodes[input].is_open;
  const std::size_t hash = hash_of(node);
  const auto [first, end] = numbers_.equal_range(hash);
  for (auto alike = first; alike != end; ++alike) {
    if (graph_.nodes[alike->second] == node) return {.node = alike->second};
  }
  const auto number = static_cast<int>(graph_.nodes.size());
  entries_ += std::ssize(node.numbers) + std::ssize(node.planes);
  if (has_limits_ && (number == kMostNodes || entries_ > kMostGraphEntries))
    throw InputError(fmt::format(
        "the model is too large: the limits are {} operations, with {} weights and channels in all",
        kMostNodes, kMostGraphEntries));
  graph_.nodes.push_back(std::move(node));
  numbers_.emplace(hash, number);
  return {.node = number};
}

Value Builder::zero(const Type& type) {
  return add(
      {.kind = Kind::kNumbers, .type = type, .numbers = std::vector<double>(space().planes(type.axes))});
}

bool Builder::is_all(const Value& value, double number) const {
  if (!value.constant && graph_.nodes[value.node].kind != Kind::kNumbers) return false;
  const std::vector<double>& numbers =
      value.constant ? value.constant->values : graph_.nodes[value.node].numbers;
  return std::ranges::all_of(numbers, [&](double each) { return each == number; });
}

int Builder::node_of(const Value& value) {
  const Type type = type_of(value);
  if (!value.constant) return value.node;
  if (value.constant->is_kernel) throw InputError("a kernel meets activity only in correlate(a, kernel)");
  return add({.kind = Kind::kNumbers, .type = type, .numbers = value.constant->values}).node;
}

Value Builder::view(int source, const Type& type, std::vector<int> planes) {
  const Node& from = graph_.nodes[source];
  if (from.kind == Kind::kNumbers) {
    Node numbers{.kind = Kind::kNumbers, .type = type};
    for (const int plane : planes) numbers.numbers.push_back(from.numbers[plane]);
    return add(numbers);
  }
  return add({.kind = Kind::kView, .type = type, .inputs = {source}, .planes = std::move(planes)});
}

int Builder::spread(const Value& value, const Type& type) {
  const int source = node_of(value);
  const Type own = type_of(value);
  if (own == type) return source;
  if (own.has_grid() && own.grid != type.grid && node(source).kind != Kind::kNumbers) {
    return spread(add({.kind = Kind::kRegrid,
                       .type = {.axes = own.axes, .grid = type.grid},
                       .inputs = {closed(value).node},
                       .regrid = Node::Regrid::kResize}),
                  type);
  }
  space().planes(type.axes);
  return view(source, type, space().planes_in(type.axes, own.axes)).node;
}

Value Builder::halfway(const Value& value) {
  if (value.node < 0 || node(value.node).kind != Kind::kMap) return value;
  Node marked = node(value.node);
  marked.is_halfway = true;
  return add(marked);
}

Builder::Reading Builder::reading_of(int number) const {
  const auto peel = [&](int& from, Function function) {
    const bool is_there = node(from).kind == Kind::kMap && node(from).function == function;
    if (is_there) from = node(from).inputs[0];
    return is_there;
  };
  int source = number;
  const bool squares = peel(source, Function::kSquare);
  const bool rectifies = peel(source, Function::kRectify);
  if (!graph_.is_state(source)) return {.source = number};
  using op::Transfer;
  if (squares)
    return {.source = source, .transfer = rectifies ? Transfer::kRectifiedSquare : Transfer::kSquare};
  return {.source = source, .transfer = rectifies ? Transfer::kRectify : Transfer::kLinear};
}

int Builder::with_noise_as(int number, const Type& type, std::map<int, int>& done) {
  if (done.contains(number)) return done[number];
  Node node = graph_.nodes[number];
  if (!node.is_open) return spread({.node = number}, type);
  if (node.kind == Kind::kView) return with_noise_as(node.inputs[0], type, done);
  if (node.kind == Kind::kMap) {
    for (int& input : node.inputs) input = with_noise_as(input, type, done);
  }
  node.type = type;
  node.is_open = false;
  return done[number] = add(node).node;
}

Value Builder::closed(const Value& value, const Type& wanted) {
  if (value.node < 0 || !graph_.nodes[value.node].is_open) return value;
  Type type = type_of(value);
  if (!type.has_grid() || !wanted.has_grid() || type.grid == wanted.grid) type = space().join(type, wanted);
  if (type.grid == kAnywhere && typing_ != Typing::kUndecided) type.grid = kInputGrid;
  std::map<int, int> done;
  return {.node = with_noise_as(value.node, type, done)};
}

Value Builder::known(Constant constant) {
  const std::int64_t size = std::ssize(constant.values);
  constant_work_ += size;
  if (constant_work_ > kMostConstantWork)
    throw InputError("the kernels take too long to compute; lower their radii");
  constexpr std::int64_t kWorthKeeping = 1024;
  if (size < kWorthKeeping) return constant_value(std::move(constant));
  pool_->in_use += size;
  if (pool_->in_use > kMostConstantsAtOnce)
    throw InputError("the kernels and their parts take too much memory; lower their radii");
  const auto recycle = [weak = std::weak_ptr(pool_), size](Constant* unused) {
    constexpr std::size_t kMostSpare = 16;
    if (const std::shared_ptr<Pool> pool = weak.lock()) {
      pool->in_use -= size;
      if (pool->spare.size() == kMostSpare) pool->spare.clear();
      if (size <= kLargestConstant / std::int64_t{kMostSpare})
        pool->spare.emplace(size, std::move(unused->values));
    }
    delete unused;
  };
  return {.constant = std::shared_ptr<Constant>(new Constant(std::move(constant)), recycle)};
}

Value Builder::folded(Function function, const Constant& first, const Constant& second) {
  return known(constants::apply(space(), function, first, second, pool_->spare));
}

Value Builder::apply(Function function, const Value& value) {
  const Type type = type_of(value);
  if (value.constant) return folded(function, *value.constant, {.values = {0}});
  if (Node node = graph_.nodes[value.node]; node.kind == Kind::kNumbers) {
    for (double& number : node.numbers) number = constants::evaluate(function, number, 0);
    return add(node);
  }
  return add({.kind = Kind::kMap, .type = type, .inputs = {value.node}, .function = function});
}

/// A gain of zero costs nothing. The type stays what it would be with any other gain, so that parameters can
/// change while a model runs.
std::optional<Value> Builder::simplified(Function function, const Value& value, const Value& other,
                                         const Type& type) {
  const auto same = [&] { return Value{.node = spread(value, type)}; };
  const bool may_vanish = value.constant || !graph_.nodes[value.node].is_open;
  switch (function) {
    case Function::kAdd:
      if (is_all(other, 0)) return same();
      break;
    case Function::kMultiply:
    case Function::kKeepIf:
      if (is_all(other, 1)) return same();
      if (is_all(other, 0) && may_vanish) return zero(type);
      break;
    case Function::kKeepUnless:
      if (is_all(other, 0)) return same();
      if (is_all(other, 1) && may_vanish) return zero(type);
      break;
    case Function::kMax:
      if (is_all(other, 0)) return apply(Function::kRectify, same());
      break;
    default: break;
  }
  return std::nullopt;
}

Value Builder::apply(Function function, const Value& first, const Value& second) {
  const Type type = space().join(type_of(first), type_of(second));
  if (first.constant && second.constant) return folded(function, *first.constant, *second.constant);
  const int left = spread(first, type), right = spread(second, type);
  if (graph_.nodes[left].kind == Kind::kNumbers && graph_.nodes[right].kind == Kind::kNumbers) {
    Node node = graph_.nodes[left];
    for (std::size_t i = 0; i < node.numbers.size(); ++i)
      node.numbers[i] = constants::evaluate(function, node.numbers[i], graph_.nodes[right].numbers[i]);
    if (std::ranges::none_of(node.numbers, [](double number) { return std::isnan(number); }))
      return add(node);
  }
  if (const std::optional<Value> simple = simplified(function, first, second, type)) return *simple;
  if (function == Function::kAdd || function == Function::kMultiply || function == Function::kMax) {
    if (const std::optional<Value> simple = simplified(function, second, first, type)) return *simple;
  }
  return add({.kind = Kind::kMap, .type = type, .inputs = {left, right}, .function = function});
}

Value Builder::power(const Value& base, const Value& exponent) {
  const double number =
      exponent.constant && exponent.constant->is_number() ? exponent.constant->values[0] : NAN;
  if (number == 1) return scaled(base, 1);
  constexpr double kMostFactors = 16;
  if (number >= 2 && number <= kMostFactors && number == std::floor(number)) {
    const double half = std::floor(number / 2);
    Value even = apply(Function::kSquare, power(base, number_value(half)));
    return number == 2 * half ? even : apply(Function::kMultiply, even, base);
  }
  if (number == 0.5) return apply(Function::kSqrt, base);
  return apply(Function::kPower, base, exponent);
}

Value Builder::where(const Value& test, const Value& chosen, const Value& otherwise) {
  Value kept = apply(Function::kKeepIf, chosen, test);
  if (otherwise.constant && otherwise.constant->is_number() && is_all(otherwise, 0)) return kept;
  return sum(kept, apply(Function::kKeepUnless, otherwise, test));
}

Value Builder::pick(const Value& value, int axis, int index) {
  if (value.constant) return known(constants::pick(space(), *value.constant, axis, index));
  const Value whole = closed(value);
  const Type from = type_of(whole), type{.axes = without(from.axes, axis), .grid = from.grid};
  std::vector<int> planes = space().planes_in(type.axes, from.axes);
  for (int& plane : planes) plane += index * space().stride(from.axes, axis);
  return view(whole.node, type, planes);
}

Value Builder::stack(const std::vector<Value>& parts, int axis, bool in_turns) {
  Type each;
  for (const Value& part : parts) each = space().join(each, type_of(closed(part)));
  if (has(each.axes, axis))
    throw InputError(fmt::format("a part has the axis '{}' already", space().axes[axis].name));
  if (std::ranges::all_of(parts, [](const Value& part) { return part.constant != nullptr; })) {
    std::vector<const Constant*> pieces(parts.size());
    std::ranges::transform(parts, pieces.begin(), [](const Value& part) { return part.constant.get(); });
    return known(constants::stack(space(), pieces, axis));
  }
  Node node{.kind = Kind::kView,
            .type = {.axes = joined(each.axes, {axis}), .grid = each.grid},
            .in_turns = in_turns};
  space().planes(node.type.axes);
  for (const Value& part : parts) node.inputs.push_back(spread(closed(part), each));
  node.planes = space().planes_in(node.type.axes, each.axes);
  node.sources = space().planes_in(node.type.axes, {axis});
  return add(node);
}

Value Builder::fold(Function function, const Value& value, int axis) {
  if (value.constant) return known(constants::fold_axis(space(), function, *value.constant, axis));
  const Value whole = closed(value);
  const Type from = type_of(whole), type{.axes = without(from.axes, axis), .grid = from.grid};
  if (is_all(whole, 0)) return zero(type);
  return add({.kind = Kind::kFold,
              .type = type,
              .inputs = {whole.node},
              .function = function,
              .planes = space().planes_in(type.axes, from.axes),
              .count = space().length(axis),
              .stride = space().stride(from.axes, axis)});
}

Value Builder::mix(const Value& value, int from, int into, const std::vector<double>& weights) {
  const Value whole = closed(value);
  const Type source = type_of(whole);
  const Axes rest = without(source.axes, from);
  if (has(rest, into))
    throw InputError(fmt::format("the value has the axis '{}' already", space().axes[into].name));
  const int count = space().length(from);
  if (value.constant) {
    std::vector<Value> parts;
    for (auto row = weights.begin(); row != weights.end(); row += count) {
      const Value weighted =
          folded(Function::kMultiply, *value.constant, {.axes = {from}, .values = {row, row + count}});
      parts.push_back(fold(Function::kAdd, weighted, from));
    }
    return stack(parts, into, false);
  }
  Node node{.kind = Kind::kMix,
            .type = {.axes = joined(rest, {into}), .grid = source.grid},
            .inputs = {whole.node},
            .count = count,
            .stride = space().stride(source.axes, from)};
  if (is_all(whole, 0)) return zero(node.type);
  space().planes(node.type.axes);
  constexpr int kShortSum = 8;  // a longer one would repeat the transfer too often
  const Reading reading = reading_of(whole.node);
  if (count <= kShortSum && reading.transfer != op::Transfer::kRectifiedSquare) {
    node.inputs = {reading.source};
    node.transfer = reading.transfer;
  }
  // The axis `into` may be `from`, whose index in the input starts at 0 for every plane.
  node.planes = space().planes_in(node.type.axes, source.axes);
  const std::vector<int> rows = space().planes_in(node.type.axes, {into});
  for (std::size_t plane = 0; plane < rows.size(); ++plane) {
    if (into == from) node.planes[plane] -= rows[plane] * node.stride;
    const auto row = weights.begin() + std::ptrdiff_t{1} * rows[plane] * count;
    node.numbers.insert(node.numbers.end(), row, row + count);
  }
  return add(node);
}

Value Builder::merge(const Value& value, int into) {
  const Value whole = closed(value);
  const Type from = type_of(whole);
  const Type type{.axes = {into}, .grid = from.grid};
  if (space().planes(from.axes) == space().length(into))
    return view(node_of(whole), type, space().planes_in(type.axes, type.axes));
  if (typing_ != Typing::kFinal) return zero(type);
  throw InputError(fmt::format("the value has {} channels, but the axis '{}' has {}",
                               space().planes(from.axes), space().axes[into].name, space().length(into)));
}

Value Builder::reordered(const Value& value, const Axes& order) {
  const Type type = type_of(value);
  return order == type.axes ? value : view(value.node, type, space().planes_in(type.axes, order));
}

int Builder::bank_of(const std::shared_ptr<const Constant>& kernel, const Axes& axes) {
  const auto [place, is_new] = banks_.try_emplace({kernel, axes}, static_cast<int>(graph_.banks.size()));
  if (!is_new) return place->second;
  taps_ += std::int64_t{1} * space().planes(axes) * kernel->cells();
  if (taps_ > 2 * kLargestConstant) throw InputError("the kernels are too large together; lower their radii");
  const Constant spread = axes == kernel->axes
                              ? Constant()
                              : constants::gather(*kernel, axes, space().planes_in(axes, kernel->axes));
  graph_.banks.push_back(std::make_shared<const std::vector<design::Kernel2d>>(
      constants::stencils(axes == kernel->axes ? *kernel : spread)));
  return place->second;
}

}  // namespace bipole::compiler
