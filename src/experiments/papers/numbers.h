// Arithmetic on lists, for the papers' criteria.
#pragma once

#include <string>
#include <vector>

namespace bipole::papers {

using Values = std::vector<double>;

double mean(const Values& values);
double largest(const Values& values);
double smallest(const Values& values);
std::size_t place_of_largest(const Values& values);
/// 0, 1, .. from `first`.
Values counting(std::size_t count, double first = 0);
/// From `first` up to `end`.
Values part(const Values& values, std::size_t first, std::size_t end);
/// The shares of `values` in equal bins from `low` to `high`; those beyond count in the outer ones.
Values histogram(const Values& values, double low, double high, int bins);
Values bin_middles(double low, double high, int bins);

/// No step goes down by more than `slack`, and the last value is above the first.
bool rises(const Values& values, double slack = 0);
bool falls(Values values, double slack = 0);
bool near(double measured, double paper, double share);

/// With so many decimals; NaN is "none".
std::string spell(double value, int decimals);
/// Each number with its unit, as "8 px".
std::vector<std::string> labels(const Values& values, const std::string& unit,
                                const std::string& before = "");

}  // namespace bipole::papers
