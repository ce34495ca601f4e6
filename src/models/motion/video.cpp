// The model for natural video. docs/models/motion.md says which parts are the paper's.
#include <algorithm>

#include "models/motion/motion.h"
#include "models/motion/pyramid.h"

namespace bipole::motion {
namespace {

enum Direction { kForward, kBackward };

class Video final : public Network {
 public:
  Video(const Parameters& parameters, const Input& input, Workspace& workspace)
      : Network(input, workspace),
        p_(parameters),
        input_(input, p_.real("scale"), workspace),
        pyramid_(p_, input_.image, workspace) {
    require_attended_velocity(p_, input);
    const bool feedback = p_.flag("feedback") && link_scale(p_, "mt", "v1") > 0;
    Program spread_attention;
    for (const Pyramid::Level& level : pyramid_.levels) {
      const auto field = [&](int planes) { return workspace.field(level.sites.with_features(planes)); };
      const bool finest = sites_.empty();
      const bool is_predicted = feedback && std::ssize(sites_) < p_.integer("feedback_levels");
      sites_.push_back({{field(2), finest ? Field{} : field(2)},
                        is_predicted ? field(finest ? op::kSitePlanes : op::kVariance) : Field{},
                        level.search_radius > 0 ? field(2) : Field{},
                        input.attention ? field(1) : Field{},
                        level.cell > 1 && p_.integer("slow_steps") > 0 ? field(2) : Field{}});
      if (input.attention)
        spread_attention.emplace_back(resize(attention_map_, sites_.back().attention, workspace));
      for (const Pyramid::View& view : level.frames)
        state_.insert(state_.end(), {view.edges, view.grey, view.search});
    }
    const Shape finest = pyramid_.levels[0].sites;
    mt_ = workspace.field(finest.with_features(op::kSitePlanes));
    spare_ = workspace.field(finest.with_features(op::kSitePlanes));
    state_.insert(state_.end(), {mt_, sites_[1].velocity[kBackward]});
    exposure_ = workspace.field({1, 1, 1, input.trials});
    place_attention_ = workspace.add(spread_attention);
    first_frame_ = workspace.add(input_.program + pyramid_.programs[0]);
    first_pair_ = workspace.add(input_.program + pyramid_.programs[1] + wire_loop(1, Memory::kNone, true));
    for (int latest = 0; latest < 2; ++latest) {
      next_frame_[latest] =
          workspace.add(input_.program + pyramid_.programs[latest] +
                        wire_loop(latest, feedback ? Memory::kLastFrame : Memory::kNone, true));
      same_pair_[latest] =
          workspace.add(wire_loop(latest, feedback ? Memory::kLastLoop : Memory::kNone, false));
    }
    const Field velocity = mt_.slice(0, 2);
    probes_ = FiniteCheck({{.name = "mt", .field = velocity}}, workspace);
    const double cell = 2 * pyramid_.levels[0].cell;
    input_field_ = input_.uploaded;
    add_output("mt", mt_, {"vx, vy, confidence, variance"}, {op::kSitePlanes}, cell * input_.spacing);
    const Field confidence = workspace.field(input);
    add_output("confidence", confidence, {}, {}, 1, workspace.add(wire_confidence(confidence)));
    readables_.push_back(flow_output(velocity, cell, cell / 2, input_, workspace));
  }

  void reset() override { frames_ = 0; }

  bool step(const FrameView& frame) override {
    upload(frame);
    workspace_.run(frames_ == 0 ? first_frame_ : frames_ == 1 ? first_pair_ : next_frame_[frames_ % 2]);
    return ++frames_ > 1;
  }

  void iterate(int loops) override { workspace_.run(same_pair_[(frames_ - 1) % 2], loops); }

  State state() override {
    State all = Network::state();
    all.of_this_frame = {exposure_};
    return all;
  }

 private:
  /// Where the feedback comes from.
  enum class Memory { kNone, kLastFrame, kLastLoop };

  struct Sites {
    std::array<Field, 2> velocity;  // the finest level has no backward one
    Field predicted, searched, attention, slow;
  };

  /// One direction at one level.
  struct Pass {
    int level;
    Pyramid::View first, second;
    Field velocity, predicted;
  };

