// A circuit is a model file that is being written, an equation at a time.
#pragma once

#include <map>

#include "bipole/circuit.h"
#include "language/description.h"

namespace bipole {

struct Circuit::Node {
  enum class Kind { kEquation, kNumber, kArithmetic };
  Kind kind = Kind::kEquation;
  int features = 1;
  double spacing = 1;  ///< 0 for arithmetic on numbers alone
  std::string word{};  ///< a number's digits, or a function or operator
  std::vector<std::shared_ptr<const Node>> operands{};
  int depth = 0;
};

struct Circuit::Draft {
  using Pointer = std::shared_ptr<const Node>;
  struct Area {
    std::string name, feedback;
    int features;
  };

  /// With the functions that the equations of areas and bipoles call.
  explicit Draft(Border border);
  /// Goes on from a file. Throws InputError if that has what a circuit cannot hold.
  explicit Draft(const compiler::Description& description);

  /// Writes the equation of a new layer. Its name is made up unless one is given.
  Pointer add(const std::string& formula, int features, double spacing, std::string name = "");
  /// Writes the arithmetic that has no equation yet. Throws if the layer is not this circuit's.
  std::string name_of(const Pointer& layer);
  /// A formula for the layer in which even a single feature has an axis.
  std::string with_axis(const Pointer& layer);
  /// Declares the axis of so many features. A matrix needs a second one, for its rows.
  std::string axis(int features, bool for_rows = false);
  /// Returns the name that it gives the kernel.
  std::string add_kernel(compiler::KernelDefinition kernel);
  void add_output(const std::string& name, const Pointer& layer);

  /// Throws InputError if the circuit cannot run as it is.
  compiler::Description finished(const Parameters& parameters) const;

  compiler::Description file;  ///< but for its loop
  std::string loop;
  Pointer input = std::make_shared<const Node>();
  std::map<Pointer, std::string> names{{input, "input"}};
  std::map<std::string, Pointer> outputs;
  std::vector<Area> areas;

 private:
  std::string fresh_name(const char* stem);
  std::set<std::string> taken_;
};

inline constexpr const char* kAttentionName = "attention";
inline constexpr const char* kFeatureLabel = "feature";
inline constexpr std::string_view kAreaPrefix = "Area_", kStatePrefix = "State_";

}  // namespace bipole
