#include "graph/builder.h"

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using op::Function;

/// Of what nodes usually differ in.
std::size_t hash_of(const Node& own) {
  std::size_t hash = own.operation.index();
  const auto add = [&](std::size_t part) { hash = (hash ^ part) * 0x100000001b3; };
  const auto add_all = [&](const std::vector<int>& parts) { std::ranges::for_each(parts, add); };
  add(own.type.grid);
  add_all(own.inputs);
  add_all(own.type.axes);
  if (const auto* map = own.as<node::Map>()) add(static_cast<std::size_t>(map->function));
  if (const auto* read = own.as<node::Read>()) add(std::hash<std::string>()(read->name));
  if (const auto* view = own.as<node::View>()) add_all(view->planes);
  if (const auto* noise = own.as<node::Noise>()) add(noise->part);
  if (const auto* numbers = own.as<node::Numbers>())
    add(std::hash<double>()(numbers->values.front().value + 2 * numbers->values.back().value));
  return hash;
}

std::int64_t entries_of(const Node& own) {
  if (const auto* mix = own.as<node::Mix>()) return std::ssize(mix->weights);
  if (const auto* view = own.as<node::View>()) return std::ssize(view->planes);
  return own.is<node::Numbers>() ? std::ssize(own.as<node::Numbers>()->values) : 0;
}

void require_numbers(std::span<const double> values) {
  if (std::ranges::any_of(values, [](double number) { return std::isnan(number); }))
    throw InputError("a constant here is not a number, as 0/0 or sqrt(-1) is not");
}

}  // namespace

bool Builder::may_default() {
  has_put_off_a_default_ = typing_ == Typing::kUndecided;
  return !has_put_off_a_default_;
}

Type Builder::type_of(const Value& value) const {
  if (value.text)
    throw InputError(fmt::format("the text \"{:.80}\" stands where a number is needed", *value.text));
  return value.is_constant() ? Type{.axes = value.constant_->axes} : graph_.nodes[value.node].type;
}

bool Builder::require_axis(const Value& value, int axis) const {
  const Axes axes = type_of(value).axes;
  if (has(axes, axis) || !is_final()) return has(axes, axis);
  throw InputError(fmt::format("the value has no axis '{}'; it has {}", graph_.space.axes[axis].name,
                               graph_.space.spell(axes)));
}

Value Builder::add(Node node) {
  space().planes(node.type.axes);
  for (const int input : node.inputs) node.has_shapeless_noise |= graph_.nodes[input].has_shapeless_noise;
  const std::size_t hash = hash_of(node);
  const auto [first, end] = numbers_.equal_range(hash);
  for (auto alike = first; alike != end; ++alike) {
    if (graph_.nodes[alike->second] == node) return Value::of_node(alike->second);
  }
  const auto number = static_cast<int>(graph_.nodes.size());
  entries_ += entries_of(node);
  if (has_limits_ && (number == kMostNodes || entries_ > kMostGraphEntries))
    throw InputError(fmt::format(
        "the model is too large: the limits are {} operations, with {} weights and channels in all",
        kMostNodes, kMostGraphEntries));
  graph_.nodes.push_back(std::move(node));
  numbers_.emplace(hash, number);
  return Value::of_node(number);
}

Value Builder::zero(const Type& type) {
  return add({node::Numbers{std::vector<Scalar>(space().planes(type.axes))}, type});
}

Value Builder::parameter(const std::string& key, const Constant& constant) {
  Value value(constant);
  const bool is_free = graph_.free.contains(key);
  if (is_free || graph_.varied.keys.contains(key))
    value.node =
        add({node::Parameter{key, constant.values, is_free ? key : ""}, {.axes = constant.axes}}).node;
  return value;
}

