// The table of the language's functions. docs/architecture.md says how to add a row.
#pragma once

#include "graph/evaluator.h"
#include "graph/lowering.h"

namespace bipole::compiler {

/// The arguments of a call. They are evaluated when they are asked for, and their order picks the streams of
/// noise, so a function takes them in statements of their own.
struct Call {
  static constexpr int kSpace = -1;

  Value operator[](int index) const;
  /// A length in the cells of a grid. A plain number is in cells already.
  Value in_cells(const Value& length, const Grid& grid) const;
  /// The same, where it must be whole. Only a length is rounded.
  int whole_cells(const Value& length, const Grid& grid, const std::string& what, int low, int high) const;
  const Expression* find(const std::string& label) const;
  const Expression& need(const std::string& label) const;
  double option(const std::string& label, double otherwise) const;
  int axis(const Expression& argument, bool or_space = false) const;
  /// The one that takes the place of the grid's.
  std::optional<Border> border() const;
  /// Of a Gaussian, in standard deviations.
  double cut(double usual = 4) const;
  Value like() const { return evaluator.evaluate(need("like")); }

  const Builtin& builtin;
  Evaluator& evaluator;
  Builder& builder;
  const Expression& whole;
  std::vector<const Expression*> plain{};  ///< those without a label
  /// Of the result. It is the first argument's, unless the function sets another.
  mutable std::optional<Dimension> dimension{};
};

/// A value with y and x. While types are undecided it may have none; then `grid` is a stand-in.
struct Plane {
  Plane(Builder& builder, const Value& given, bool may_be_a_row = false);
  /// The result of an operation on it, which lies on `target` and gains the axes `more`.
  Value to(Builder& builder, Node::Operation operation, const Grid& target, const Axes& more = {}) const;

  Value value;
  Type type;
  Grid grid;
};

/// An argument of a function that is one kernel. It is given in its place, or by its name.
struct Argument {
  enum class Role {
    kLike,      ///< only its grid counts, which is that of the sites
    kSites,     ///< a value on that grid
    kEdges,     ///< from pack_edges, for those sites
    kAnyGrid,   ///< without sites, the first of these stands in for them
    kPerTrial,  ///< one number that the model computes
    kNumber,
    kWhole,
    kGain,  ///< a number that may vary while the model runs
  };
  std::string name;
  Role role;
  int planes = 0;            ///< 0 for any
  double low = 0, high = 0;  ///< of a number
  bool is_optional = false;  ///< it may be left out, or be the constant 0
};

/// What the shape rule of such a function knows.
struct Shapes {
  /// Null if the argument is left out.
  const Value* find(const std::string& name) const;
  Grid grid(const std::string& name) const { return builder.space().grid_of(builder.type_of(*find(name))); }
  int planes(const std::string& name) const {
    return builder.space().planes(builder.type_of(*find(name)).axes);
  }
  /// Two planes have the axis `component`.
  Type on(const Grid& where, int count) const;
  Type on_sites(int count) const { return on(sites, count); }

  const Builtin& builtin;
  Builder& builder;
  std::vector<std::optional<Value>> values{};
  Grid sites{};
};

struct Builtin {
  std::string name;
  int least, most;  ///< arguments without a label
  /// Applies the shape rule, and adds the nodes.
  Value (*build)(const Call&);
  std::vector<std::string> labels{};  ///< "*" stands for any

  // Only for a function that is one kernel.
  std::vector<Argument> arguments{};
  /// The types of its results, and then of its working memory.
  std::vector<Type> (*shapes)(const Shapes&) = nullptr;
  Program (*lower)(Lowering&) = nullptr;

  int place_of(const std::string& argument) const {
    return static_cast<int>(std::ranges::find(arguments, argument, &Argument::name) - arguments.begin());
  }
};
using Builtins = std::vector<Builtin>;

Builtin kernel_function(std::string name, std::vector<Argument> arguments,
                        std::vector<Type> (*shapes)(const Shapes&), Program (*lower)(Lowering&));

/// The parts of the table, each in the file of its name.
Builtins arithmetic_functions();
Builtins channel_functions();
Builtins filter_functions();
Builtins grid_functions();
Builtins place_functions();
Builtins time_functions();
Builtins motion_functions();
Builtins flow_functions();
const Builtins& builtins();

/// `others` are the file's own functions, for the error if there is none of this name.
Value call_builtin(Evaluator& evaluator, const Expression& call,
                   const std::vector<FunctionDefinition>& others);

// What the translation and the parts of the table share.

/// `function` adds, or takes the largest or smallest.
Value reduce_space(Builder& builder, op::Function function, const Value& value, bool as_mean);
/// The same along x or y alone, which keeps one cell.
Value reduce_side(Builder& builder, op::Function function, const Value& value, bool along_x, bool as_mean);
/// The number among `labels` at which `parts` are largest; the first, if several are.
Value label_of_largest(Builder& builder, std::vector<Value> parts, std::vector<Value> labels);
/// The moves are in cells.
Value shift(Builder& builder, const Value& value, const Value& dx, const Value& dy,
            std::optional<Border> border);
/// `sigma` is in cells, and varies over space.
Value varying_blur(const Call& call, const Plane& in, const Value& sigma);
Value shrink(Builder& builder, const Value& value, int factor);
Value resize(Builder& builder, const Value& value, const Value& like);
/// Throws InputError if it is.
Plane not_extended(Builder& builder, const Value& value);
/// A value that is not extended is not cropped.
Value crop(Builder& builder, const Value& value);
/// The weights' axis beside the one of `over=`, and its name in the result.
node::Correlate::Sum summed_axes(const Call& call, const Value& weights);
using Weights = std::function<std::vector<double>(const Value&)>;
/// A mix whose weights follow from `source`, which may be free.
Value mix_with_slopes(Builder& builder, const Value& value, node::Correlate::Sum axes, const Value& source,
                      const Weights& weights, const Weights& slope_of_weights);
/// `sigma` is one number, which may be free.
Value blur_by(Builder& builder, const Value& value, const Value& sigma, double cut, Border border);
/// The grid through which a wide blur goes.
int coarse_grid(Space& space, const node::rule::CoarseBlur& blur, const Grid& fine, Border border);
/// The same as the detectors' own kernel gives, in operations that have gradients.
Value detect_in_parts(Builder& builder, const Node& detectors, const Value& sigma, const Value& opponency);
/// What such a sum stands for while the value may yet gain the axis.
Value pending_sum(const Call& call, const Value& value, int into);
/// The numbers of a constant, once it has these axes.
std::vector<double> for_each_plane(Builder& builder, const Value& constant, const Axes& axes);
/// The grid of pack_edges for these sites.
Grid edges_of(const Grid& sites);

}  // namespace bipole::compiler
