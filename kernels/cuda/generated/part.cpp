// Follows the machine of kernels/cells/machine-inl.h, with registers for its slots.
#include "kernels/cuda/generated/part.h"

#include <map>
#include <set>
#include <span>

#include "kernels/cuda/generated/lanes.h"

#include "kernels/cells/functions-inl.h"

namespace bipole::cuda {
namespace symbolic {
namespace {

using Code = op::Instruction::Code;
using Place = op::Instruction::Place;
using Cells = std::vector<Real>;

class PartWriter {
 public:
  PartWriter(const op::Pointwise& op, const Field& sources, int width)
      : op_(op), sources_(sources), values_(width) {}

  void run(std::span<const op::Instruction> steps) {
    for (const op::Instruction& step : steps) {
      if (step.code == Code::kStore) written_.insert(step.plane);
    }
    for (auto next = steps.begin(); next != steps.end(); ++next) {
      if (next->code == Code::kAddProduct) {
        const Cells left = operand(*next);
        const Cells right = operand(*++next);
        update([&](const Real& sum, int i) { return fma(left[i], right[i], sum); });
      } else {
        write(*next);
      }
      if (next->kept_in != op::Instruction::kNoSlot) slots_[next->kept_in] = values_;
    }
    for (const std::string& line : stores_) listing->add_line(line);
  }

 private:
  template <class Rule>
  void update(const Rule& rule) {
    for (int i = 0; i < std::ssize(values_); ++i) values_[i] = rule(values_[i], i);
  }

  static std::string whole(int value) {
    return listing->argument(Listing::kWord, static_cast<std::uint32_t>(value));
  }
  static Real constant(float value) {
    return Real(listing->argument(Listing::kWord, std::bit_cast<std::uint32_t>(value)));
  }
  static std::string pointer(const void* address) {
    return listing->argument(Listing::kAddress, reinterpret_cast<std::uintptr_t>(address));
  }
  static std::string word(const std::string& instruction, const auto&... operands) {
    return listing->emit(Listing::kWord, instruction, operands...);
  }
  /// `index` units of `bytes` after an address.
  static std::string after(const std::string& address, const std::string& index, const std::string& bytes) {
    return listing->emit(Listing::kAddress, "mad.wide.s32", index, bytes, address);
  }

  /// Of this thread's cells, or else of the plane's first cell.
  std::string address(const float* plane, std::int64_t trial_stride, bool of_own_cells) {
    std::string& bytes = offsets_[{trial_stride, of_own_cells}];
    if (bytes.empty()) {
      bytes = listing->emit(Listing::kAddress, "mul.lo.s64", "%trial",
                            listing->argument(Listing::kAddress, trial_stride * sizeof(float)));
      if (of_own_cells) bytes = after(bytes, "%offset", "4");
    }
    return listing->emit(Listing::kAddress, "add.s64", pointer(plane), bytes);
  }

  static std::string vector_of(const Cells& cells) {
    std::string text;
    for (const Real& cell : cells) text += (text.empty() ? "" : ", ") + cell.name;
    return cells.size() == 1 ? text : "{" + text + "}";
  }
  static std::string type_of(const Cells& cells) {
    return cells.size() == 1 ? ".f32 " : ".v" + std::to_string(cells.size()) + ".f32 ";
  }

  /// What the kernel does not write goes through the read-only cache, and ptxas may fetch it early.
  static Cells load(const std::string& from, std::size_t count, bool is_written = false) {
    Cells cells;
    while (cells.size() < count) cells.emplace_back(listing->new_register(Listing::kWord));
    listing->add_line((is_written ? "ld.global" : "ld.global.nc") + type_of(cells) + vector_of(cells) +
                      ", [" + from + "]");
    return cells;
  }

  /// The cells of the slot or plane that lies `index` after an instruction's place.
  Cells place(const op::Instruction& step, int index = 0) {
    if (step.place == Place::kSlot) return slots_.at(step.slot + index);
    const bool is_source = step.place == Place::kSource;
    const float* plane =
        is_source ? sources_.row(0, step.slot + index, 0) : step.plane + std::int64_t{index} * step.stride;
    if (!loaded_.contains(plane))
      loaded_[plane] = load(address(plane, is_source ? sources_.trial_stride : step.trial_stride, true),
                            values_.size(), written_.contains(plane));
    return loaded_[plane];
  }

