#pragma once

#include <optional>

#include "runtime/band_limit.h"
#include "runtime/workspace.h"

namespace bipole {

/// Kernels that are applied through the FFT, on the smallest ring that their border allows. Smooth ones run
/// on a coarser grid.
class SpectralBank {
 public:
  /// A coarser grid repays the way there and back if each of its cells stands for this many.
  static constexpr int kLeastCoarseCells = 9;

  /// The input lies on the ring from (`first`, `first`) on.
  struct Ring {
    int width, height, first = 0;
    design::Strides strides{};
    auto operator<=>(const Ring&) const = default;
  };
  /// The first half, which banks can share if they have one ring, input shape and border.
  struct Forward {
    std::optional<op::Resample> place;
    op::Transform transform;
  };
  using Forwards = std::map<std::tuple<Ring, int, int, int, Border>, Forward>;

  SpectralBank(const design::Connections& connections, const Shape& input, int outputs, Border border,
               Workspace& workspace, Forwards* shared = nullptr);

  Program transform(const Field& in) const;
  const Forward* shared_half() const { return shared_; }
  Program finish(const Field& out) const;

 private:
  /// Returns the band of each kernel.
  std::vector<int> design_spectra(const std::vector<design::Kernel2d>& kernels, const Ring& ring,
                                  bool by_rows, Workspace& workspace);
  void design_sums(const design::Connections& connections, std::vector<int>& bands, Workspace& workspace);

  Forward forward_;
  const Forward* shared_ = nullptr;
  std::optional<op::SumSpectra> sums_;
  op::Convolve inverse_;
  std::optional<op::Resample> up_;  // from the coarser grid
};

}  // namespace bipole