const std::shared_ptr<const Constant>& Builder::constant(const Value& value) {
  if (value.slopes || !value.taps_of.empty())
    throw NoGradient(value.slopes ? value.slopes->begin()->first.key : value.taps_of,
                     "here it sets a size, a place, a time or a fixed kernel's constant");
  for (std::vector<int> open{value.node}; !open.empty();) {
    const int number = open.back();
    open.pop_back();
    if (number < 0 || !fixed_.insert(number).second) continue;
    if (const auto* own = node(number).as<node::Parameter>()) graph_.varied.keys.erase(own->key);
    open.insert(open.end(), node(number).inputs.begin(), node(number).inputs.end());
  }
  return value.constant_;
}

double Builder::number(const Value& value, const std::string& what) {
  if (!value.is_constant() || !value.constant_->is_number())
    throw InputError(what + " must be one number, from numbers and parameters alone");
  return constant(value)->values[0];
}

int Builder::whole(const Value& value, const std::string& what, int low, int high) {
  const double found = number(value, what);
  if (!(found >= low && found <= high && found == std::floor(found)))
    throw InputError(fmt::format("{} must be a whole number from {} to {}, not {}", what, low, high, found));
  return static_cast<int>(found);
}

bool Builder::holds(const Value& test, const std::string& message) {
  const bool outcome = std::ranges::count(test.constant_->values, 0.0) == 0;
  if (test.node >= 0)
    graph_.requirements.push_back({.test = test.node, .outcome = outcome, .message = message});
  return outcome;
}

int Builder::node_of(const Value& value) {
  const Type type = type_of(value);
  if (!value.is_constant()) return value.node;
  if (value.is_kernel()) throw InputError("a kernel meets activity only in correlate(a, kernel)");
  const std::vector<double>& values = value.constant_->values;
  require_numbers(values);
  if (value.node >= 0) return value.node;
  return with_slopes(add({node::Numbers{{values.begin(), values.end()}}, type}), value,
                     [](const Value& slope) { return slope; })
      .node;
}

Value Builder::view(int source, const Type& type, std::vector<int> planes) {
  const auto* numbers = node(source).as<node::Numbers>();
  if (numbers == nullptr) return add({node::View{std::move(planes)}, type, {source}});
  node::Numbers picked;
  for (const int plane : planes) picked.values.push_back(numbers->values[plane]);
  return add({std::move(picked), type});
}

int Builder::broadcast(const Value& value, const Type& type) {
  const int source = node_of(value);
  const Type own = type_of(value);
  if (own == type) return source;
  if (own.has_grid() && own.grid != type.grid && !node(source).is<node::Numbers>()) {
    const Type aligned{.axes = own.axes, .grid = type.grid};
    return broadcast(
        add({node::Regrid{node::rule::Plain::kResize}, aligned, {with_shaped_noise(value).node}}), type);
  }
  space().planes(type.axes);
  return view(source, type, space().planes_in(type.axes, own.axes)).node;
}

Value Builder::as_midpoint(const Value& state) {
  if (!state.is_activity() || !node(state.node).is<node::Map>()) return state;
  Node marked = node(state.node);
  std::get<node::Map>(marked.operation).is_midpoint = true;
  return add(marked);
}

int Builder::with_noise_as(int number, const Type& type, std::map<int, int>& done) {
  if (done.contains(number)) return done[number];
  Node own = node(number);
  if (!own.has_shapeless_noise) return broadcast(Value::of_node(number), type);
  if (own.is<node::View>()) return with_noise_as(own.inputs[0], type, done);
  if (own.is<node::Map>()) {
    for (int& input : own.inputs) input = with_noise_as(input, type, done);
  }
  own.type = type;
  own.has_shapeless_noise = false;
  return done[number] = add(own).node;
}

Value Builder::with_shaped_noise(const Value& value, const Type& wanted) {
  if (value.node < 0 || !node(value.node).has_shapeless_noise) return value;
  Type type = type_of(value);
  if (!type.has_grid() || !wanted.has_grid() || type.grid == wanted.grid) type = space().join(type, wanted);
  if (type.grid == kAnywhere && may_default()) type.grid = kInputGrid;
  std::map<int, int> done;
  return Value::of_node(with_noise_as(value.node, type, done)).with(value.dimension);
}