  Real varied(const op::Instruction& step, int row) {
    if (trials_.empty()) trials_ = whole(op_.grid.trials);
    std::string& column = varied_[&step];
    if (column.empty()) column = address(step.of_trials, 1, false);
    return load(after(column, trials_, std::to_string(row * sizeof(float))), 1)[0];
  }
  /// Row 0, 1 or 2 of an instruction's numbers.
  Real number(const op::Instruction& step, int row) {
    if (step.of_trials != nullptr) return varied(step, row);
    return constant(std::array{step.scale, step.offset, step.own_scale}[row]);
  }

  Cells transferred(Cells cells, op::Transfer transfer) {
    for (Real& cell : cells) {
      if (transfer == op::Transfer::kLinear) break;
      Real& known = transferred_[{cell.name, transfer}];
      if (known.name == Real().name)
        known = transfer == op::Transfer::kSquare ? cell * cell : at_least(cell, 0.0F);
      cell = known;
    }
    return cells;
  }

  Cells affine(const op::Instruction& step, Cells cells) {
    if (step.of_trials == nullptr && step.scale == 1 && step.offset == 0) return cells;
    const Real scale = number(step, 0), offset = number(step, 1);
    for (Real& cell : cells) cell = fma(scale, cell, offset);
    return cells;
  }
  Cells operand(const op::Instruction& step) {
    if (step.place == Place::kNone)
      return Cells(values_.size(), number(step, 1));  // NOLINT(modernize-return-braced-init-list)
    return affine(step, transferred(place(step), step.transfer));
  }

  void weigh(const op::Instruction& step) {
    for (int k = 0; k < step.count; ++k) {
      const op::Addend addend = op_.on_host->addends[step.first_addend + k];
      const Cells cells = transferred(place(step, addend.index), step.transfer);
      const Real weight = step.of_trials != nullptr ? varied(step, k) : constant(addend.weight);
      update([&](const Real& sum, int i) { return k == 0 ? weight * cells[i] : fma(weight, cells[i], sum); });
    }
  }

  struct Column {
    std::string index;
    Mask is_inside;
  };
  /// As `fold`, for the cell `dx` to the left. The index always lies within the padded row.
  Column column(int dx, Border border) {
    if (columns_.contains({dx, border})) return columns_[{dx, border}];
    const std::string wanted = word("sub.s32", x_, whole(dx)), width = whole(op_.grid.width);
    const std::string index = border == Border::kWrap
                                  ? word("selp.b32", word("add.s32", wanted, width), wanted,
                                         listing->emit(Listing::kPredicate, "setp.lt.s32", wanted, "0"))
                                  : word("max.s32", word("min.s32", wanted, whole(op_.grid.width - 1)), "0");
    return columns_[{dx, border}] = {index,
                                     {listing->emit(Listing::kPredicate, "setp.eq.s32", index, wanted)}};
  }

  /// The index and the weight of each of this row's addends.
  const std::vector<Cells>& row_addends(const op::Instruction& step) {
    if (y_.empty()) {
      y_ = quotient(*listing, "%offset", op_.row_stride);
      x_ = word("mad.lo.s32", y_, whole(-op_.row_stride), "%offset");
    }
    std::vector<Cells>& addends = row_addends_[step.first_addend];
    if (!addends.empty()) return addends;
    const std::string first =
        after(pointer(op_.addends + step.first_addend), y_, std::to_string(sizeof(op::Addend) * step.count));
    for (int k = 0; k < step.count; ++k) {
      Cells& addend = addends.emplace_back(load(first + "+" + std::to_string(sizeof(op::Addend) * k), 2));
      addend[0].name = word("mul.lo.s32", addend[0].name, whole(step.stride));
    }
    return addends;
  }

