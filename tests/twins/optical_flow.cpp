#include <complex>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

using Point = std::complex<double>;
using Edges = op::PackEdges;

double decay(double d) { return std::pow(1 + std::min(d, 200.0) / 8, -8); }
double within(double squared, double limit) { return 1 / (1 + std::pow(std::min(squared / limit, 30.0), 4)); }
double dot(Point a, Point b) { return (a * std::conj(b)).real(); }

Point get_pair(const Field& field, Cell c) { return {get(field, c.with(0)), get(field, c.with(1))}; }
void put_pair(const Field& field, Cell c, Point value) {
  put(field, c.with(0), value.real());
  put(field, c.with(1), value.imag());
}

double exposure_of(const Field& change, Cell c) { return change.present() ? get(change, {c.t, 0, 0, 0}) : 0; }
bool is_faster(Point velocity, Point slow, double gap) {
  return std::norm(velocity) > std::norm(slow) && std::abs(velocity - slow) > gap;
}

double pack(Point edge) {
  return std::floor(edge.real() * Edges::kPackedUnit + 0.5) + edge.imag() / Edges::kPackedRange;
}

Point unpack(double packed) {
  const double whole = std::floor(packed + 0.5);
  return {whole / Edges::kPackedUnit, (packed - whole) * Edges::kPackedRange};
}

/// Pixel (x, y) of the site, which may lie in a neighbouring site.
Point edge(const Field& edges, Cell site, int x, int y) {
  const int column = std::clamp(site.x + (x >> 1), 0, edges.width / 2 - 1);
  const int row = std::clamp(site.y + (y >> 1), 0, edges.height / 2 - 1);
  return unpack(get(edges, {site.t, 0, 2 * row + (y & 1), 2 * column + (x & 1)}));
}

/// The same of what Warp has written.
Point moved_edge(const Field& moved, Cell site, int x, int y) {
  return unpack(get(moved, site.with(2 * (y & 1) + (x & 1)).moved(x >> 1, y >> 1)));
}

template <class Sample>
auto bilinear(Point at, const Sample& sample) {
  const int x = static_cast<int>(std::floor(at.real())), y = static_cast<int>(std::floor(at.imag()));
  const double a = at.real() - x, b = at.imag() - y;
  return (1 - b) * ((1 - a) * sample(x, y) + a * sample(x + 1, y)) +
         b * ((1 - a) * sample(x, y + 1) + a * sample(x + 1, y + 1));
}

struct Goal {
  Point pixel;
  bool inside;
  Goal(const Shape& sites, Cell c, Point velocity) {
    const Point wanted = 2.0 * Point(c.x, c.y) + velocity;
    pixel = {std::clamp(wanted.real(), 0.0, 2.0 * sites.width - 2),
             std::clamp(wanted.imag(), 0.0, 2.0 * sites.height - 2)};
    inside = std::abs((wanted - pixel).real()) < 0.5 && std::abs((wanted - pixel).imag()) < 0.5;
  }
  Point moved(const Field& edges, int trial, int phase) const {
    const int column = phase % 2, row = phase / 2;
    return bilinear(pixel + Point(column, row), [&](int x, int y) {
      return edge(edges, {trial, 0, 0, 0}, x, y);
    });
  }
};

/// The cell of a grid `size` times as coarse that holds a point.
Cell cell_at(int trial, Point point, double size) {
  return {trial, 0, static_cast<int>(std::floor((point.imag() + 0.5) / size)),
          static_cast<int>(std::floor((point.real() + 0.5) / size))};
}

std::vector<Point> candidates(const op::Hypotheses& list, Cell c) {
  std::vector<Point> all;
  const int r = list.reach;
  for (const Cell there : {c, c.moved(r, 0), c.moved(-r, 0), c.moved(0, r), c.moved(0, -r)})
    all.push_back(get_pair(list.velocity, there));
  if (list.searched.present()) all.push_back(get_pair(list.searched, c));
  if (list.predicted.present())
    all.push_back(get(list.predicted, c.with(2)) > list.kLeastConfidence ? get_pair(list.predicted, c)
                                                                         : all[0]);
  if (list.attending) all.emplace_back(list.attended_x, list.attended_y);
  return all;
}

double mismatch(const op::Match& op, Cell c, Point velocity) {
  const Goal goal(op.out, c, velocity);
  const double grey = bilinear(goal.pixel / 2.0, [&](int x, int y) {
    return get(op.second_grey, {c.t, 0, y, x});
  });
  double sum = op.grey_weight[c.t] * std::abs(grey - get(op.first_grey, c));
  for (int i = 0; i < 4; ++i)
    sum += std::norm(edge(op.first, c, i % 2, i / 2) - goal.moved(op.second, c.t, i)) / 4;
  return goal.inside ? sum : op.outside;
}

