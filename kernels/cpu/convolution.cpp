#include "runtime/ops/convolution.h"

#include <hwy/aligned_allocator.h>

#include <cmath>
#include <numbers>

#include "kernels/cpu/fourier.h"
#include "runtime/fourier.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/convolution.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/convolution-inl.h"
#include "kernels/cpu/fourier-inl.h"
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// Transforms one real plane. Columns lie on the lanes as they are, a strip of them at a time; rows are
/// turned onto the lanes, and two real rows share one complex signal.
class PlaneFourier {
 public:
  static constexpr int kBand = 2 * kLanes;

  PlaneFourier(const Shape& plane, const FourierPlan& rows, const FourierPlan& columns, float* scratch)
      : width_(plane.width),
        height_(plane.height),
        strips_(strips(plane)),
        stride_(stride(plane)),
        rows_(rows),
        columns_(columns),
        middle_(reinterpret_cast<Complex*>(scratch)),
        line_(middle_ + std::ptrdiff_t{strips_} * stride_) {}

  static std::size_t floats(const Shape& plane) {
    return (std::size_t{1} * strips(plane) * stride(plane) + plane.width + kLanes) * 2 * kLanes;
  }

  HWY_NOINLINE void forward(const Field& real, const Field& spectrum) const {
    for (int top = 0; top < height_; top += kBand) {
      if (top >= real.height) {
        for (int strip = 0; strip < strips_; ++strip) {
          for (int y = top; y < height_; ++y) column(strip)[columns_.place[y]] = {0.0F, 0.0F};
        }
        break;
      }
      for (int x = 0; x < width_; x += kLanes) fetch_columns(real, top, x);
      run(rows_, line_);
      for (int strip = 0; strip < strips_; ++strip) split_rows(top, strip);
    }
    for (int strip = 0; strip < strips_; ++strip) run(columns_, column(strip));
    for (int y = 0; y < height_; ++y) {
      for (int strip = 0; strip < strips_; ++strip) {
        HWY_ALIGN float pairs[2 * kLanes];
        store_pairs(pairs, column(strip)[y].re, column(strip)[y].im);
        for (int x = 0; x < 2 * kLanes && 2 * kLanes * strip + x < spectrum.width; x += kLanes)
          store(spectrum.row(0, 0, y) + 2 * kLanes * strip + x, load(pairs + x));
      }
    }
  }

  /// Of the product of two spectra, or of just the first, unnormalised. It is zero beyond `band`.
  HWY_NOINLINE void inverse(const Field& spectrum, const op::KernelSpectra& kernel, const int* band,
                            int margin, const Field& real, bool past_cache) const {
    const Complex zero{0.0F, 0.0F};
    const int strips = band[0] / kLanes + 1;
    for (int y = 0; y < height_; ++y) {
      const float *first = spectrum.row(0, 0, y), *second = kernel.row(0, 0, y);
      const bool is_in_band = std::min(y, height_ - y) <= band[1];
      Complex* to = middle_ + columns_.place[y];
      for (int x = 0; x < strips * kLanes; x += kLanes, to += stride_) {
        Complex value = zero;
        if (is_in_band && kernel.present()) add_product(first, second, kernel.is_real, x, value.re, value.im);
        if (is_in_band && !kernel.present()) load_pairs(first + 2 * x, value.re, value.im);
        *to = swapped(value);
      }
    }
    for (int strip = 0; strip < strips; ++strip) {
      run(columns_, column(strip));
      for (int y = height_; y < stride_; ++y) column(strip)[y] = zero;
    }
    for (int top = 0; top < real.height; top += kBand) {
      for (int k = strips * kLanes; k <= width_ - strips * kLanes; ++k) line_[rows_.place[k]] = zero;
      for (int strip = 0; strip < strips; ++strip) join_rows(margin + top, strip);
      run(rows_, line_);
      for (int x = 0; x < real.width; x += kLanes) put_columns(real, top, x, line_ + margin + x, past_cache);
    }
  }

 private:
  static int strips(const Shape& plane) { return divide_up(plane.width / 2 + 1, kLanes); }
  static int stride(const Shape& plane) { return (plane.height + kBand) | 1; }
  Complex* column(int strip) const { return middle_ + std::ptrdiff_t{strip} * stride_; }
  void run(const FourierPlan& plan, Complex* values) const {
    transform(plan, static_cast<int>(plan.passes.size()), values);
  }

