#pragma once

#include <array>

#include "engine/filter_bank.h"
#include "models/stages.h"

namespace bipole::figure_ground {

/// The five areas and their links, as one system of differential equations.
class Cortex {
 public:
  enum Name { kV1, kMt, kMst, kV2, kV4, kAreas };

  struct Area {
    std::string name;
    op::AreaStage stage;
    std::array<Field, 2> states;  ///< at the start of a step, and at its midpoint

    int side() const { return stage.total.width; }
    /// 0 to 3 are x1, x2, x3 and y.
    Field variable(int index, int moment = 0) const {
      return states[moment].slice(index * stage.channels, stage.channels);
    }
  };

  Cortex(const Parameters& p, const Field& clock, const op::NoiseSource& noise, Workspace& workspace);

  /// Draws the first activity.
  Program start();
  /// One midpoint step. The bipoles are costly and slow to change: they are evaluated at most at the
  /// midpoint.
  Program step(bool with_bipoles);

  /// Puts a map of the display in the place of V4's spot of attention.
  op::Resample attend_to(const Field& map);
  /// What one step leaves for the next.
  std::vector<Field> state() const;

  std::array<Area, kAreas> areas;
  Field motion;  ///< V1's input, held during a step
  Field alarms;  ///< of each area

 private:
  void add_area(Name name, int channels, const Field& total);
  void add_links();
  Program evaluate(int moment, float step, bool with_bipoles);
  Program bipoles(int moment) const;
  /// Blurs by `before` on the source's grid, resamples, and blurs by `after`.
  op::Resample link(const Field& in, const Field& out, double before, double after, op::Transfer transfer,
                    double gain = 1);
  Field field(Name name, int features);

  const Parameters& p_;
  Workspace& workspace_;
  Field clock_;
  op::NoiseSource noise_;
  Field both_totals_, summed_totals_, pooled_v1_;
  std::optional<FilterBank> v2_lobes_, v4_lobes_;
};

/// A list parameter that must have `count` numbers.
const Parameters::List& numbers(const Parameters& p, const std::string& key, std::size_t count);

}  // namespace bipole::figure_ground
