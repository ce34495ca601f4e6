#include "bipole/convolution.h"

#include "language/checks.h"
#include "runtime/filter_bank.h"
#include "runtime/gaussian.h"
#include "runtime/limits.h"
#include "runtime/memory_plan.h"

namespace bipole {
namespace {

using Wire = std::function<Program(const Field& in, const Field& out, Workspace&)>;

/// Runs `wire` once, from the planes to `bank` times as many.
Array apply(const Array& planes, int bank, const Resources& resources, const Wire& wire) {
  check_array("the planes", planes);
  if (planes.shape.size() < 2) throw InputError("the planes need two axes or more");
  const int width = planes.shape.back(), height = planes.shape.rbegin()[1];
  check_frame_size("the planes", width, height);
  const std::size_t count = planes.values.size() / width / height;
  check_within("the number of output planes", 1.0 * static_cast<double>(count) * bank, 1, 1e8);
  const Shape shape{width, height, static_cast<int>(count)};
  std::unique_ptr<Backend> backend = make_backend(resources);
  Field in, out;
  Routine step;
  const auto build = [&](Workspace& workspace) {
    in = workspace.field(shape);
    out = workspace.field(shape.with_features(bank * shape.features));
    step = workspace.add(wire(in, out, workspace));
    workspace.commit();
  };
  plan_with_fallback(backend, [&] {
    Workspace plan(*backend, Workspace::Mode::kPlan);
    build(plan);
    require_memory("the convolution", plan.bytes(), out.cells() * sizeof(float), resources.max_memory,
                   *backend, "give it fewer planes");
  });
  Workspace workspace(*backend, Workspace::Mode::kAllocate);
  build(workspace);
  backend->upload(in, planes.values.data());
  workspace.run(step);
  Array result({out.features, height, width});
  backend->download(out, result.values.data());
  result.shape = planes.shape;
  return result;
}

std::vector<design::Kernel2d> to_stencils(const Array& kernels) {
  check_kernels(kernels);
  const std::vector<int>& shape = kernels.shape;
  std::vector<design::Kernel2d> bank(shape[0]);
  const float* weight = kernels.values.data();
  for (design::Kernel2d& kernel : bank) {
    for (int i = 0; i < shape[1] * shape[2]; ++i, ++weight) {
      if (*weight != 0) kernel.push_back({i % shape[2] - shape[2] / 2, i / shape[2] - shape[1] / 2, *weight});
    }
  }
  return bank;
}

}  // namespace

Array gaussian(const Array& planes, double sigma, Border border, const Resources& resources) {
  check_sigma(sigma);
  return apply(planes, 1, resources, [&](const Field& in, const Field& out, Workspace& workspace) {
    return Gaussian(sigma, in, border, workspace).apply(in, out);
  });
}

Array correlate(const Array& planes, const Array& kernels, Border border, const Resources& resources) {
  const std::vector<design::Kernel2d> bank = to_stencils(kernels);
  Array result = apply(
      planes, kernels.shape[0], resources, [&](const Field& in, const Field& out, Workspace& workspace) {
        return FilterBank(FilterBank::choose(bank), bank, in, kernels.shape[0], border, workspace)
            .apply(in, out);
      });
  result.shape.insert(result.shape.end() - 2, kernels.shape[0]);
  return result;
}

}  // namespace bipole
