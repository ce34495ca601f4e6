#include "kernels/cuda/generated/kernel.h"

#include <algorithm>
#include <map>

#include "kernels/cuda/generated/part.h"

namespace bipole::cuda {
namespace {

/// Gives each argument a place among the kernel's parameters, or in each part's row of the table.
class Arguments {
 public:
  explicit Arguments(GeneratedKernel& kernel) : kernel_(kernel) {}

  /// The text of parts that differ only in their arguments. Their rows take the place of `rows`' contents.
  std::string text_of(const std::vector<Listing>& alike, std::vector<std::vector<std::uint32_t>>& rows) {
    rows.assign(alike.size(), {});
    const Listing& first = alike.front();
    std::string text = first.pieces.front();
    for (std::size_t index = 0; index < first.arguments.size(); ++index) {
      const Listing::Argument& own = first.arguments[index];
      const auto is_the_same = [&](const Listing& other) { return other.arguments[index].bits == own.bits; };
      const auto key = std::pair(own.bits, own.is_address);
      const bool is_common = std::ranges::all_of(alike, is_the_same) &&
                             (places_.contains(key) || kernel_.common.size() < kMostCommonWords);
      if (is_common && !places_.contains(key)) places_[key] = append(kernel_.common, own);
      std::size_t place = is_common ? places_[key] : 0;
      for (std::size_t part = 0; part < alike.size() && !is_common; ++part)
        place = append(rows[part], alike[part].arguments[index]);
      text += std::string(is_common ? "  ld.param" : "  ld.global.nc") +
              (own.is_address ? ".b64 " : ".b32 ") + own.target +
              (is_common ? ", [region_param_1+" : ", [%row+") + std::to_string(place) + "];\n" +
              first.pieces[index + 1];
    }
    return text;
  }

 private:
  /// All parameters together may have 4 kB.
  static constexpr std::size_t kMostCommonWords = 1016;

  /// Returns its place in bytes.
  static std::size_t append(std::vector<std::uint32_t>& words, const Listing::Argument& argument) {
    if (argument.is_address && words.size() % 2 != 0) words.push_back(0);
    const std::size_t place = words.size() * sizeof(std::uint32_t);
    words.push_back(static_cast<std::uint32_t>(argument.bits));
    if (argument.is_address) words.push_back(static_cast<std::uint32_t>(argument.bits >> 32));
    return place;
  }