Value Builder::known(Constant constant) {
  const std::int64_t size = std::ssize(constant.values);
  constant_work_ += size;
  if (constant_work_ > kMostConstantWork)
    throw InputError("the kernels take too long to compute; lower their radii");
  constexpr std::int64_t kWorthKeeping = 1024;
  if (size < kWorthKeeping) return Value(std::move(constant));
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
  Value value;
  value.constant_ = std::shared_ptr<Constant>(new Constant(std::move(constant)), recycle);
  return value;
}

template <class Make>
Value Builder::computed(Constant constant, const std::vector<Value>& operands, const Make& make) {
  const auto is_a_number = [](const Value& each) {
    return std::ranges::none_of(each.constant_->values, [](double number) { return std::isnan(number); });
  };
  for (const Value& each : operands) {
    if (!each.taps_of.empty())
      throw NoGradient(each.taps_of, "a kernel whose taps are free must go straight into correlate");
  }
  Value value = known(std::move(constant));
  if (std::ranges::all_of(operands, [](const Value& each) { return each.node < 0; })) return value;
  if (!value.is_kernel() && std::ssize(value.constant_->values) <= kMostChannels &&
      std::ranges::all_of(operands, is_a_number)) {
    value.node = make().node;
    return value;
  }
  for (const Value& each : operands) this->constant(each.held());
  return value;
}

Value Builder::apply(Function function, const Value& value) {
  const Type type = type_of(value);
  const auto make = [&] { return add({node::Map{function}, type, {value.node}}); };
  if (!value.is_constant()) return make();
  return after_function(
      computed(constants::apply(space(), function, *value.constant_, {.values = {0}}, pool_->spare), {value},
               make),
      function, {value});
}

Value Builder::apply(Function function, const Value& first, const Value& second) {
  const Type type = space().join(type_of(first), type_of(second));
  const auto make = [&] {
    return add({node::Map{function}, type, {broadcast(first, type), broadcast(second, type)}});
  };
  if (!first.is_constant() || !second.is_constant()) return make();
  return after_function(
      computed(constants::apply(space(), function, *first.constant_, *second.constant_, pool_->spare),
               {first, second}, make),
      function, {first, second});
}

Value Builder::power(const Value& base, const Value& exponent) {
  const bool is_one_number = exponent.is_constant() && exponent.constant_->is_number() && !exponent.slopes;
  const double number = is_one_number ? constant(exponent)->values[0] : NAN;
  if (number == 1) return base.is_activity() ? base : scaled(base, 1);
  constexpr double kMostFactors = 16;
  if (number >= 2 && number <= kMostFactors && number == std::floor(number)) {
    const double half = std::floor(number / 2);
    Value even = apply(Function::kSquare, power(base, Value(half)));
    return number == 2 * half ? even : apply(Function::kMultiply, even, base);
  }
  if (number == 0.5) return apply(Function::kSqrt, base);
  return apply(Function::kPower, base, exponent);
}

Value Builder::where(const Value& test, const Value& chosen, const Value& otherwise) {
  Value kept = apply(Function::kKeepIf, chosen, test);
  return otherwise.is(0) ? kept : sum(kept, apply(Function::kKeepUnless, otherwise, test));
}

Value Builder::pick(const Value& value, int axis, int index) {
  const auto make = [&] {
    const Value whole = with_shaped_noise(value);
    const Type from = type_of(whole), type{.axes = without(from.axes, axis), .grid = from.grid};
    std::vector<int> planes = space().planes_in(type.axes, from.axes);
    for (int& plane : planes) plane += index * space().stride(from.axes, axis);
    return view(whole.node, type, planes);
  };
  if (!value.is_constant()) return make();
  return after_linear(computed(constants::pick(space(), *value.constant_, axis, index), {value}, make),
                      {value},
                      [&](const std::vector<Value>& slopes) { return pick(slopes[0], axis, index); });
}

Value Builder::result(const Value& value, int index) {
  const std::vector<Type> further =
      value.is_activity() ? node(value.node).further_results : std::vector<Type>();
  if (index == 0 || (further.empty() && !is_final())) return value;
  if (index > std::ssize(further)) throw InputError(fmt::format("the value has no result {}", index));
  return add({node::Result{index}, further[index - 1], {value.node}});
}