double median(Vector values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

}  // namespace

void run(const op::PackEdges& op) {
  for_cells(op.grey, [&](Cell c) {
    double grey = 0;
    for (int i = 0; i < 4; ++i) {
      const Cell pixel{c.t, 0, 2 * c.y + i / 2, 2 * c.x + i % 2};
      const Point g = get_pair(op.gradients, pixel) / std::sqrt(op.floor * op.floor + get(op.energy, pixel));
      const double limit = Edges::kLargest;
      put(op.out, pixel, pack({std::clamp(g.real(), -limit, limit), std::clamp(g.imag(), -limit, limit)}));
      grey += get(op.image, pixel) / 4;
    }
    put(op.grey, c, grey);
  });
}

void run(const op::Search& op) {
  for_cells(op.out.with_features(1), [&](Cell c) {
    double least = INFINITY;
    for (int dy = -op.radius; dy <= op.radius; ++dy) {
      for (int dx = -op.radius; dx <= op.radius; ++dx) {
        double sum = op.cost_of_speed * (std::abs(dx) + std::abs(dy));
        for_cells({3, 5, op.first.features}, [&](Cell w) {
          const Cell own = c.with(w.f).moved(op.margin() + 2 * w.x - 2, op.margin() + w.y - 2);
          sum += std::abs(get(op.first, own) - get(op.second, own.moved(dx, dy)));
        });
        if (sum < least) put_pair(op.out, c, 2.0 * Point(dx, dy));
        least = std::min(least, sum);
      }
    }
  });
}

void run(const op::Match& op) {
  const op::Hypotheses& list = op.hypotheses;
  for_cells(op.extent(), [&](Cell c) {
    const std::vector<Point> all = candidates(list, c);
    Vector activity;
    double total = 1e-12;
    for (const Point velocity : all) {
      const auto factor = [&](op::Modulation rule, double signal, Point centre) {
        return 1 + rule.gain[c.t] * signal * decay(std::norm(velocity - centre) / rule.width / rule.width);
      };
      double value = decay(op.sharpness[c.t] *
                           mismatch(op, c, std::abs(velocity - all[0]) > op.alike ? velocity : all[0]));
      if (list.predicted.present())
        value *= factor(op.feedback, get(list.predicted, c.with(2)), get_pair(list.predicted, c));
      if (list.attending)
        value *= factor(op.attention, op.attention_map.present() ? get(op.attention_map, c.with(0)) : 1,
                        all.back());
      total += activity.emplace_back(value);
    }
    for (int k = 0; k < std::ssize(all); ++k) put(op.out, c.with(k), std::pow(activity[k] / total, 2));
  });
}

void run(const op::GatedPool& op) {
  const auto index = [&](Cell c) {
    return ((c.t * op.in.features + c.f) * op.in.height + c.y) * op.in.width + c.x;
  };
  Vector values(op.in.cells());
  for_cells(op.in, [&](Cell c) { values[index(c)] = get(op.in, c); });
  for (int pass = 0; pass < 2 * op.octaves; ++pass) {
    const Vector before = values;
    for_cells(op.in, [&](Cell c) {
      double sum = before[index(c)], total = 1;
      for (const int offset : {-(1 << pass / 2), 1 << pass / 2}) {
        const Cell there = pass % 2 == 0 ? c.moved(offset, 0) : c.moved(0, offset);
        if (there.x < 0 || there.y < 0 || there.x >= op.in.width || there.y >= op.in.height) continue;
        const Point jump =
            op.velocity.present() ? get_pair(op.velocity, c) - get_pair(op.velocity, there) : 0;
        const double weight = decay(op.grey_gate * std::abs(get(op.grey, c) - get(op.grey, there)) +
                                    op.velocity_gate * (std::abs(jump.real()) + std::abs(jump.imag())));
        sum += weight * before[index(there)];
        total += weight;
      }
      values[index(c)] = sum / total;
    });
  }
  for_cells(op.out, [&](Cell c) { put(op.out, c, values[index(c)]); });
}

void run(const op::Select& op) {
  for_cells(op.extent(), [&](Cell c) {
    Vector activity(op.hypotheses.count());
    for (int k = 0; k < std::ssize(activity); ++k)
      activity[k] = get(op.activity, c.with(k)) * (k == 0 ? op.hysteresis : 1);
    put_pair(op.out, c, candidates(op.hypotheses, c)[std::ranges::max_element(activity) - activity.begin()]);
  });
}