  /// `to(i, vector)` takes lane i of `from(0)`, `from(1)` ..
  template <class From, class To>
  static BIPOLE_CELL void turn(const From& from, const To& to) {
    Real square[kLanes];
    BIPOLE_UNROLL
    for (int i = 0; i < kLanes; ++i) square[i] = from(i);
    transpose(square);
    BIPOLE_UNROLL
    for (int i = 0; i < kLanes; ++i) to(i, square[i]);
  }
  static constexpr Real Complex::*kParts[2] = {&Complex::re, &Complex::im};

  BIPOLE_CELL void fetch_columns(const Field& real, int top, int x) const {
    const int *place = rows_.place.data() + x, columns = width_ - x;
    for (int half = 0; half < 2; ++half, top += kLanes) {
      const int rows = x < real.width ? real.height - top : 0, inside = real.width - x;
      turn([&](int i) HWY_ATTR { return i < rows ? load(real.row(0, 0, top + i) + x) : Real(0.0F); },
           [&](int i, Real value) HWY_ATTR {
             if (i < columns) line_[place[i]].*kParts[half] = i < inside ? value : Real(0.0F);
           });
    }
  }

  /// The spectrum of the real part is the even part of the whole, and that of the imaginary part the odd.
  BIPOLE_CELL void split_rows(int top, int strip) const {
    Complex halves[2][kLanes];
    for (int i = 0; i < kLanes; ++i) {
      const int k = std::min(strip * kLanes + i, width_ / 2);
      const Complex own = line_[k], mirror = line_[k == 0 ? 0 : width_ - k];
      halves[0][i] = {0.5F * (own.re + mirror.re), 0.5F * (own.im - mirror.im)};
      halves[1][i] = {0.5F * (own.im + mirror.im), 0.5F * (mirror.re - own.re)};
    }
    for (int n = 0; n < 4; ++n) {
      const int first = top + n / 2 * kLanes, rows = height_ - first;
      turn([&](int i) HWY_ATTR { return halves[n / 2][i].*kParts[n % 2]; },
           [&](int i, Real value) HWY_ATTR {
             if (i < rows) column(strip)[columns_.place[first + i]].*kParts[n % 2] = value;
           });
    }
  }

  /// The reverse, on values whose parts are swapped.
  BIPOLE_CELL void join_rows(int top, int strip) const {
    Complex halves[2][kLanes];
    for (int n = 0; n < 4; ++n) {
      const Complex* from = column(strip) + top + n / 2 * kLanes;
      turn([&](int i) HWY_ATTR { return from[i].*kParts[n % 2]; },
           [&](int i, Real value) HWY_ATTR { halves[n / 2][i].*kParts[1 - n % 2] = value; });
    }
    const int* place = rows_.place.data();
    for (int i = 0, k = strip * kLanes; i < kLanes && 2 * k <= width_; ++i, ++k) {
      const Complex a = halves[0][i], b = halves[1][i];
      if (k == 0 || 2 * k == width_) {
        line_[place[k]] = swapped({a.re, b.re});
      } else {
        line_[place[k]] = swapped({a.re - b.im, a.im + b.re});
        line_[place[width_ - k]] = swapped({a.re + b.im, b.re - a.im});
      }
    }
  }

  BIPOLE_CELL void put_columns(const Field& real, int top, int x, const Complex* from,
                               bool past_cache) const {
    for (int half = 0; half < 2; ++half, top += kLanes) {
      const int rows = real.height - top;
      float* corner = real.row(0, 0, top) + x;
      const std::int64_t stride = real.row_stride;
      turn([&](int i) HWY_ATTR { return from[i].*kParts[1 - half]; },
           [&](int i, Real value) HWY_ATTR {
             if (i < rows)
               past_cache ? stream(corner + i * stride, value) : store(corner + i * stride, value);
           });
    }
  }

  const int width_, height_, strips_, stride_;
  const FourierPlan &rows_, &columns_;
  Complex *const middle_, *const line_;
};

template <class Planes>
Planes plane_of(Planes field, int trial, int feature) {
  field.data = field.row(trial, feature, 0);
  return field;
}

}  // namespace

void dense_spectrum(std::span<const float> plane, const Shape& shape, std::span<float> spectrum) {
  // Whole vectors are read and written. A row's last one reaches into the next row, which is written later.
  std::vector<float> values(plane.size() + kLanes), pairs(spectrum.size() + kLanes);
  std::ranges::copy(plane, values.begin());
  const Shape half = op::spectrum_shape(shape);
  const auto scratch = hwy::AllocateAligned<float>(PlaneFourier::floats(shape));
  std::fill_n(scratch.get(), PlaneFourier::floats(shape), 0.0F);
  PlaneFourier(shape, FourierPlan::of(shape.width), FourierPlan::of(shape.height), scratch.get())
      .forward({shape, values.data(), shape.width}, {half, pairs.data(), half.width});
  std::copy_n(pairs.begin(), spectrum.size(), spectrum.begin());
}

