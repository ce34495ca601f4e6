#include "experiments/stimuli/noise_texture.h"

#include <array>

#include "runtime/design.h"

namespace bipole::stimuli {

NoiseTexture::NoiseTexture(int size, double sigma, Random& random)
    : size_(size), texels_(std::size_t{1} * size * size) {
  for (double& texel : texels_) texel = random.normal();
  const design::Matrix blur = design::correlation(design::gaussian(sigma), size, Border::kWrap);
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> turned(texels_.size());
    for (int y = 0; y < size; ++y) {
      for (const auto& [source, weight] : blur[y]) {
        for (int x = 0; x < size; ++x) turned[x * size + y] += weight * texels_[source * size + x];
      }
    }
    texels_ = std::move(turned);
  }
  const double power = std::inner_product(texels_.begin(), texels_.end(), texels_.begin(), 0.0) / size / size;
  for (double& texel : texels_) texel /= std::sqrt(power);
}

double NoiseTexture::operator()(double x, double y) const {
  const double left = std::floor(x), top = std::floor(y);
  std::array<double, 4> weight{};
  std::array<int, 4> column{};
  for (int i = 0; i < 4; ++i) {
    weight[i] = design::catmull_rom(x - left + 1 - i);
    column[i] = fold(static_cast<int>(left) - 1 + i, size_, Border::kWrap);
  }
  double sum = 0;
  for (int j = 0; j < 4; ++j) {
    const double* row =
        &texels_[std::size_t{1} * fold(static_cast<int>(top) - 1 + j, size_, Border::kWrap) * size_];
    double along = 0;
    for (int i = 0; i < 4; ++i) along += weight[i] * row[column[i]];
    sum += design::catmull_rom(y - top + 1 - j) * along;
  }
  return sum;
}

}  // namespace bipole::stimuli
