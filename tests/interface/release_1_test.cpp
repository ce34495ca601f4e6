// A program written against the first release. It names everything in that release's headers, and must go on
// compiling and linking as it is.
#include <gtest/gtest.h>

#include <type_traits>

#include "bipole/array.h"
#include "bipole/border.h"
#include "bipole/circuit.h"
#include "bipole/convolution.h"
#include "bipole/error.h"
#include "bipole/fit.h"
#include "bipole/model.h"
#include "bipole/parameters.h"
#include "bipole/resources.h"
#include "bipole/version.h"

namespace {

using namespace bipole;

static_assert(std::is_base_of_v<std::invalid_argument, InputError>);
static_assert(std::is_base_of_v<std::runtime_error, Interrupted>);
static_assert(
    std::is_same_v<Parameters::Value, std::variant<bool, int, double, std::string, std::vector<double>>>);
static_assert(std::is_copy_assignable_v<Circuit> && std::is_copy_assignable_v<Config>);
static_assert(std::is_default_constructible_v<Circuit::Layer>);
static_assert(std::is_nothrow_move_constructible_v<Model> && std::is_nothrow_move_assignable_v<Model>);
static_assert(static_cast<int>(Border::kRepeat) == 0 && static_cast<int>(Border::kWrap) == 1 &&
              static_cast<int>(Border::kZero) == 2);

const Resources kCpu{"cpu", 1, 0};

TEST(Release1, Parameters) {
  const Parameters::Entry entry{"word", std::string("a"), "A word", 0, 0, {"a", "b"}};
  Parameters parameters({entry,
                         {.key = "real", .value = 0.5, .meaning = "", .low = 0, .high = 1},
                         {"whole", 1, "", 0, 9},
                         {"flag", true, ""},
                         {"list", Parameters::List{1}, "", 0, 9}});
  parameters.set("real", 1);
  parameters.parse("list", "2,3");
  EXPECT_TRUE(parameters.has("flag") && parameters.flag("flag"));
  EXPECT_EQ(parameters.integer("whole"), parameters.real("real"));
  EXPECT_EQ(parameters.text("word"), parameters.entries()[0].choices[0]);
  EXPECT_EQ(parameters.list("list"), (Parameters::List{2, 3}));
  EXPECT_NE(parameters.to_toml().find("whole = 1"), std::string::npos);
  EXPECT_THROW(Parameters().load(std::filesystem::path("no such file")), InputError);
}

TEST(Release1, Model) {
  Config config("contour");
  config = Config(config.model, config.preset);
  config.parameters.set("steps", 2);
  EXPECT_EQ(model_names().front(), "motion");
  EXPECT_EQ(preset_names("contour").front(), config.preset);
  Model model(config, 7, 14, kCpu);
  const std::vector<float> frame(std::size_t{7} * 14, 0.5F);
  EXPECT_TRUE(model.step(frame));
  model.set("w0", 0.2);
  model.set(model.parameters());
  model.attend(frame);
  model.attend({});
  model.iterate();
  model.iterate(2);
  model.wait();
  const Output output = model.outputs().front();
  const Output copy{output.name, output.axes, output.shape, output.spacing};
  Array into;
  model.read(copy.name, into);
  EXPECT_EQ(model.read(copy.name).values, into.values);
  EXPECT_EQ(into.shape, copy.shape);
  model.reset();
  EXPECT_EQ(model.backend(), kCpu.backend);
  EXPECT_FALSE(model.device().empty() || std::string(version()).empty());
  EXPECT_GT(model.memory(), kCpu.max_memory + kCpu.threads);
}

TEST(Release1, CircuitAndConvolutions) {
  Array one({1, 1, 1});
  one.values = {1};
  Array weights = one;
  weights.resize({1, 1});
  Circuit circuit(Border::kWrap);
  Circuit::Layer layer = circuit.correlate(circuit.gaussian(circuit.input(), 1), one);
  layer = circuit.subsample(circuit.rectify(circuit.mix(layer, weights)), 2);
  circuit.area("v2", circuit.bipole(circuit.area("v1", layer, "v2"), 1, 1, 1));
  circuit.output("drive", layer);
  circuit.parameters().set("v1.gain", 2);
  EXPECT_EQ(std::as_const(circuit).parameters().real("v1.gain"), 2);
  Model model(circuit, 2, 2);
  model.step(std::vector<float>(4, 1));
  EXPECT_NEAR(model.read("drive").values.at(0), 1, 1e-5);
  EXPECT_NEAR(gaussian(one, 1).values[0], gaussian(one, 1, Border::kWrap, kCpu).values[0], 1e-5);
  EXPECT_EQ(correlate(one, one).values, correlate(one, one, Border::kZero, kCpu).values);
}

TEST(Release1, Fit) {
  const std::vector<Tally> data{
      {1, 22, 40}, {2, 30, 40}, {3, 36, 40}, {.level = 4, .correct = 40, .total = 40}};
  const FitOptions options{"weibull", 0.5, 0.0, 20, 1};
  const Fit fitted = fit(data, {.function = options.function,
                                .guess = options.guess,
                                .lapse = options.lapse,
                                .resamples = options.resamples,
                                .seed = options.seed});
  const Fit copy{fitted.options, fitted.estimates, fitted.deviance, fitted.warnings};
  const Estimate& threshold = copy["threshold75"];
  const Estimate same{threshold.name, threshold.value, threshold.low, threshold.high};
  EXPECT_NEAR(fit(data).at(same.value), 0.75, 1e-6);
}

}  // namespace