  Program wire_loop(int latest, Memory memory, bool is_new_pair) {
    program_.clear();
    if (is_new_pair) program_.emplace_back(op::Fill{.out = exposure_});
    const int count = static_cast<int>(sites_.size());
    for (int level = 0; level < count && memory != Memory::kNone; ++level) predict(level, memory);
    for (int level = count - 1; level >= 0; --level) {
      const auto& frames = pyramid_.levels[level].frames;
      std::vector<Pass> passes{{level, frames[1 - latest], frames[latest], sites_[level].velocity[kForward],
                                memory == Memory::kNone ? Field{} : sites_[level].predicted}};
      if (level > 0)
        passes.push_back({level, frames[latest], frames[1 - latest], sites_[level].velocity[kBackward], {}});
      for (int direction = 0; direction < std::ssize(passes); ++direction) {
        inherit(level, direction);
        find_motions(passes[direction], direction);
        if (level > 0) refine(passes[direction], p_.integer("refinements"));
      }
      prefer_slow_matches(passes);
      for (int direction = 0; direction < std::ssize(passes) && level > 0; ++direction) {
        fill_hidden(passes[direction], passes[1 - direction].velocity);
      }
      if (is_new_pair && p_.flag("matches_exposure") && level == exposure_level())
        match_exposure(passes[kForward], latest);
      if (level == 0) finish(passes[kForward], memory);
    }
    return program_;
  }

  float cell(int level) const { return pyramid_.levels[level].cell; }
  /// One of two temporary fields, of up to eight planes each.
  Field temporary(int level, int which, int planes) const {
    return Workspace::reuse(pyramid_.room, pyramid_.levels[level].sites.with_features(16))
        .slice(8 * which, planes);
  }
  Field spare(int level, int planes) const {
    return Workspace::reuse(spare_, pyramid_.levels[level].sites.with_features(planes));
  }

  void predict(int level, Memory memory) {
    if (!sites_[level].predicted.present()) return;
    program_.emplace_back(
        op::Predict{.state = mt_,
                    .backward = memory == Memory::kLastFrame ? sites_[1].velocity[kBackward] : Field{},
                    .out = sites_[level].predicted,
                    .state_cell = cell(0) / cell(level),
                    .backward_cell = cell(1) / cell(level),
                    .tolerance = as_float(p_, "feedback_tolerance")});
  }

  /// A level starts from the one above it.
  void inherit(int level, int direction) {
    const Field& velocity = sites_[level].velocity[direction];
    if (level + 1 == std::ssize(sites_)) return program_.push_back(op::Fill{.out = velocity, .value = 0});
    const Field& coarse = sites_[level + 1].velocity[direction];
    program_.emplace_back(resample(
        coarse, velocity, design::scaled(design::interpolation(velocity.height, coarse.height, 0.5), 2),
        design::interpolation(velocity.width, coarse.width, 0.5), workspace_));
  }

  /// Pools temporary 0 into temporary 1, which it returns.
  Field pool(const Pass& pass, int planes, int octaves, const std::string& grey_gate,
             const Field& velocity = {}) {
    const Field pooled = temporary(pass.level, 1, planes);
    program_.emplace_back(op::GatedPool{.in = temporary(pass.level, 0, planes),
                                        .out = pooled,
                                        .grey = pass.first.grey,
                                        .velocity = velocity,
                                        .octaves = octaves,
                                        .grey_gate = 1 / as_float(p_, grey_gate),
                                        .velocity_gate = 1 / as_float(p_, "gate_motion")});
    return pooled;
  }

  void find_motions(const Pass& pass, int direction) {
    op::Hypotheses list{
        .velocity = pass.velocity, .searched = sites_[pass.level].searched, .predicted = pass.predicted};
    if (list.searched.present()) {
      program_.emplace_back(op::Search{.first = pass.first.search,
                                       .second = pass.second.search,
                                       .out = list.searched,
                                       .radius = pyramid_.levels[pass.level].search_radius,
                                       .cost_of_speed = as_float(p_, "search_penalty")});
    }
    const auto pixels = static_cast<float>(input_.spacing) * cell(pass.level);
    if (const Parameters::List& attended = attended_velocity(p_); !attended.empty()) {
      const double gain = (direction == kForward ? 1 : -1) / pixels;
      list.attending = true;
      list.attended_x = static_cast<float>(gain * attended[0]);
      list.attended_y = static_cast<float>(gain * attended[1]);
    }
    const Field winners = spare(pass.level, 2);
    for (const double reach : p_.list(pass.level == 0   ? "fine_reaches"
                                      : pass.level == 1 ? "middle_reaches"
                                                        : "reaches")) {
      list.reach = static_cast<int>(reach);
      const Field activity = temporary(pass.level, 0, list.count());
      program_.emplace_back(
          op::Match{.first = pass.first.edges,
                    .second = pass.second.edges,
                    .first_grey = pass.first.grey,
                    .second_grey = pass.second.grey,
                    .hypotheses = list,
                    .out = activity,
                    .sharpness = as_float(p_, "sharpness"),
                    .grey_weight = as_float(p_, "grey_weight"),
                    .outside = as_float(p_, "outside"),
                    .alike = as_float(p_, "alike"),
                    .feedback = {as_float(p_, "feedback_gain") * link_scale(p_, "mt", "v1"),
                                 as_float(p_, "feedback_width")},
                    .attention = {as_float(p_, "attention_gain"), as_float(p_, "attention_width") / pixels},
                    .attention_map = sites_[pass.level].attention});
      const Field pooled = pool(pass, list.count(), p_.integer("match_octaves"), "match_gate");
      program_ +=
          {op::Select{
               .hypotheses = list, .activity = pooled, .out = winners, .hysteresis = as_float(p_, "loyalty")},
           op::Median{.in = winners, .out = pass.velocity}};
    }
  }