  void weigh_rows(const op::Instruction& step) {
    const std::vector<Cells>& addends = row_addends(step);
    const std::string plane = address(step.plane, step.trial_stride, false);
    update([](const Real&, int) { return Real(); });
    for (const Cells& addend : addends) {
      const auto at = [&](const std::string& x) {
        return after(plane, word("add.s32", addend[0].name, x), "4");
      };
      Cells cells = step.dx == 0 ? load(at(x_), values_.size()) : Cells();
      for (int i = 0; cells.size() < values_.size(); ++i) {
        const Column source = column(step.dx - i, step.border);
        const Real cell = load(at(source.index), 1)[0];
        cells.push_back(step.border == Border::kZero ? select(source.is_inside, cell, 0.0F) : cell);
      }
      // Only beyond a border of zeros is a row without weight, and what lies there need not be finite.
      update([&](const Real& sum, int i) {
        return fma(addend[1], step.border == Border::kZero ? keep_if(cells[i], addend[1]) : cells[i], sum);
      });
    }
    values_ = affine(step, values_);
  }

  void apply(const op::Instruction& step) {
    const Cells other = takes_two(step.function) ? operand(step) : values_;
    const auto use = [&](const auto& rule) {
      update(
          [&](const Real& own, int i) { return step.swapped ? rule(other[i], own) : rule(own, other[i]); });
    };
    with_function_of_one(step.function, use);
    with_function_of_two(step.function, use);
    with_costly_function(step.function, use);
  }

  /// A thread with several cells has few results. They wait until the end, so that all its loads can overlap.
  void store(const op::Instruction& step) {
    const std::string line = "st.global" + type_of(values_) + "[" +
                             address(step.plane, step.trial_stride, true) + "], " + vector_of(values_);
    values_.size() > 1 ? stores_.push_back(line) : listing->add_line(line);
  }

  void write(const op::Instruction& step) {
    switch (step.code) {
      case Code::kSet: return values_.assign(values_.size(), number(step, 1));
      case Code::kSpread:
        return values_.assign(values_.size(), load(address(step.plane, step.trial_stride, false), 1)[0]);
      case Code::kLoad: values_ = operand(step); return;
      case Code::kStore: return store(step);
      case Code::kAffine: values_ = affine(step, values_); return;
      case Code::kWeigh: return weigh(step);
      case Code::kWeighRows: return weigh_rows(step);
      case Code::kAdd: {
        const Cells other = operand(step);
        const Real own = number(step, 2);
        return update([&](const Real& sum, int i) { return fma(own, sum, other[i]); });
      }
      default: return apply(step);
    }
  }

  const op::Pointwise& op_;
  const Field& sources_;
  Cells values_;
  std::map<int, Cells> slots_;
  std::set<const float*> written_;
  std::vector<std::string> stores_;

  // What has been computed already.
  std::string x_, y_, trials_;
  std::map<const op::Instruction*, std::string> varied_;
  std::map<std::pair<std::int64_t, bool>, std::string> offsets_;
  std::map<const float*, Cells> loaded_;
  std::map<std::pair<std::string, op::Transfer>, Real> transferred_;
  std::map<std::pair<int, Border>, Column> columns_;
  std::map<int, std::vector<Cells>> row_addends_;
};

}  // namespace
}  // namespace symbolic

std::string quotient(Listing& listing, const std::string& number, int divisor) {
  const auto shift = static_cast<unsigned>(31 + std::bit_width(static_cast<unsigned>(divisor - 1)));
  const std::string factor =
      listing.argument(Listing::kWord, ((std::uint64_t{1} << shift) + divisor - 1) / divisor);
  const std::string product = listing.emit(Listing::kAddress, "mul.wide.u32", number, factor);
  return listing.emit(
      Listing::kWord, "cvt.u32.u64",
      listing.emit(Listing::kAddress, "shr.u64", product, listing.argument(Listing::kWord, shift)));
}

Listing listing_of(const op::Pointwise& op, const Field& sources, int part, int width) {
  const op::Bytecode& code = *op.on_host;
  Listing made;
  symbolic::listing = &made;
  symbolic::PartWriter(op, sources, width)
      .run({code.instructions.data() + code.start[part], code.instructions.data() + code.start[part + 1]});
  symbolic::listing = nullptr;
  return made;
}

}  // namespace bipole::cuda
