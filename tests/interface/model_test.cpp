// What an experimenter does to a running model, through the public interface alone.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "bipole/circuit.h"
#include "bipole/convolution.h"
#include "bipole/error.h"
#include "bipole/model.h"

namespace bipole {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;
using Changes = std::vector<std::pair<std::string, Parameters::Value>>;
using Values = std::vector<float>;

constexpr int kSide = 32;
const Parameters::List kRightwards{1, 0};

Values frame(int t) {
  Values grey(kSide * kSide);
  for (int i = 0; i < kSide * kSide; ++i) {
    const int x = i % kSide - t + 100, y = i / kSide;
    grey[i] = static_cast<float>((x * x * 7 + y * y * 3 + x * y) % 23) / 22;
  }
  return grey;
}

struct Subject {
  std::string label, model, preset, area;
  Changes changes;  ///< they keep the model small enough for the emulator
  std::vector<std::string> links;
};

void PrintTo(const Subject& subject, std::ostream* out) {
  *out << subject.label;
}  // NOLINT: GoogleTest's name

const std::vector<Subject> kSubjects{
    {"Motion",
     "motion",
     "paper",
     "mt",
     {{"radius", 1}, {"orientations", 2}, {"attend", kRightwards}},
     {"mt_to_v1"}},
    {"Video",
     "motion",
     "video",
     "mt",
     {{"attend", Parameters::List{2, 1}}, {"attention_gain", 5.0}, {"search_radius", 2}},
     {"mt_to_v1"}},
    {"Transparency",
     "transparency",
     "video",
     "mt",
     {{"speeds", Parameters::List{1}}, {"directions", 4}, {"orientations", 1}, {"attend", kRightwards}},
     {"mt_to_v1"}},
    {"Texture", "texture", "fast", "v4", {{"pad", 0}, {"orientations", 2}}, {"v2_to_v1", "v4_to_v2"}},
    {"Contour", "contour", "video", "v1", {{"steps", 3}}, {}},
    {"ContourWithFlow", "contour", "video-flow", "v1", {{"steps", 3}}, {}},
    {"FigureGround",
     "figure-ground",
     "fast",
     "v1",
     {{"size", kSide},
      {"length", 10.0},
      {"radius", 2.0},
      {"substeps", 8},
      {"bipole_period", 5},
      {"tau", 200.0},
      {"attention_steps", Parameters::List{0, 600}}},
     {"mt_to_v1", "v2_to_v1", "mst_to_mt", "v2_to_mt", "v4_to_v2"}}};

bool has_backend(const std::string& backend, std::string& reason) try {
  gaussian(Array({1, 1}), 0, Border::kZero, {backend});
  return true;
} catch (const InputError& error) {
  reason = error.what();
  return false;
}

class Experimenter : public testing::TestWithParam<std::tuple<Subject, std::string>> {
 protected:
  void SetUp() override {
    if (std::string reason; !has_backend(backend(), reason)) GTEST_SKIP() << reason;
  }
  static const Subject& subject() { return std::get<0>(GetParam()); }
  static std::string backend() { return std::get<1>(GetParam()) == "Cpu" ? "cpu" : "cuda"; }