  /// The mismatch round the pass's velocities, in temporary 0.
  Field fit_paraboloids(const Pass& pass) {
    const Field terms = temporary(pass.level, 0, op::Paraboloid::kPlanes),
                moved = temporary(pass.level, 1, 4);
    program_ += {op::Warp{.second = pass.second.edges, .velocity = pass.velocity, .out = moved},
                 op::Paraboloid{.first = pass.first.edges,
                                .moved = moved,
                                .velocity = pass.velocity,
                                .out = terms,
                                .damping = as_float(p_, "damping"),
                                .noise = as_float(p_, "match_noise"),
                                .exposure = exposure_,
                                .exposure_damping = as_float(p_, "exposure_damping")}};
    return terms;
  }

  /// A pattern that repeats has many matches, and coarse levels, which cannot resolve it, lead to any of
  /// them. Short steps from rest find the slowest, and it wins wherever it is about as good.
  void prefer_slow_matches(const std::vector<Pass>& passes) {
    Pass slow = passes[kForward];
    slow.velocity = sites_[slow.level].slow;
    if (!slow.velocity.present()) return;
    program_.emplace_back(op::Fill{.out = slow.velocity});
    for (int step = 0; step < p_.integer("slow_steps"); ++step) {
      const Field terms = fit_paraboloids(slow).slice(0, op::Paraboloid::kPlanes - 1);
      const Field pooled = temporary(slow.level, 1, terms.features);
      program_ += {gaussian_blur(terms, pooled, p_.real("slow_sigma"), workspace_),
                   op::Vertex{.terms = pooled,
                              .out = slow.velocity,
                              .start = slow.velocity,
                              .longest_step = as_float(p_, "slow_step")}};
    }
    const Field votes = temporary(slow.level, 0, op::SlowVote::kPlanes), pooled = temporary(slow.level, 1, 2);
    for (float sign = 1; const Pass& pass : passes) {
      program_ += {op::SlowVote{.first = pass.first.edges,
                                .second = pass.second.edges,
                                .velocity = pass.velocity,
                                .slow = slow.velocity,
                                .out = votes,
                                .exposure = exposure_,
                                .slow_sign = sign,
                                .least_gap = as_float(p_, "slow_gap"),
                                .noise = as_float(p_, "slow_noise"),
                                .preference = as_float(p_, "slow_preference"),
                                .exposure_preference = as_float(p_, "exposure_preference")},
                   gaussian_blur(votes.slice(0, 2), pooled, p_.real("vote_sigma"), workspace_),
                   op::TakeSlower{.velocity = pass.velocity,
                                  .slow = slow.velocity,
                                  .pooled = pooled,
                                  .blankness = votes.slice(op::SlowVote::kBlankness),
                                  .out = pass.velocity,
                                  .slow_sign = sign,
                                  .least_gap = as_float(p_, "slow_gap"),
                                  .reluctance = as_float(p_, "slow_reluctance")}};
      sign = -sign;
    }
  }

  /// The coarsest level with enough sites to judge the exposure by.
  int exposure_level() const {
    const auto has_enough = [](const Pyramid::Level& level) {
      constexpr int kEnough = 200;
      return level.sites.width * level.sites.height >= kEnough;
    };
    return std::max(1, static_cast<int>(std::ranges::count_if(pyramid_.levels, has_enough)) - 1);
  }