Value Builder::stack(const std::vector<Value>& parts, int axis, bool is_unrolled) {
  Type each;
  for (const Value& part : parts) each = space().join(each, type_of(with_shaped_noise(part)));
  if (has(each.axes, axis))
    throw InputError(fmt::format("a part has the axis '{}' already", space().axes[axis].name));
  const auto make = [&] {
    Node whole{node::Stack{axis, is_unrolled}, {.axes = joined(each.axes, {axis}), .grid = each.grid}};
    space().planes(whole.type.axes);
    for (const Value& part : parts) whole.inputs.push_back(broadcast(with_shaped_noise(part), each));
    return add(whole);
  };
  if (!std::ranges::all_of(parts, &Value::is_constant)) return make();
  std::vector<const Constant*> pieces(parts.size());
  std::ranges::transform(parts, pieces.begin(), [](const Value& part) { return part.constant_.get(); });
  return after_linear(computed(constants::stack(space(), pieces, axis), parts, make), parts,
                      [&](const std::vector<Value>& slopes) { return stack(slopes, axis); });
}

Value Builder::reduce(Function function, const Value& value, int axis) {
  const auto make = [&] {
    const Value whole = with_shaped_noise(value);
    const Type from = type_of(whole);
    return add(
        {node::Reduce{function, axis}, {.axes = without(from.axes, axis), .grid = from.grid}, {whole.node}});
  };
  if (!value.is_constant()) return make();
  const Value result =
      computed(constants::fold_axis(space(), function, *value.constant_, axis), {value}, make);
  return after_linear(result, {value}, [&](const std::vector<Value>& slopes) {
    if (function == Function::kAdd) return reduce(function, slopes[0], axis);
    const Value is_chosen = apply(Function::kEqual, plain(value), plain(result));
    return apply(Function::kDivide,
                 reduce(Function::kAdd, apply(Function::kKeepIf, slopes[0], is_chosen), axis),
                 reduce(Function::kAdd, is_chosen, axis));
  });
}

Value Builder::mix(const Value& value, int from, int into, const std::vector<double>& weights) {
  const Value whole = with_shaped_noise(value);
  const Type source = type_of(whole);
  const Axes rest = without(source.axes, from);
  if (has(rest, into))
    throw InputError(fmt::format("the value has the axis '{}' already", space().axes[into].name));
  if (!value.is_constant()) {
    require_numbers(weights);
    return add({node::Mix{from, into, {weights.begin(), weights.end()}},
                {.axes = joined(rest, {into}), .grid = source.grid},
                {whole.node}});
  }
  std::vector<Value> parts;
  const int count = space().length(from);
  for (auto row = weights.begin(); row != weights.end(); row += count) {
    const Value factors(Constant{.axes = {from}, .values = {row, row + count}});
    parts.push_back(reduce(Function::kAdd, apply(Function::kMultiply, value, factors), from));
  }
  return stack(parts, into);
}

Value Builder::merge(const Value& value, int into) {
  const Value whole = with_shaped_noise(value);
  const Type from = type_of(whole);
  const Type type{.axes = {into}, .grid = from.grid};
  if (space().planes(from.axes) == space().length(into))
    return view(node_of(whole), type, space().planes_in(type.axes, type.axes));
  if (!is_final()) return zero(type);
  throw InputError(fmt::format("the value has {} channels, but the axis '{}' has {}",
                               space().planes(from.axes), space().axes[into].name, space().length(into)));
}

Value Builder::renamed(const Value& value, int from, int to) {
  Type type = type_of(value);
  std::ranges::replace(type.axes, from, to);
  const Axes order = type.axes;
  std::ranges::sort(type.axes);
  return from == to ? value : add({node::View{space().planes_in(type.axes, order)}, type, {value.node}});
}

Value Builder::reordered(const Value& value, const Axes& order) {
  const Type type = type_of(value);
  return order == type.axes ? value : view(value.node, type, space().planes_in(type.axes, order));
}

}  // namespace bipole::compiler
