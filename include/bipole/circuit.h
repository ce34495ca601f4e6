#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "bipole/array.h"
#include "bipole/border.h"
#include "bipole/parameters.h"

namespace bipole {

/// The wiring of a model of your own: layers of feature × y × x cells, which a loop computes in the order in
/// which they were added. It holds no activity; give it to `Model` or `Config`, for any frame size and back
/// end. Lengths are in the cells of the layer that is read, and orientation k of n is 180 k / n degrees.
class Circuit {
 public:
  struct Node;
  /// It belongs to the circuit that returned it, and to that circuit's copies. Arithmetic goes cell by cell,
  /// on layers of one size that have as many features, or one.
  class Layer {
   public:
    Layer() = default;
    /// The same in every cell.
    Layer(double number);

    friend Layer operator+(const Layer& first, const Layer& second) { return of("+", {first, second}); }
    friend Layer operator-(const Layer& first, const Layer& second) { return of("-", {first, second}); }
    friend Layer operator*(const Layer& first, const Layer& second) { return of("*", {first, second}); }
    friend Layer operator/(const Layer& first, const Layer& second) { return of("/", {first, second}); }
    friend Layer operator-(const Layer& layer) { return -1 * layer; }
    friend Layer pow(const Layer& base, const Layer& exponent) { return of("^", {base, exponent}); }

   private:
    friend class Circuit;
    explicit Layer(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
    static Layer of(const std::string& function, const std::vector<Layer>& operands);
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
  Layer resize(const Layer& in, const Layer& like);
  /// One of abs, exp, log, sqrt, tanh, sin, cos, min and max, cell by cell.
  Layer apply(const std::string& function, const std::vector<Layer>& arguments);

  /// As it was on the frame before.
  Layer previous(const Layer& in);
  /// A layer of the shape of `like` that starts at 0, and can be read under its name. After each loop it
  /// changes by its rate times the parameter `dt`, which is 1 unless the `Config` sets it.
  Layer state(const std::string& name, const Layer& like);
  void set_rate(const Layer& state, const Layer& rate);

  /// The three stages: `drive` is rectified, multiplied by feedback, and made to compete with its surround.
  /// `feedback` names an area, with as many features or one, or is "attention" for the model's attention map.
  /// The area can be read under its name, and adds its constants to `parameters` as NAME.gain and so on.
  Layer area(const std::string& name, const Layer& drive, const std::string& feedback = "");
  /// Lets a layer be read.
  void output(const std::string& name, const Layer& layer);
  /// The layer that can be read under this name.
  Layer layer(const std::string& name) const;

  /// As a model file, which runs wherever one does.
  void save(const std::filesystem::path& path) const;
  /// Reads such a file, even after its equations and parameters have been edited.
  static Circuit load(const std::filesystem::path& path);

  Parameters& parameters() { return parameters_; }
  const Parameters& parameters() const { return parameters_; }

 private:
  friend struct Config;
  struct Draft;
  /// Copies of a circuit share their draft until one of them changes.
  Draft& edit();
  Layer call(const std::string& function, const Layer& in, const std::vector<double>& more = {},
             double shrink = 1);

  std::shared_ptr<Draft> draft_;
  Parameters parameters_;
};

}  // namespace bipole
