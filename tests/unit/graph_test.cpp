// What the passes make of a file, read from the printed graph.
#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <regex>

#include "graph/operations/builtin.h"
#include "models/gradient.h"
#include "models/model_file.h"

namespace bipole::compiler {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

/// As written, and as it will run.
std::pair<std::string, std::string> graphs_of(const std::string& text, const Varied& varied = {},
                                              Shape size = {32, 32}) {
  const Preset preset = model_from_text("model", text)->preset("");
  Setup setup = preset.file->planned_setup(preset.values, size);
  setup.shown.varied = varied;
  return {to_text(translate(preset.file->description, preset.values, setup)),
          to_text(compile(preset.file->description, preset.values, setup))};
}

std::string file_with(const std::string& loop) {
  return "format = 2\noutputs = ['u']\nloops = 5\nparameters = { gain = 2.0, off = 0.0 }\n"
         "axes = { c = { size = 6 }, d = { size = 6 } }\n"
         "[equations]\nloop = '''\n" +
         loop + "'''";
}

std::string plan_of(const std::string& loop, const Varied& varied = {}) {
  return graphs_of(file_with(loop), varied).second;
}

/// The operations of each kernel in the loop, as "into u: add multiply".
std::vector<std::string> kernels_of(const std::string& loop, Shape size = {32, 32}) {
  std::istringstream lines(graphs_of(file_with(loop), {}, size).second);
  std::vector<std::string> kernels;
  bool is_inside = false;
  for (std::string line; std::getline(lines, line);) {
    std::smatch found;
    if (!line.starts_with(' ')) is_inside = line == "loop:";
    if (is_inside && std::regex_match(line, found, std::regex(R"(  kernel \d+(?:, )?(.*))")))
      kernels.push_back(found.str(1) + ":");
    if (is_inside && std::regex_search(line, found, std::regex(R"(= (\w+)\()")))
      kernels.back() += " " + found.str(1);
  }
  return kernels;
}

TEST(Graph, HoldsTheParametersAndProductsThatFoldingRemoves) {
  const std::string file = file_with("u = (gain + 1) * tanh(u + input) + off * blur(u, 2)");
  const std::string written = graphs_of(file, {.keys = {"gain", "off"}}).first;
  EXPECT_THAT(written, HasSubstr("gain"));
  EXPECT_THAT(written, HasSubstr("multiply(off, "));
  EXPECT_THAT(graphs_of(file).second, HasSubstr("multiply(3, "));
  EXPECT_THAT(graphs_of(file).second, Not(HasSubstr("blur")));
}

TEST(Graph, KeepsAVariedGainAsAValue) {
  EXPECT_THAT(plan_of("u = gain * tanh(u + input)", {.keys = {"gain"}}), HasSubstr("multiply(~2, "));
}

TEST(Graph, ConnectedArithmeticIsOneKernelThatUpdatesInPlace) {
  EXPECT_THAT(kernels_of("a = tanh(u + input)\nu = a * exp(a)"),
              ElementsAre("into u: add tanh exp multiply"));
}

TEST(Graph, AFilterSplitsTheArithmetic) {
  EXPECT_THAT(kernels_of("u = exp(blur(tanh(u + input), 1))"),
              ElementsAre(": add tanh", ": blur", "into u: exp"));
}

TEST(Graph, AFilterDoesNotWriteOverWhatItReads) {
  EXPECT_THAT(kernels_of("u = blur(u, 1)"), testing::Contains(": blur"));
}

TEST(Graph, EqualValuesAreComputedOnce) {
  EXPECT_THAT(kernels_of("u = tanh(blur(u, 1)) + exp(blur(u, 1)) + input"),
              ElementsAre(": blur", "into u: tanh exp add add"));
}

TEST(Graph, WhatNoLoopChangesLeavesTheLoop) {
  const std::string loop = "u = tanh(u + blur(exp(input), 2))";
  EXPECT_THAT(plan_of(loop), HasSubstr("blur"));
  EXPECT_THAT(kernels_of(loop), ElementsAre("into u: add tanh"));
}

TEST(Graph, RepeatIsWrittenOutAndChooseTakesOneBranch) {
  EXPECT_THAT(kernels_of("repeat 3 as k:\n u = choose(k == 1, yes=exp(u), no=tanh(u + input))\nend"),
              ElementsAre("into u: add tanh exp add tanh"));
}

TEST(Graph, ARegionOwnsAPixelsChannels) {
  EXPECT_THAT(kernels_of("a = blur(exp(u + c), 1, over=c)\nu = a / sum(a, over=c)"),
              ElementsAre("into u: add exp mix sum divide"));
}

TEST(Graph, ARegionWritesSeveralResults) {
  EXPECT_THAT(kernels_of("a = tanh(u + v)\nu = a * input\nv = exp(a)"),
              ElementsAre("into u, v: add tanh multiply exp"));
}

TEST(Graph, AStateIsUpdatedAfterItsLastReader) {
  EXPECT_THAT(plan_of("a = u\nu = tanh(u + v)\nv = blur(a, 1) + input"), Not(HasSubstr("copy %")));
}

TEST(Graph, ARegionFollowsAFiltersLastPass) {
  EXPECT_THAT(
      kernels_of("u = tanh(input + shift(blur(exp(u), 8), 1, 2))", {256, 256}),
      ElementsAre(": exp", ": coarse_blur", ": coarse_blur", "into u: enlarge_rows_and_shift add tanh"));
  EXPECT_THAT(kernels_of("u = tanh(input + blur(exp(u), 1))", {2048, 1024}),
              ElementsAre(": exp", "into u: blur add tanh"));
}

TEST(Graph, ASumOfCorrelationsIsTakenBetweenSpectraOfFewChannels) {
  const auto plan_with = [](const std::string& kernel) {
    return graphs_of(file_with("u = tanh(input + c + correlate(u, k, over=c, into=c))") +
                     "\n[kernels.k]\nradius = 10\nvalue = '" + kernel + "'")
        .second;
  };
  EXPECT_THAT(plan_with("exp(-(x - c)^2 - (y - d)^2)"), HasSubstr("fft_sums(u, 36 kernels)"));
  EXPECT_THAT(plan_with("exp(-(x - c - d)^2 - y^2)"), HasSubstr("11 kernels"));
  EXPECT_THAT(plan_with("exp(-x^2 - (y - 1)^2 / 9) * cos(c - d)"), HasSubstr("mix(u"));
}

TEST(Graph, AnEditedCompetitionRunsInTheSameKernels) {
  const auto kernels = [](const char* model, const std::string& old, const std::string& edited) {
    std::string text = model_text(model, "paper");
    const std::string plan =
        graphs_of(text.replace(text.find(old), old.size(), edited), {}, {640, 480}).second;
    const std::regex header("  kernel .*");
    return std::vector<std::string>(std::sregex_token_iterator(plan.begin(), plan.end(), header), {});
  };
  EXPECT_EQ(kernels("motion", "pos(pooled - ", "tanh(pooled - "), kernels("motion", "# Eq. 4", ""));
  EXPECT_EQ(kernels("transparency", "x2 = x1 * ", "x2 = sqrt(x1) * "),
            kernels("transparency", "# Eq. 3", ""));
}

TEST(Graph, EveryFunctionIsInTheManual) {
  std::ifstream file(std::filesystem::path(__FILE__).parent_path() / "../../docs/functions.md");
  const std::string page{std::istreambuf_iterator(file), {}};
  for (const Builtin& builtin : builtins())
    EXPECT_TRUE(std::regex_search(page, std::regex("`" + builtin.name + "[`(]"))) << builtin.name;
}

/// Whether a gradient's wiring takes other values for the taps of the kernel `k`.
bool takes_new_taps(const std::string& kernel, const std::string& use, std::size_t taps) {
  const std::string path = testing::TempDir() + "bipole-taps-" + std::to_string(getpid()) + ".toml";
  std::ofstream(path) << file_with("u = " + use) << "\n[kernels]\nk = " << kernel;
  Config config(path);
  std::filesystem::remove(path);
  config.parameters.set("taps.k", Parameters::List(taps, 1.0));
  const std::unique_ptr<Backend> backend = make_cpu_backend(1);
  Differentiator model(config, {.free = {"k"}, .outputs = {"u"}, .frame = {32, 32}}, *backend, 0);
  config.parameters.set("taps.k", Parameters::List(taps, 0.5));
  return model.set(config.parameters);
}

TEST(Graph, OnlyTheFftNeedsANewWiringForNewTaps) {
  EXPECT_TRUE(takes_new_taps("{ value = 'c * d' }", "mix(input + c, k, over=c)", 36));
  EXPECT_TRUE(takes_new_taps("{ radius = 1, value = 'c' }", "correlate(input, k)", 54));
  EXPECT_FALSE(takes_new_taps("{ radius = 5, value = 'x' }", "correlate(input, k)", 121));
}

}  // namespace
}  // namespace bipole::compiler