void run(const op::Warp& op) {
  for_cells(op.out, [&](Cell c) {
    put(op.out, c, pack(Goal(op.out, c, get_pair(op.velocity, c)).moved(op.second, c.t, c.f)));
  });
}

void run(const op::Paraboloid& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point velocity = get_pair(op.velocity, c);
    const Goal goal(op.out, c, velocity);
    const Point sampled = goal.pixel - 2.0 * Point(c.x, c.y);
    const auto mean = [&](int x, int y) {
      return (edge(op.first, c, x, y) + moved_edge(op.moved, c, x, y)) / 2.0;
    };
    const double damping = op.damping + op.exposure_damping * std::abs(exposure_of(op.exposure, c));
    Vector terms{damping, 0, damping, damping * velocity.real(), damping * velocity.imag(), 1};
    double misfit = 0;
    for (int i = 0; i < 4 && goal.inside; ++i) {
      const int x = i % 2, y = i / 2;
      const Point jx = (mean(x + 1, y) - mean(x - 1, y)) / 2.0, jy = (mean(x, y + 1) - mean(x, y - 1)) / 2.0;
      const Point error = edge(op.first, c, x, y) - moved_edge(op.moved, c, x, y);
      const Point target = error + jx * sampled.real() + jy * sampled.imag();
      const Vector parts{dot(jx, jx), dot(jx, jy), dot(jy, jy), dot(jx, target), dot(jy, target)};
      for (int k = 0; k < 5; ++k) terms[k] += parts[k] / 4;
      misfit += std::norm(error) / 4;
    }
    for (int k = 0; k < 6; ++k)
      put(op.out, c.with(k), terms[k] * (goal.inside ? op.noise / (op.noise + misfit) : 1e-3));
  });
}

void run(const op::Vertex& op) {
  for_cells(op.extent(), [&](Cell c) {
    const auto t = [&](int k) { return get(op.terms, c.with(k)); };
    const double determinant = t(0) * t(2) - t(1) * t(1);
    Point vertex = Point(t(2) * t(3) - t(1) * t(4), t(0) * t(4) - t(1) * t(3)) / determinant;
    if (const Point from = op.start.present() ? get_pair(op.start, c) : vertex;
        op.start.present() && std::abs(vertex - from) > op.longest_step)
      vertex = from + std::polar(double{op.longest_step}, std::arg(vertex - from));
    put_pair(op.out, c, vertex);
    if (op.out.features == 2) return;
    put(op.out, c.with(2), t(5));
    put(op.out, c.with(3), op.variance_gain[c.t] * std::pow(1.001 - t(5), 2) * (t(0) + t(2)) / determinant);
  });
}

void run(const op::SlowVote& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point velocity = get_pair(op.velocity, c), slow = get_pair(op.slow, c) * double{op.slow_sign};
    const Goal fast_goal(op.out, c, velocity), slow_goal(op.out, c, slow);
    const auto quality = [&](const Goal* goal) {
      double misfit = 0;
      for (int i = 0; i < 4; ++i)
        misfit += std::norm(edge(op.first, c, i % 2, i / 2) -
                            (goal != nullptr ? goal->moved(op.second, c.t, i) : 0)) /
                  4;
      return op.noise / (op.noise + misfit);
    };
    const double lead = fast_goal.inside ? quality(&slow_goal) - quality(&fast_goal) : 0;
    const double gap = std::abs(velocity - slow), gain = quality(&slow_goal) - quality(nullptr);
    const double vote = lead + op.preference * std::clamp(gap, 1.0, 3.0) * gain +
                        op.exposure_preference * std::abs(exposure_of(op.exposure, c)) * quality(nullptr);
    put(op.out, c, slow_goal.inside && is_faster(velocity, slow, op.least_gap) ? vote : 0);
    put(op.out, c.with(1), gap < op.least_gap && std::abs(slow) > op.least_gap ? std::max(gain, 0.0) : 0);
    put(op.out, c.with(2), std::pow(quality(nullptr), 8));
  });
}

void run(const op::TakeSlower& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point slow = get_pair(op.slow, c) * double{op.slow_sign};
    const bool wins = get(op.pooled, c) > op.reluctance * get(op.blankness, c) * get(op.pooled, c.with(1));
    const Point own = get_pair(op.velocity, c);
    put_pair(op.out, c, wins && is_faster(own, slow, op.least_gap) ? slow : own);
  });
}

