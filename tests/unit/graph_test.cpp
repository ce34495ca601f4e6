// What the passes make of a file, read from the printed graph.
#include <gmock/gmock.h>

#include <fstream>
#include <regex>

#include "graph/operations/builtin.h"
#include "models/model_file.h"

namespace bipole::compiler {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

/// As written, and as it will run.
std::pair<std::string, std::string> graphs_of(const std::string& text, const Varied& varied = {}) {
  const Preset preset = model_from_text("model", text)->preset("");
  Setup setup = preset.file->planned_setup(preset.values, {32, 32});
  setup.shown.varied = varied;
  return {to_text(translate(preset.file->description, preset.values, setup)),
          to_text(compile(preset.file->description, preset.values, setup))};
}

std::string file_with(const std::string& loop) {
  return "format = 2\noutputs = ['u']\nloops = 5\nparameters = { gain = 2.0, off = 0.0 }\n"
         "[equations]\nloop = '''\n" +
         loop + "'''";
}

std::string plan_of(const std::string& loop, const Varied& varied = {}) {
  return graphs_of(file_with(loop), varied).second;
}

/// The operations of each kernel in the loop, as "into u: add multiply".
std::vector<std::string> kernels_of(const std::string& loop) {
  std::istringstream lines(plan_of(loop));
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

TEST(Graph, OnlyWhatIsUnchangedGetsAFusedKernel) {
  const auto fused = [](const char* model, const std::string& old, const std::string& edited) {
    std::string text = model_text(model, "paper"), names;
    const std::string plan = graphs_of(text.replace(text.find(old), old.size(), edited)).second;
    for (const std::string name : {"motion_v1", "motion_mt", "transparency_v1", "transparency_mt"})
      names += plan.find(name + "(") == std::string::npos ? "" : name + " ";
    return names;
  };
  EXPECT_EQ(fused("motion", "c = cos(", "c = 2 * cos("), "motion_v1 motion_mt ");
  EXPECT_EQ(fused("motion", "compete(modulated^2, ", "compete(modulated^3, "), "motion_mt ");
  EXPECT_EQ(fused("motion", "contrast, vx, vy", "contrast, 2 * vx, vy"), "motion_mt ");
  EXPECT_EQ(fused("motion", "pos(pooled - ", "1 * pos(pooled - "), "");
  EXPECT_EQ(fused("motion", "[functions]", "[functions]\n'pos(a)' = 'abs(a)'"), "");
  EXPECT_EQ(fused("transparency", "# Eq. 3", "# mine"), "transparency_v1 transparency_mt ");
  EXPECT_EQ(fused("transparency", "x2 = x1 * ", "x2 = 1 * x1 * "), "");
}

TEST(Graph, EveryFunctionIsInTheManual) {
  std::ifstream file(std::filesystem::path(__FILE__).parent_path() / "../../docs/model-files.md");
  const std::string page{std::istreambuf_iterator(file), {}};
  for (const Builtin& builtin : builtins())
    EXPECT_TRUE(std::regex_search(page, std::regex("`" + builtin.name + "[`(]"))) << builtin.name;
}

}  // namespace
}  // namespace bipole::compiler
