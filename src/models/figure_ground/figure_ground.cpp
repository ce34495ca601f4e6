#include "models/figure_ground/figure_ground.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "models/figure_ground/cortex.h"
#include "stimuli/two_bars_layout.h"

namespace bipole::figure_ground {
namespace {

const Parameters& checked(const Parameters& p, const Shape& input) {
  const int size = p.integer("size");
  if (input.width != size || input.height != size) {
    throw InputError(fmt::format(
        "figure-ground is set for a display of {0}x{0}, but the frames are {1}x{2}; choose the preset "
        "of the figure, or set 'size', 'length' and 'radius'",
        size, input.width, input.height));
  }
  if (kFrameSteps % loop_steps(p) != 0 || p.integer("steps") % loop_steps(p) != 0) {
    throw InputError("parameters 'substeps' times 'bipole_period' must divide both 40 and 'steps'");
  }
  // A decision cell's fastest decay: leak, rival and reset, and its excitation when it has committed. The
  // midpoint rule is stable up to twice the inverse.
  const double fastest_decay = (1 + 5 + 30) + (43 + p.real("lip.gain"));
  if (const double shortest = kStepMs * fastest_decay / 2; p.real("lip.tau") < shortest) {
    throw InputError(
        fmt::format("parameter 'lip.tau' must be at least {:.4g} ms with this 'lip.gain', or the race's step "
                    "of {} ms is unstable",
                    shortest, kStepMs));
  }
  return p;
}

class FigureGround final : public Network {
 public:
  FigureGround(const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        p_(checked(parameters, input)),
        substeps_(p_.integer("substeps")),
        shown_(workspace.field(input.with_features(2))),
        clock_(workspace.field({1, 1, 1, input.trials})),
        cortex_(p_, clock_, noise(op::Stream::kStart, input.trials), workspace) {
    input_field_ = workspace.input(input);
    const op::Mix show{.in = input_field_, .out = shown_.slice(0), .weights = workspace.table<float>({1})};
    const op::Mix age{.in = shown_.slice(0), .out = shown_.slice(1), .weights = show.weights};
    const Field retina = workspace.field(shown_);
    const op::Retina adapt{.frames = shown_,
                           .state = workspace.field(input.with_features(4)),
                           .out = retina,
                           .step = 0,
                           .gate_depletion = single(p_, "gate_c")};
    const Program front = wire_front(adapt), probes = wire_probes();
    Program moving, still;
    for (int i = 0; i < p_.integer("bipole_period"); ++i) {
      const Program cortex = cortex_.step(i == 0) +
                             Program{op::Tick{.clock = clock_, .steps = static_cast<float>(substeps_)}} +
                             probes;
      moving += front + cortex;
      still += cortex;
    }
    first_frame_ = workspace.add(
        Program{show, age, adapt, op::Fill{.out = clock_, .value = 0}, op::Fill{.out = traces_, .value = 0}} +
        cortex_.start() + probes);
    next_frame_ = workspace.add({age, show});
    hold_ = workspace.add({age});
    settle_ = workspace.add({op::Fill{.out = cortex_.motion, .value = 0}});
    moving_ = workspace.add(moving);
    still_ = workspace.add(still);
    state_ = cortex_.state();
    state_.insert(state_.end(), {shown_, adapt.state, clock_, traces_});
    if (input.attention) place_attention_ = workspace.add({cortex_.attend_to(attention_map_)});
    add_outputs();
  }

  void reset() override { frames_ = 0; }

  /// The frame before is first left on until its 40 steps are over.
  bool step(const float* frame) override {
    if (frames_ > 0 && since_frame_ < kFrameSteps) iterate((kFrameSteps - since_frame_) / loop_steps(p_));
    upload(frame);
    workspace_.run(frames_ == 0 ? first_frame_ : next_frame_);
    ++frames_;
    since_frame_ = 0;
    is_settled_ = false;
    iterate(1);
    return true;
  }

  void iterate(int loops) override {
    const int settled = settled_from();
    while (loops > 0 && since_frame_ < settled && !is_settled_) {
      if (since_frame_ == kFrameSteps) workspace_.run(hold_);
      const int until = since_frame_ < kFrameSteps ? kFrameSteps : settled;
      const int count = std::min(loops, (until - since_frame_) / loop_steps(p_));
      workspace_.run(moving_, count);
      since_frame_ += count * loop_steps(p_);
      loops -= count;
    }
    if (loops == 0) return;
    if (!is_settled_) workspace_.run(settle_);
    is_settled_ = true;
    workspace_.run(still_, loops);
  }

  std::optional<Divergence> divergence() override {
    if (workspace_.backend().summarize(cortex_.alarms).largest == 0) return std::nullopt;
    std::vector<float> alarms(cortex_.alarms.cells());
    workspace_.backend().download(cortex_.alarms, alarms.data());
    const auto first =
        std::ranges::min_element(alarms, {}, [](float alarm) { return alarm > 0 ? alarm : INFINITY; });
    return Divergence{cortex_.areas[(first - alarms.begin()) % Cortex::kAreas].name,
                      static_cast<std::int64_t>(*first) - 1};
  }

  void take_over(Network& earlier) override {
    const auto& theirs = static_cast<const FigureGround&>(earlier);
    if (loop_steps(theirs.p_) != loop_steps(p_))
      throw InputError("the length of a loop cannot change; make a new model");
    Network::take_over(earlier);
    since_frame_ = theirs.since_frame_;
    is_settled_ = theirs.is_settled_;
  }

 private:
  /// Once both retinas have settled on the last frame, the motion signal is zero and they can rest.
  int settled_from() const {
    // At the paper's time unit the slowest rate, the gate's 16, leaves e^-11 of a change after this many
    // steps.
    constexpr double kStepsToSettle = 46;
    constexpr double kPaperTau = 25;
    const auto steps = static_cast<int>(std::ceil(kStepsToSettle * p_.real("tau") / kPaperTau));
    return round_up(2 * kFrameSteps + steps, loop_steps(p_));
  }

  op::NoiseSource noise(op::Stream stream, int trials) {
    return {.trial_numbers = trial_numbers(trials),
            .seed = static_cast<std::uint32_t>(p_.integer("seed")),
            .stream = stream};
  }

  /// The motion signal, averaged over one step of the cortex.
  Program wire_front(op::Retina retina) {
    retina.step = static_cast<float>(kStepMs / p_.real("tau"));
    const Shape directions = shown_.with_features(cortex_.motion.features);
    const bool coarse = cortex_.motion.width != directions.width;
    const Field matches = workspace_.field(directions), pooled = workspace_.field(directions);
    const Field signal = coarse ? workspace_.field(directions) : cortex_.motion;
    const op::Filter pool = gaussian_blur(matches, pooled, 2, workspace_);
    Program program;
    for (int i = 0; i < substeps_; ++i) {
      program += {
          retina,
          op::MatchDirections{.retina = retina.out, .out = matches, .sigma = single(p_, "match_sigma")}, pool,
          op::Normalise{.in = pooled,
                        .out = signal,
                        .floor = 0.001F,
                        .keep = i == 0 ? 0.0F : 1.0F,
                        .share = 1.0F / static_cast<float>(substeps_)}};
    }
    if (coarse) program.emplace_back(resize(signal, cortex_.motion, workspace_));
    return program;
  }

  /// The mean over 9×9 display pixels round each site.
  op::Probe probe(Cortex::Name name, const std::vector<TwoBars::Site>& sites, const Field& traces) {
    constexpr int kSide = 9;
    const Field& total = cortex_.areas[name].stage.total;
    const int size = p_.integer("size");
    const design::Matrix window =
        design::product(design::correlation(design::Kernel(kSide, 1.0 / kSide), size, Border::kRepeat),
                        design::bilinear(size, total.width));
    std::size_t most = 0;
    for (const auto& [x, y] : sites) {
      if (x < 0 || y < 0 || x >= size)
        throw InputError("parameters 'length' and 'radius' put a probe outside the display");
      most = std::max(most, window[x].size() * window[y].size());
    }
    const int taps = round_up(static_cast<int>(most), kRowAlignment);
    std::vector<float> offsets(sites.size() * taps), weights(offsets.size());
    for (std::size_t i = 0; i < sites.size(); ++i) {
      std::size_t tap = i * taps;
      for (const auto& [y, down] : window[sites[i].y]) {
        for (const auto& [x, across] : window[sites[i].x]) {
          offsets[tap] = static_cast<float>(y * total.row_stride + x);
          weights[tap++] = static_cast<float>(down * across);
        }
      }
    }
    return {.area = total,
            .traces = traces,
            .clock = clock_,
            .offsets = workspace_.table(offsets),
            .weights = workspace_.table(weights),
            .taps = taps,
            .steps_per_sample = substeps_};
  }

  Program wire_probes() {
    const auto [target, distractor, background, mirror] =
        TwoBars{p_.integer("size"), p_.real("length"), p_.real("radius")}.sites();
    traces_ = workspace_.field({p_.integer("steps") / substeps_, 1, 7, clock_.trials});
    return {probe(Cortex::kV1, {target, distractor, background}, traces_.slice(0, 3)),
            probe(Cortex::kMst, {mirror, distractor}, traces_.slice(3, 2)),
            probe(Cortex::kV4, {mirror, distractor}, traces_.slice(5, 2))};
  }

  void add_outputs() {
    for (const Cortex::Area& area : cortex_.areas) {
      // Between steps the midpoint's memory is free.
      const Field out = area.variable(2, 1);
      add_output(area.name, out, {area.stage.channels == 4 ? "direction" : "orientation"},
                 {area.stage.channels}, 1.0 * p_.integer("size") / area.side(),
                 workspace_.add({rectified(area.variable(2), out, workspace_)}));
    }
    op::Race race{.probes = traces_.slice(3, 4),
                  .steps_per_sample = substeps_,
                  .out = workspace_.field({p_.integer("lip.samples"), 1, op::Race::kPlanes, clock_.trials}),
                  .source = noise(op::Stream::kDecision, clock_.trials),
                  .steps = p_.integer("lip.steps"),
                  .deadline = static_cast<int>(std::ceil(p_.real("lip.deadline") / kStepMs)),
                  .step = static_cast<float>(kStepMs / p_.real("lip.tau")),
                  .gain = single(p_, "lip.gain"),
                  .noise = single(p_, "lip.noise"),
                  .start_noise = single(p_, "start_noise"),
                  .commit = single(p_, "lip.commit"),
                  .saccade = single(p_, "lip.saccade")};
    const auto add_rows = [&](const std::string& name, const Field& field, std::vector<std::string> axes,
                              std::optional<Routine> prepare) {
      readables_.push_back({{name, std::move(axes), {field.features, field.width}, 0}, field, prepare});
    };
    add_rows("traces", traces_.slice(0, 3), {"target, distractor, background", "cortical step"}, {});
    add_rows("decision", race.out, {"choice, step, forced", "sample"}, workspace_.add({race}));
    race.trace = workspace_.field({race.steps, 1, 2, clock_.trials});
    add_rows("lip", race.trace, {"target, distractor", "step"}, workspace_.add({race}));
  }

  Parameters p_;
  int substeps_;
  Field shown_, clock_, traces_;
  Cortex cortex_;
  Routine first_frame_, next_frame_, hold_, settle_, moving_, still_;
  int since_frame_ = 0;  // steps, until the retina has settled
  bool is_settled_ = false;
};

}  // namespace

std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<FigureGround>(parameters, input, workspace);
}

}  // namespace bipole::figure_ground
