// The nodes of a graph: a small struct for each operation.
#pragma once

#include <memory>
#include <optional>
#include <variant>

#include "graph/scalar.h"
#include "graph/types.h"
#include "runtime/program.h"

namespace bipole::compiler {

struct Builtin;
struct Constant;
class Lowering;

/// Each has a name, which the printer shows. Those that are kernels of their own also have `lower`.
namespace node {

/// What a variable held when the block began.
struct Read {
  static constexpr const char* kName = "read";
  std::string name;
  bool operator==(const Read&) const = default;
};

/// A parameter that is swept or free. Folding turns it into Numbers that vary.
struct Parameter {
  static constexpr const char* kName = "parameter";
  std::string key;
  std::vector<double> values;
  std::string free{};  ///< its name, if the gradient is taken by it
  bool operator==(const Parameter&) const = default;
};

struct Numbers {
  static constexpr const char* kName = "numbers";
  std::vector<Scalar> values;  ///< for each plane
  bool operator==(const Numbers&) const = default;
};

/// One of its input's further results, from 1.
struct Result {
  static constexpr const char* kName = "result";
  int index;
  bool operator==(const Result&) const = default;
};

// The next five are pointwise, as RowPass is, and are fused into regions.

/// Plane p is the input's plane planes[p]. It may gain y and x.
struct View {
  static constexpr const char* kName = "view";
  std::vector<int> planes;
  bool operator==(const View&) const = default;
};

struct Stack {
  static constexpr const char* kName = "stack";
  int axis;
  bool is_unrolled = false;  ///< its inputs are finished one by one, so that they can share memory
  bool operator==(const Stack&) const = default;
};

/// A function of one input or two, which have its own type.
struct Map {
  static constexpr const char* kName = "map";
  op::Function function = op::Function::kIdentity;
  bool is_midpoint = false;  ///< it is a state in the middle of a step
  bool operator==(const Map&) const = default;
};

struct Reduce {
  static constexpr const char* kName = "reduce";
  op::Function function;
  int axis;
  bool operator==(const Reduce&) const = default;
};

/// Weighted sums that replace the axis `from` by `into`.
struct Mix {
  static constexpr const char* kName = "mix";
  int from, into;
  std::vector<Scalar> weights;  ///< a row for each index of `into`
  op::Transfer transfer = op::Transfer::kLinear;
  bool operator==(const Mix&) const = default;
};

/// In the place of its values, a free kernel holds their numbers, from 1. So no method can rely on the
/// values, and one wiring serves every step of a fit.
struct FreeTaps {
  std::string key;  ///< of the parameter that gives new values
  std::shared_ptr<const Constant> values;
  auto operator<=>(const FreeTaps&) const = default;
};

// The next three stand only in a graph as it was written.

/// Its first input, whose derivative by a free number is the second. Without a second, the first is a
/// correlation with the kernel of this name, whose taps are free.
struct Slope {
  static constexpr const char* kName = "slope";
  Formulas::Input free;
  bool operator==(const Slope&) const = default;
};

/// From a count and a test: the count, plus 1 if either is not 0.
struct CountSince {
  static constexpr const char* kName = "count_since";
  bool operator==(const CountSince&) const = default;
};

struct Correlate {
  static constexpr const char* kName = "correlate";
  int kernel;  ///< among the graph's
  Border border;
  /// A sum over `from`. The kernel's other axis, `rows`, is `into` in the result.
  struct Sum {
    int from, rows, into;
    bool operator==(const Sum&) const = default;
  };
  std::optional<Sum> sum{};
  std::optional<FreeTaps> free{};
  bool operator==(const Correlate&) const = default;
};

/// A correlation whose method has been chosen.
struct Bank {
  static constexpr const char* kName = "bank";
  enum class Method { kSeparable, kDirect, kFft, kTiles, kConnections };
  Method method;
  int bank;  ///< among the graph's
  Border border = Border::kRepeat;
  int tile = 0;                    ///< its side
  std::optional<FreeTaps> free{};  ///< only with direct sums
  Program lower(Lowering& at) const;
  bool operator==(const Bank&) const = default;
};

/// A Gaussian that is cut off at `cut` times `sigma`.
struct Width {
  double sigma = 0, cut = 0;
  auto operator<=>(const Width&) const = default;
};

struct Blur {
  static constexpr const char* kName = "blur";
  Width width;
  Border border;
  op::Transfer transfer = op::Transfer::kLinear;
  Program lower(Lowering& at) const;
  bool operator==(const Blur&) const = default;
};

/// The rules of a Regrid.
namespace rule {

struct Place {
  int offset;
  auto operator<=>(const Place&) const = default;
};
struct MirrorRing {
  int margin;
  auto operator<=>(const MirrorRing&) const = default;
};
struct Subsample {
  Width blur;
  int factor, first;
  auto operator<=>(const Subsample&) const = default;
};
struct Halve {
  double sigma;
  auto operator<=>(const Halve&) const = default;
};
struct Bilinear {
  Width before{}, after{};
  auto operator<=>(const Bilinear&) const = default;
};
/// One of the two halves of a wide blur of `columns` by `rows` cells.
struct CoarseBlur {
  Width width;
  int columns, rows;
  bool is_way_back = false;
  double earlier_sigma = 0;  ///< of the blur on whose coarse grid the input lies, if it does
  /// A short cut leaves a step in the kernel, which two Gaussians cannot follow. Such a blur is exact along
  /// x, and takes a spline along y.
  bool takes_a_spline(Border border) const { return width.cut < 4 && border == Border::kRepeat; }
  auto operator<=>(const CoarseBlur&) const = default;
};
/// In the input's pixels.
struct Probe {
  double x, y, side;
  auto operator<=>(const Probe&) const = default;
};
/// kCollapse sums along a side only if the result has one cell there.
enum class Plain { kResize, kEnlarge, kInterpolate, kSum, kMean, kCollapse };

/// The derivative of a blur by its sigma is the sum of two of these.
struct BlurSlope {
  Width width;
  bool is_along_x;
  auto operator<=>(const BlurSlope&) const = default;
};

struct Transposed {
  std::variant<Plain, Place, MirrorRing, Subsample, Halve, Bilinear, CoarseBlur, Probe, BlurSlope> rule;
  auto operator<=>(const Transposed&) const = default;
};

}  // namespace rule

/// A sparse matrix along each of y and x.
struct Regrid {
  static constexpr const char* kName = "regrid";
  using Rule = std::variant<rule::Plain, rule::Place, rule::MirrorRing, rule::Subsample, rule::Halve,
                            rule::Bilinear, rule::CoarseBlur, rule::Probe, rule::BlurSlope, rule::Transposed>;
  Rule rule;
  Border border = Border::kRepeat;
  op::Transfer transfer = op::Transfer::kLinear;
  double offset = 0;        ///< see op::Resample
  bool keeps_rows = false;  ///< a RowPass does the other half
  design::Matrix matrix(bool is_along_x, const Grid& from, const Grid& to, const Space& space) const;
  Program lower(Lowering& at) const;
  auto operator<=>(const Regrid&) const = default;
};

/// Short weighted sums of the input's rows: an enlargement's last pass, and then a shift by whole cells.
struct RowPass {
  static constexpr const char* kName = "row_pass";
  std::optional<Regrid> enlargement{};
  std::vector<int> moves{};  ///< none, or dx and dy of each plane
  Border border = Border::kRepeat;
  bool operator==(const RowPass&) const = default;
};

/// The largest value of each column, or of the one row.
struct Peak {
  static constexpr const char* kName = "peak";
  static Program lower(Lowering& at);
  bool operator==(const Peak&) const = default;
};

struct Shift {
  static constexpr const char* kName = "shift";
  Border border;
  std::vector<double> moves{};  ///< dx and dy of each plane, unless they are further inputs
  bool is_absolute = false;     ///< those inputs are the places to read
  Program lower(Lowering& at) const;
  bool operator==(const Shift&) const = default;
};

/// The transpose of an absolute Shift. The inputs are the values, and their places' x and y.
struct Scatter {
  static constexpr const char* kName = "scatter";
  Border border;
  Program lower(Lowering& at) const;
  bool operator==(const Scatter&) const = default;
};

/// See op::Overlap.
struct Overlap {
  static constexpr const char* kName = "overlap";
  int columns, rows;
  std::vector<int> pairs{};  ///< `fuse_filters` gives them
  Program lower(Lowering& at) const;
  bool operator==(const Overlap&) const = default;
};

/// A delay line after its input has been written into the slot that a second input names, or into all. It is
/// only ever assigned to the line's own variable.
struct Push {
  static constexpr const char* kName = "push";
  std::string line;
  static Program lower(Lowering& at);
  bool operator==(const Push&) const = default;
};

/// From a delay line and its next slot.
struct Recall {
  static constexpr const char* kName = "recall";
  int lag;
  Program lower(Lowering& at) const;
  bool operator==(const Recall&) const = default;
};

/// The inputs are its clock, if it has one.
struct Noise {
  static constexpr const char* kName = "noise";
  op::Stream stream;
  int part;
  Program lower(Lowering& at) const;
  bool operator==(const Noise&) const = default;
};

/// The inputs are the features of the earlier and the later frame.
struct Detectors {
  static constexpr const char* kName = "detect";
  static constexpr double kLargestSigma = 3, kFastest = 32;
  std::vector<double> vx, vy;
  double sigma = 0, opponency = 0;
  bool wraps = false;
  bool has_whole_velocities() const;
  Program lower(Lowering& at) const;
  bool operator==(const Detectors&) const = default;
};

/// A function of the table that lowers itself. Both lists follow its arguments.
struct Kernel {
  static constexpr const char* kName = "kernel";
  const Builtin* builtin;
  std::vector<int> inputs;  ///< places among the node's, or -1
  std::vector<Scalar> numbers;
  Program lower(Lowering& at) const;
  bool operator==(const Kernel&) const = default;
};

}  // namespace node
}  // namespace bipole::compiler