  static Config config(const Changes& more = {}) {
    Config config(subject().model, subject().preset);
    for (const Changes& changes : {subject().changes, more}) {
      for (const auto& [key, value] : changes) config.parameters.set(key, value);
    }
    return config;
  }
  static Model make(const Changes& more = {}) { return {config(more), kSide, kSide, {backend()}}; }
  /// `between` comes after every call.
  static Values play(
      Model model, const std::function<void(Model&)>& between = [](Model&) {}) {
    for (int t = 0; t < 3; ++t) {
      model.step(frame(t));
      between(model);
    }
    model.iterate(1);
    between(model);
    return model.read(subject().area).values;
  }
};

TEST_P(Experimenter, SettingAParameterKeepsAllActivity) {
  EXPECT_EQ(play(make(), [](Model& model) { model.set("feedback", true); }), play(make()));
}

TEST_P(Experimenter, TheFirstTrialOfABatchIsTheModelAlone) {
  Model batch(config(), kSide, kSide, {backend()}, 2);
  for (int t = 0; t < 3; ++t) {
    Values frames = frame(t);
    std::ranges::copy(frame(-2 * t - 1), std::back_inserter(frames));
    batch.step(frames);
  }
  batch.iterate(1);
  const Array both = batch.read(subject().area);
  ASSERT_EQ(both.shape.front(), 2);
  const auto middle = both.values.begin() + std::ssize(both.values) / 2;
  const Values first(both.values.begin(), middle), alone = play(make());
  EXPECT_THAT(first, testing::Pointwise(testing::FloatNear(1e-4F * std::ranges::max(alone)), alone));
  EXPECT_NE(first, Values(middle, both.values.end()));
  EXPECT_THAT([&] { batch.step(frame(0)); }, ThrowsMessage<InputError>(HasSubstr("a batch of 2")));
}

TEST_P(Experimenter, EachLinkActsAndCuttingAllOfThemEndsTheFeedback) {
  const Values whole = play(make());
  Changes cuts;
  for (const std::string& link : subject().links) {
    cuts.emplace_back("link." + link, 0.0);
    EXPECT_NE(play(make(), [&](Model& model) { model.set("link." + link, 0.0); }), whole) << link;
  }
  if (cuts.empty()) cuts.emplace_back("w0", 0.0);
  EXPECT_THAT(play(make(cuts)),
              testing::Pointwise(testing::FloatNear(1e-6F), play(make({{"feedback", false}}))));
}

TEST_P(Experimenter, AnAttentionMapActsUntilItIsEnded) {
  const auto attending = [](const std::vector<Values>& maps) {
    Model model = make();
    for (const Values& map : maps) model.attend(map);
    return play(std::move(model), [](Model& same) { same.set("feedback", true); });
  };
  const Values everywhere(kSide * kSide, 1), nowhere(kSide * kSide, 0), plain = play(make());
  const Values attended = attending({nowhere, everywhere});
  EXPECT_NE(attended, attending({nowhere}));
  EXPECT_EQ(attending({everywhere, {}}), plain);
  // Where a velocity is attended, a map of ones is the model as it is without one.
  if (make().parameters().has("attend")) {
    EXPECT_THAT(attended, testing::Pointwise(testing::FloatNear(1e-4F), plain));
  }
}

INSTANTIATE_TEST_SUITE_P(All, Experimenter,
                         testing::Combine(testing::ValuesIn(kSubjects), testing::Values("Cpu", "Cuda")),
                         [](const auto& info) {
                           return std::get<1>(info.param) + std::get<0>(info.param).label;
                         });

TEST(Experiment, ARefusedChangeLeavesTheModelAsItWas) {
  Model model(Config("motion", "paper"), kSide, kSide, {"cpu"});
  for (int t = 0; t < 2; ++t) model.step(frame(t));
  const Values before = model.read("mt").values;
  EXPECT_THAT([&] { model.set("radius", 2); }, ThrowsMessage<InputError>(HasSubstr("make a new model")));
  EXPECT_THAT([&] { model.attend(frame(0)); }, ThrowsMessage<InputError>(HasSubstr("'attend'")));
  EXPECT_THAT([&] { model.attend(Values(5)); }, ThrowsMessage<InputError>(HasSubstr("32x32")));
  EXPECT_EQ(model.parameters().integer("radius"), 5);
  EXPECT_EQ(model.read("mt").values, before);
}

TEST(Circuit, NamesItsMistakes) {
  Circuit circuit, other;
  const auto refuses = [](const char* text) { return ThrowsMessage<InputError>(HasSubstr(text)); };
  const auto wire = [&] { Model(circuit, 8, 8, {"cpu"}); };
  EXPECT_THAT(wire, refuses("no area"));
  EXPECT_THAT([&] { circuit.rectify(other.input()); }, refuses("another circuit"));
  EXPECT_THAT([&] { circuit.mix({}, Array({1, 1})); }, refuses("another circuit"));
  EXPECT_THAT([&] { circuit.correlate(circuit.input(), Array({1, 2, 2})); }, refuses("odd"));
  EXPECT_THAT([&] { circuit.gaussian(circuit.input(), NAN); }, refuses("sigma"));
  circuit.area("v1", circuit.input(), "v9");
  EXPECT_THAT([&] { circuit.area("v1", circuit.input()); }, refuses("already"));
  EXPECT_THAT(wire, refuses("'v9'"));
}

}  // namespace
}  // namespace bipole