void launch(const op::Transform& op, Team& team) {
  const FourierPlan &rows = FourierPlan::of(op.ring.width), &columns = FourierPlan::of(op.ring.height);
  team.for_each(op.in, op.in.features, PlaneFourier::floats(op.ring),
                [&](int trial, int feature, float* scratch) {
                  PlaneFourier(op.ring, rows, columns, scratch)
                      .forward(plane_of(op.in, trial, feature), plane_of(op.spectra, trial, feature));
                });
}

/// A task takes a few rows of all planes. It parts the sources' pairs once, and they then stay in the first
/// cache.
void launch(const op::SumSpectra& shared, Team& team) {
  constexpr int kRows = 8;
  const int width = shared.out.width / 2, stride = 2 * round_up(width, kLanes);
  const auto sum_row = [&]<bool IsReal>(int trial, int y, float* parted) HWY_ATTR {
    const op::SumSpectra op = shared;
    for (int source = 0; source < op.in.features; ++source) {
      for (int x = 0; x < width; x += kLanes) {
        Complex& value = reinterpret_cast<Complex*>(parted + source * stride)[x / kLanes];
        load_pairs(op.in.row(trial, source, y, 2 * x), value.re, value.im);
      }
    }
    for (int target = 0; target < op.out.features; ++target) {
      across<4>(width, [&](int x, auto vectors) BIPOLE_LAMBDA {
        constexpr int kVectors = vectors;
        Complex sums[kVectors];
        BIPOLE_UNROLL
        for (Complex& sum : sums) sum = {0.0F, 0.0F};
        for (int i = op.start[target]; i < op.start[target + 1]; ++i) {
          const auto* values = reinterpret_cast<const Complex*>(parted + op.terms[i].source * stride + 2 * x);
          const float* kernel = op.kernels.row(0, op.terms[i].kernel, y);
          BIPOLE_UNROLL
          for (int v = 0; v < kVectors; ++v) {
            if (!IsReal || v * kLanes % kRowAlignment == 0)
              prefetch(kernel + op.kernels.row_stride + (IsReal ? 1 : 2) * (x + v * kLanes));
            add_product(values[v].re, values[v].im, kernel, IsReal, x + v * kLanes, sums[v].re, sums[v].im);
          }
        }
        BIPOLE_UNROLL
        for (int v = 0; v < kVectors; ++v)
          store_pairs(op.out.row(trial, target, y, 2 * (x + v * kLanes)), sums[v].re, sums[v].im);
      });
    }
  };
  team.for_each(shared.out, divide_up(shared.out.height, kRows), std::size_t{1} * stride * shared.in.features,
                [&](int trial, int band, float* scratch) HWY_ATTR {
                  for (int y = band * kRows; y < std::min((band + 1) * kRows, shared.out.height); ++y)
                    shared.kernels.is_real ? sum_row.operator()<true>(trial, y, scratch)
                                           : sum_row.operator()<false>(trial, y, scratch);
                });
}

void launch(const op::Convolve& op, Team& team) {
  const FourierPlan &rows = FourierPlan::of(op.ring.width), &columns = FourierPlan::of(op.ring.height);
  const int bank = op.out.features / op.spectra.features;
  team.for_each(op.out, op.out.features, PlaneFourier::floats(op.ring),
                [&](int trial, int feature, float* scratch) {
                  const int kernel = op.kernels.present() ? feature % op.kernels.features : feature;
                  PlaneFourier(op.ring, rows, columns, scratch)
                      .inverse(plane_of(op.spectra, trial, feature / bank), plane_of(op.kernels, 0, kernel),
                               op.bands + 2 * kernel, op.first, plane_of(op.out, trial, feature),
                               outgrows_cache(op.out));
                });
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Transform)
BIPOLE_KERNEL(SumSpectra)
BIPOLE_KERNEL(Convolve)
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole {
namespace cpu {
HWY_EXPORT(dense_spectrum);
auto* best_dense_spectrum() { return HWY_DYNAMIC_DISPATCH(dense_spectrum); }
}  // namespace cpu

void half_spectrum(std::span<const float> plane, int width, int height, std::span<float> spectrum) {
  cpu::best_dense_spectrum()(plane, {width, height}, spectrum);
}
}  // namespace bipole
#endif
