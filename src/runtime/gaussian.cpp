#include "runtime/gaussian.h"

namespace bipole {

op::Filter gaussian_blur(const Field& in, const Field& out, double sigma, Workspace& workspace, Border border,
                         double cut) {
  const Taps taps = workspace.taps(design::gaussian(sigma, cut));
  return {.in = in, .out = out, .along_x = taps, .along_y = taps, .border = border};
}

op::Resample resample(const Field& in, const Field& out, const design::Matrix& rows,
                      const design::Matrix& columns, Workspace& workspace, op::Transfer transfer) {
  return {.in = in,
          .out = out,
          .rows = workspace.row_map(rows),
          .columns = workspace.column_map(columns),
          .transfer = transfer};
}

Gaussian::Gaussian(Method method, double sigma, const Shape& shape, Border border, Workspace& workspace,
                   double cut) {
  if (method == Method::kDirect && border == Border::kMirror) {
    const design::Kernel kernel = design::gaussian(sigma, cut);
    down_ = resample({}, {}, design::correlation(kernel, shape.height, border),
                     design::correlation(kernel, shape.width, border), workspace);
    return;
  }
  if (method == Method::kDirect) {
    direct_ = gaussian_blur({}, {}, sigma, workspace, border, cut);
    return;
  }
  const design::CoarseGrid rows = design::split_gaussian(sigma, cut, shape.height, border),
                           columns = design::split_gaussian(sigma, cut, shape.width, border);
  const Field coarse = workspace.field({static_cast<int>(columns.down.size()),
                                        static_cast<int>(rows.down.size()), shape.features, shape.trials});
  down_ = resample({}, coarse, rows.down, columns.down, workspace);
  up_ = resample(coarse, {}, rows.up, columns.up, workspace);
}

Program Gaussian::apply(const Field& in, const Field& out, bool rectifies) const {
  if (down_.rows.outputs == 0) {
    op::Filter direct = direct_;
    direct.in = in;
    direct.out = out;
    direct.rectifies = rectifies;
    return {direct};
  }
  op::Resample down = down_;
  down.in = in;
  down.transfer = rectifies ? op::Transfer::kRectify : op::Transfer::kLinear;
  if (!up_.in.present()) {
    down.out = out;
    return {down};
  }
  op::Resample up = up_;
  up.out = out;
  return {down, up};
}

}  // namespace bipole