  GeneratedKernel& kernel_;
  std::map<std::pair<std::uint64_t, bool>, std::size_t> places_;
};

/// Finds a thread's trial and cells, and its part's row of the table. The rows are `row_bytes` apart.
Listing prologue(int threads_of_a_trial, int trials, int width, std::size_t row_bytes) {
  Listing own;
  const auto whole = [&](std::int64_t value) {
    return own.argument(Listing::kWord, static_cast<std::uint32_t>(value));
  };
  const std::string block = own.emit(Listing::kWord, "mov.u32", "%ctaid.x"),
                    thread = own.emit(Listing::kWord, "mov.u32", "%tid.x");
  const std::string number =
      own.emit(Listing::kWord, "mad.lo.s32", block, std::to_string(GeneratedKernel::kThreads), thread);
  const std::string trial = quotient(own, number, threads_of_a_trial);
  own.add_line("@" + own.emit(Listing::kPredicate, "setp.ge.s32", trial, whole(trials)) + " ret");
  own.add_line("cvt.u64.u32 %trial, " + trial);
  own.add_line("mul.lo.s32 %offset, " +
               own.emit(Listing::kWord, "mad.lo.s32", trial, whole(-threads_of_a_trial), number) + ", " +
               std::to_string(width));
  own.add_line("mov.u32 %part, %ctaid.y");
  own.add_line("mad.wide.u32 %row, %part, " + whole(static_cast<std::int64_t>(row_bytes)) + ", " +
               own.emit(Listing::kAddress, "ld.param.b64", "[region_param_0]"));
  return own;
}

}  // namespace

GeneratedKernel generate(const op::Pointwise& op, const Field& sources) {
  // Beyond these, the driver would take seconds.
  constexpr std::size_t kMostInstructions = 200'000, kMostCharacters = 4'000'000;
  constexpr int kMostParts = 65535, kMostSlotsOfAQuad = 12, kMostInstructionsOfAQuad = 200;
  const op::Bytecode& code = *op.on_host;
  const int parts = op.grid.features;
  const bool takes_quads = op.slots <= kMostSlotsOfAQuad &&
                           std::ssize(code.instructions) <= std::int64_t{kMostInstructionsOfAQuad} * parts;
  const int width = takes_quads ? 4 : 1, threads_of_a_trial = divide_up(op.length(), width);
  const std::int64_t threads = std::int64_t{threads_of_a_trial} * op.grid.trials;
  std::size_t instructions = code.instructions.size();
  for (const op::Instruction& each : code.instructions) instructions += each.count;
  if (parts > kMostParts || instructions > kMostInstructions ||
      threads > INT32_MAX - GeneratedKernel::kThreads)
    return {};

  std::map<std::vector<std::string>, std::size_t> numbers;
  std::vector<std::vector<Listing>> forms;
  for (int part = 0; part < parts; ++part) {
    Listing own = listing_of(op, sources, part, width);
    const auto [place, is_new] = numbers.try_emplace(own.pieces, forms.size());
    if (is_new) forms.emplace_back();
    forms[place->second].push_back(std::move(own));
  }

  GeneratedKernel kernel{
      .blocks = static_cast<unsigned>(divide_up(static_cast<int>(threads), GeneratedKernel::kThreads)),
      .parts = static_cast<unsigned>(parts)};
  Arguments arguments(kernel);
  std::vector<std::vector<std::uint32_t>> rows, own_rows;
  // The prologue's arguments come first, since they must not lie in the table.
  std::size_t row_words = 2;
  for (const std::vector<Listing>& alike : forms)
    row_words = std::max(row_words, 2 * alike.front().arguments.size());
  const Listing start =
      prologue(threads_of_a_trial, op.grid.trials, width, row_words * sizeof(std::uint32_t));
  std::string text = arguments.text_of({start}, own_rows);
  std::array<int, 3> registers = start.registers;
  for (std::size_t form = 0; form < forms.size(); ++form) {
    const std::string body = arguments.text_of(forms[form], own_rows),
                      next = "$after_" + std::to_string(form);
    rows.insert(rows.end(), own_rows.begin(), own_rows.end());
    const bool is_last = form + 1 == forms.size();
    if (!is_last)
      text += "  setp.ge.u32 %p0, %part, " + std::to_string(rows.size()) + ";\n  @%p0 bra " + next + ";\n";
    text += body + "  ret;\n" + (is_last ? "" : next + ":\n");
    for (std::size_t kind = 0; kind < registers.size(); ++kind)
      registers[kind] = std::max(registers[kind], forms[form].front().registers[kind]);
  }
  if (text.size() > kMostCharacters) return {};
  for (std::vector<std::uint32_t>& row : rows) {
    row.resize(row_words);
    kernel.table.insert(kernel.table.end(), row.begin(), row.end());
  }
  kernel.common.resize(round_up(static_cast<int>(kernel.common.size()), 2));
  kernel.body = "  .reg .b32 %r<" + std::to_string(registers[Listing::kWord]) +
                ">, %offset, %part;\n  .reg .b64 %rd<" + std::to_string(registers[Listing::kAddress]) +
                ">, %trial, %row;\n  .reg .pred %p<" + std::to_string(registers[Listing::kPredicate]) +
                ">;\n" + text;
  return kernel;
}

std::string entry_of(const GeneratedKernel& kernel, const std::string& name) {
  return ".visible .entry " + name + "(.param .b64 region_param_0, .param .align 8 .b8 region_param_1[" +
         std::to_string(kernel.common.size() * sizeof(std::uint32_t)) + "])\n.maxntid " +
         std::to_string(GeneratedKernel::kThreads) + ", 1, 1\n{\n" + kernel.body + "}\n";
}

}  // namespace bipole::cuda
