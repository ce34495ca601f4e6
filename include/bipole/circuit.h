#pragma once

#include <memory>
#include <string>
#include <vector>

#include "bipole/array.h"
#include "bipole/border.h"
#include "bipole/parameters.h"

namespace bipole {

/// The wiring of a model of your own: layers of feature × y × x cells, which a loop computes in the order in
/// which they were added. It holds no activity; give it to `Model`, for any frame size and back end.
/// Lengths are in the cells of the layer that is read, and orientation k of n is 180 k / n degrees.
class Circuit {
 public:
  struct Node;
  /// It belongs to the circuit that returned it, and to that circuit's copies.
  class Layer {
    friend class Circuit;
    std::shared_ptr<const Node> node_;
  };

  explicit Circuit(Border border = Border::kRepeat);

  /// The frame, as one feature.
  Layer input() const;
  Layer gaussian(const Layer& in, double sigma);
  /// K × h × w kernels with odd sides. All K slide over a layer of one feature; otherwise each feature has
  /// its own.
  Layer correlate(const Layer& in, const Array& kernels);
  /// For each orientation, the harmonic mean of two Gaussian lobes that lie `offset` to either side along it.
  Layer bipole(const Layer& in, double along, double across, double offset);
  /// Weighs the features by a matrix of outputs × inputs.
  Layer mix(const Layer& in, const Array& weights);
  Layer rectify(const Layer& in);
  /// Means over blocks of `factor` × `factor` cells.
  Layer subsample(const Layer& in, int factor);

  /// The three stages: `drive` is rectified, multiplied by feedback, and made to compete with its surround.
  /// `feedback` names an area, with as many features or one, or is "attention" for the model's attention map.
  /// The area can be read under its name, and adds its constants to `parameters` as NAME.gain and so on.
  Layer area(const std::string& name, const Layer& drive, const std::string& feedback = "");
  /// Lets a layer be read.
  void output(const std::string& name, const Layer& layer);

  Parameters& parameters() { return parameters_; }
  const Parameters& parameters() const { return parameters_; }

 private:
  friend class CircuitNetwork;
  Layer add(const Layer& in, Node node);

  Border border_;
  std::vector<std::shared_ptr<const Node>> nodes_;
  Parameters parameters_;
};

}  // namespace bipole