  /// Gives the earlier frame's grey values the later one's exposure, on the levels below the pass's. They
  /// would otherwise seem to move along their slopes.
  void match_exposure(const Pass& pass, int latest) {
    constexpr float kFloor = 0.05F;
    op::ExposureChange step{.earlier = pass.first.grey,
                            .later = pass.second.grey,
                            .out = temporary(pass.level, 0, 1),
                            .floor = kFloor};
    const op::Resample mean = resize(step.out, exposure_, workspace_);
    for (const float longest : {1.0F, 0.05F, 0.02F}) {
      step.longest_step = longest;
      program_ += {step, mean};
      step.estimate = exposure_;
    }
    // A change that few places share is not the exposure's.
    step.agreement = as_float(p_, "exposure_agreement");
    program_ += {step, mean, step, mean};
    for (int level = 0; level < pass.level; ++level) {
      const Pyramid::View& earlier = pyramid_.levels[level].frames[1 - latest];
      program_.emplace_back(
          op::Expose{.grey = earlier.grey, .change = exposure_, .out = earlier.grey, .floor = kFloor});
      if (!earlier.search.present()) continue;
      program_.emplace_back(op::Expose{.grey = earlier.search.slice(2),
                                       .change = exposure_,
                                       .out = earlier.search.slice(2),
                                       .floor = kFloor * as_float(p_, "search_grey")});
    }
  }

  Program wire_confidence(const Field& out) {
    const auto& frames = pyramid_.levels[0].frames;
    const Field own = temporary(0, 0, 1), around = temporary(0, 1, 3);
    const double sigma = p_.real("confidence_sigma");
    return {op::EdgeEnergy{.first = frames[0].edges, .second = frames[1].edges, .out = own},
            gaussian_blur(mt_.slice(0, 2), around.slice(0, 2), sigma, workspace_),
            gaussian_blur(own, around.slice(2), sigma, workspace_),
            op::Confidence{.state = mt_,
                           .around = around,
                           .out = own,
                           .half_energy = as_float(p_, "confidence_energy"),
                           .half_deviation = as_float(p_, "confidence_deviation")},
            to_input_size(own, out, 2 * cell(0), input_, workspace_)};
  }

  /// The last round leaves confidence and variance in the spare field, at the finest level.
  void refine(const Pass& pass, int rounds) {
    const Field vertex = spare(pass.level, pass.level == 0 ? op::kSitePlanes : 2);
    for (int round = 0; round < rounds; ++round) {
      const Field terms = fit_paraboloids(pass);
      const Field pooled =
          pool(pass, terms.features, p_.integer(pass.level == 0 ? "fine_octaves" : "refine_octaves"),
               "refine_gate", pass.velocity);
      program_ += {op::Vertex{.terms = pooled, .out = vertex, .variance_gain = as_float(p_, "variance_gain")},
                   op::Median{.in = vertex.slice(0, 2), .out = pass.velocity}};
    }
  }

  op::Visibility visibility(const Pass& pass, const Field& backward, float backward_cell,
                            const Field& out) const {
    return {pass.velocity,
            backward,
            out,
            backward_cell,
            backward_cell * as_float(p_, "occlusion_tolerance"),
            as_float(p_, "occlusion_share"),
            as_float(p_, "leaving")};
  }

  void fill_hidden(const Pass& pass, const Field& backward) {
    const Field seen = temporary(pass.level, 0, 3);
    program_.emplace_back(visibility(pass, backward, pass.level == 0 ? 2 : 1, seen));
    const Field pooled = pool(pass, 3, p_.integer("fill_octaves"), "fill_gate");
    program_.emplace_back(op::FillIn{
        .velocity = pass.velocity, .visibility = seen.slice(2), .pooled = pooled, .out = pass.velocity});
  }

  void finish(const Pass& pass, Memory memory) {
    fill_hidden(pass, sites_[1].velocity[kBackward]);
    refine(pass, p_.integer("fine_refinements"));
    const Field seen = temporary(0, 0, 3);
    // A loop on the same pair brings no new evidence, so only a new frame is averaged in.
    program_ += {visibility(pass, sites_[1].velocity[kBackward], 2, seen),
                 op::KalmanUpdate{.velocity = pass.velocity,
                                  .quality = spare_.slice(op::kConfidence, 2),
                                  .visibility = seen.slice(2),
                                  .predicted = memory == Memory::kLastFrame ? pass.predicted : Field{},
                                  .state = mt_,
                                  .drift = as_float(p_, "drift"),
                                  .relative_drift = as_float(p_, "relative_drift"),
                                  .gate = as_float(p_, "feedback_gate")}};
  }

  Parameters p_;
  InputStage input_;
  Pyramid pyramid_;
  std::vector<Sites> sites_;
  Field mt_, spare_;
  Field exposure_;   // its change from the earlier frame to the later, as a share
  Program program_;  // the loop that is being wired
  Routine first_frame_, first_pair_;
  std::array<Routine, 2> next_frame_, same_pair_;
};

}  // namespace

std::unique_ptr<Network> wire_video(const Parameters& parameters, const Input& input, Workspace& workspace) {
  return std::make_unique<Video>(parameters, input, workspace);
}

}  // namespace bipole::motion