void run(const op::ExposureChange& op) {
  for_cells(op.extent(), [&](Cell c) {
    const double estimate = exposure_of(op.estimate, c), earlier = get(op.earlier, c);
    const double beside = (get(op.later, c) - earlier) / (std::abs(earlier) + op.floor) - estimate;
    put(op.out, c,
        op.agreement > 0
            ? estimate * decay(std::pow(beside * beside / (std::pow(op.agreement * estimate, 2) + 1e-9), 2))
            : estimate + std::clamp<double>(beside, -op.longest_step, op.longest_step));
  });
}

void run(const op::Expose& op) {
  for_cells(op.extent(), [&](Cell c) {
    put(op.out, c, get(op.grey, c) + exposure_of(op.change, c) * (get(op.grey, c) + op.floor));
  });
}

void run(const op::EdgeEnergy& op) {
  for_cells(op.extent(), [&](Cell c) {
    double sum = 0;
    for (int i = 0; i < 4; ++i)
      sum += std::norm(edge(op.first, c, i % 2, i / 2)) + std::norm(edge(op.second, c, i % 2, i / 2));
    put(op.out, c, sum / 8);
  });
}

void run(const op::Confidence& op) {
  for_cells(op.extent(), [&](Cell c) {
    const double deviation = std::abs(get_pair(op.state, c) - get_pair(op.around, c));
    put(op.out, c,
        get(op.state, c.with(2)) / (1 + op.half_energy / get(op.around, c.with(2))) /
            (1 + deviation / op.half_deviation));
  });
}

void run(const op::Median& op) {
  for_cells(op.out, [&](Cell c) {
    std::vector<Vector> rows(5);
    for_cells({5, 5}, [&](Cell w) { rows[w.y].push_back(get(op.in, c.moved(w.x - 2, w.y - 2))); });
    put(op.out, c,
        median({median(rows[0]), median(rows[1]), median(rows[2]), median(rows[3]), median(rows[4])}));
  });
}

void run(const op::Visibility& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point velocity = get_pair(op.velocity, c);
    const Goal goal(op.velocity, c, velocity);
    const Point back =
        get_pair(op.backward, cell_at(c.t, goal.pixel / 2.0, op.backward_cell)) * double{op.backward_cell};
    const double limit = std::pow(op.tolerance, 2) + std::pow(op.relative_tolerance * std::abs(velocity), 2);
    const double seen = goal.inside ? within(std::norm(velocity + back), limit) : op.leaving;
    put_pair(op.out, c, seen * velocity);
    put(op.out, c.with(2), seen);
  });
}

void run(const op::FillIn& op) {
  for_cells(op.extent(), [&](Cell c) {
    const double own = std::min(1.0, 2 * get(op.visibility, c));
    put_pair(op.out, c,
             own * get_pair(op.velocity, c) + (1 - own) * get_pair(op.pooled, c) / get(op.pooled, c.with(2)));
  });
}

void run(const op::Predict& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point here(c.x, c.y);
    const Point back = op.backward.present() ? get_pair(op.backward, cell_at(c.t, here, op.backward_cell)) *
                                                   double{op.backward_cell}
                                             : 0;
    const Cell origin = cell_at(c.t, here + back / 2.0, op.state_cell);
    const Point velocity = get_pair(op.state, origin) * double{op.state_cell};
    put_pair(op.out, c, velocity);
    const double carried =
        op.backward.present() ? within(std::norm(velocity + back), std::pow(op.tolerance, 2)) : 1;
    put(op.out, c.with(2), carried * get(op.state, origin.with(2)));
    if (op.out.features > 3) put(op.out, c.with(3), get(op.state, origin.with(3)));
  });
}

void run(const op::KalmanUpdate& op) {
  for_cells(op.extent(), [&](Cell c) {
    const Point measured = get_pair(op.velocity, c),
                surprise = op.predicted.present() ? get_pair(op.predicted, c) - measured : 0;
    const double variance = get(op.quality, c.with(1));
    double share = 0;
    if (op.predicted.present()) {
      const double spread = variance + get(op.predicted, c.with(3)) + std::pow(op.drift, 2) +
                            std::pow(op.relative_drift * std::abs(measured), 2);
      share = within(std::norm(surprise), op.gate * spread) / (1 + 0.02 / get(op.predicted, c.with(2))) *
              variance / spread;
    }
    put_pair(op.state, c, measured + share * surprise);
    put(op.state, c.with(2), get(op.quality, c) * get(op.visibility, c));
    put(op.state, c.with(3), variance * (1 - share));
  });
}

}  // namespace bipole::twin
