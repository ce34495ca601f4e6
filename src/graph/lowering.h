#pragma once

#include "graph/coefficients.h"
#include "runtime/filter_bank.h"
#include "runtime/gaussian.h"

namespace bipole::compiler {

/// What a node is given to make its kernels with.
class Lowering {
 public:
  Lowering(const Graph& compiled, Coefficients& varying, const op::NoiseSource& source, Workspace& memory)
      : graph(compiled), coefficients(varying), noise(source), workspace(memory) {}

  Grid input_grid(int index = 0) const { return graph.space.grid_of(graph.nodes[node->inputs[index]].type); }
  Grid own_grid() const { return graph.space.grid_of(node->type); }
  /// An absent field if there is no such input.
  Field optional(int index) const { return index >= 0 && index < std::ssize(in) ? in[index] : Field(); }

  // The arguments of a node::Kernel, by their names.
  Field operator[](const std::string& argument) const { return optional(input_for(argument)); }
  Grid grid(const std::string& argument) const { return input_grid(input_for(argument)); }
  double real(const std::string& argument) const { return scalar(argument).value; }
  float number(const std::string& argument) const { return static_cast<float>(real(argument)); }
  int whole(const std::string& argument) const { return static_cast<int>(real(argument)); }
  Coefficient gain(const std::string& argument) { return coefficients.of(scalar(argument)); }

  const Graph& graph;
  Coefficients& coefficients;
  const op::NoiseSource noise;
  Workspace& workspace;

  const Node* node = nullptr;
  std::vector<Field> in;
  Field out;
  std::vector<Field> further;  ///< its further results

  // Equal filters on equal shapes share their tables and working memory.
  std::map<std::tuple<node::Width, int, int, Border>, Gaussian> blurs;
  std::map<std::tuple<int, int, int, int, Border>, FilterBank> banks;
  std::map<std::tuple<int, int, int, int, Border>, SpectralBank> spectral_banks;
  SpectralBank::Forwards forwards;
  /// The node whose spectra each of them holds, in the program that is being made.
  std::map<const SpectralBank::Forward*, int> transformed;
  std::map<std::tuple<node::Regrid, int, int>, op::Resample> regrids;

 private:
  int input_for(const std::string& argument) const;
  const Scalar& scalar(const std::string& argument) const;
};

}  // namespace bipole::compiler
