// How large a model file may be. docs/model-files.md states these.
#pragma once

#include <cstdint>

namespace bipole::compiler {

constexpr int kMostBytes = 16'000'000;
constexpr int kDeepestBrackets = 64;
constexpr int kDeepestExpression = 500;
constexpr int kDeepestCall = 16;
constexpr int kDeepestUse = 8;
constexpr int kMostUses = 32;
constexpr int kMostNames = 4096;  ///< in each table of the file
constexpr int kMostNodes = 40'000;
constexpr int kMostChannels = 1 << 20;  ///< of one value, over all its axes
constexpr int kLongestMix = 16384;      ///< of an axis that a mix or a blur runs over
constexpr int kMostKernelFrames = 1024;
constexpr int kMostLoopsAtOnce = 100'000;
constexpr int kMostSteps = 1'000'000;  ///< of a trial or a decision
constexpr int kLongestLoop = 64;       ///< of a trial, in steps
constexpr int kMostRepetitions = 10'000;
constexpr int kMostSamples = 100'000;
constexpr int kLargestRadius = 1023;
constexpr double kLargestSigma = 1000;
constexpr std::int64_t kLargestConstant = std::int64_t{1} << 26;

// These bound the time and memory that a file can take before it runs.
constexpr int kMostInstructions = 4'000'000;
constexpr int kMostEvaluations = 4'000'000;
constexpr std::int64_t kMostConstantWork = std::int64_t{1} << 32;
constexpr std::int64_t kMostConstantsAtOnce = 4 * kLargestConstant;
constexpr std::int64_t kMostGraphEntries = std::int64_t{1} << 24;

}  // namespace bipole::compiler
