// What the C++ from scripts/ptx calls, and how the emulator finds a kernel's translation.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "cuda_runtime.h"

namespace ptx {

/// Instructions that always run together.
struct Stretch {
  int instructions;
  int arithmetic;  ///< those that add or multiply floats
};

struct Kernel {
  void (*run)(void* const* parameters);
  unsigned most_threads;
  std::vector<Stretch> stretches;
  std::string name{};
};

bool add(const char* signature, Kernel kernel);
/// Whether this program has any translations.
bool is_available();
/// Aborts if there is none.
const Kernel& named(const std::string& name);
/// The translation of the kernel that lies at `address` as C++. Aborts if there is none.
const Kernel& translation_of(const void* address);

[[noreturn]] void fail(const char* cause);
/// Of the block that is running.
char* shared_bytes(std::uint32_t offset, std::size_t count);

// See counter.h.
inline bool is_counting = false;
void count_visit(int stretch);
void count_access(int site, std::uint64_t address, int bytes, bool is_shared);

#define BIPOLE_PTX inline __attribute__((always_inline))

BIPOLE_PTX void visit(int stretch) {
  if (is_counting) count_visit(stretch);
}

/// A register keeps its bits, whatever type an instruction reads it as.
template <class To, class From>
BIPOLE_PTX To as(From value) {
  if constexpr (std::is_floating_point_v<To> || std::is_floating_point_v<From>) {
    return __builtin_bit_cast(To, value);
  } else {
    return static_cast<To>(value);
  }
}

template <class Register, class Value>
BIPOLE_PTX void set(Register& target, Value value) {
  target = as<Register>(value);
}

template <class Type, int Count>
BIPOLE_PTX Type* in_private(std::uint64_t address, int /*site*/) {
  return std::bit_cast<Type*>(address);
}

template <class Type, int Count>
BIPOLE_PTX Type* in_global(std::uint64_t address, int site) {
  if (address % (Count * sizeof(Type)) != 0) fail("a misaligned address");
  if (is_counting) count_access(site, address, Count * sizeof(Type), false);
  return std::bit_cast<Type*>(address);
}

template <class Type, int Count>
BIPOLE_PTX Type* in_shared(std::uint32_t offset, int site) {
  if (is_counting) count_access(site, offset, Count * sizeof(Type), true);
  return reinterpret_cast<Type*>(shared_bytes(offset, Count * sizeof(Type)));
}

template <class Type>
BIPOLE_PTX bool unordered(Type a, Type b) {
  if constexpr (std::is_floating_point_v<Type>) return std::isunordered(a, b);
  return false;
}

/// Of floats, each gives the other if one is NaN.
template <class Type>
BIPOLE_PTX Type least(Type a, Type b) {
  return b < a || unordered(a, a) ? b : a;
}
template <class Type>
BIPOLE_PTX Type most(Type a, Type b) {
  return b > a || unordered(a, a) ? b : a;
}

template <class Whole, class Real>
BIPOLE_PTX Whole saturated(Real value) {
  using Limits = std::numeric_limits<Whole>;
  if (std::isnan(value)) return 0;
  if (value >= static_cast<Real>(Limits::max())) return Limits::max();
  return value <= static_cast<Real>(Limits::min()) ? Limits::min() : static_cast<Whole>(value);
}

BIPOLE_PTX float fma_down(float a, float b, float c) {
  const double exact = double{a} * b + c;
  const auto nearest = static_cast<float>(exact);
  return nearest > exact ? std::nextafter(nearest, -INFINITY) : nearest;
}

template <class Type>
BIPOLE_PTX Type shift_left(Type value, std::uint32_t count) {
  return count >= 8 * sizeof(Type) ? 0 : value << count;
}

template <class Type>
BIPOLE_PTX Type shift_right(Type value, std::uint32_t count) {
  constexpr std::uint32_t kBits = 8 * sizeof(Type);
  return count >= kBits ? value >> (kBits - 1) >> 1 : value >> count;
}

template <class Type>
BIPOLE_PTX Type insert_bits(Type bits, Type into, std::uint32_t first, std::uint32_t count) {
  const Type mask = shift_left<Type>(shift_left<Type>(1, count) - 1, first);
  return (into & ~mask) | (shift_left(bits, first) & mask);
}

}  // namespace ptx
