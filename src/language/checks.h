// Checks on the arrays and numbers that a program hands over. Each throws InputError, naming `what`.
#pragma once

#include <string>

#include "bipole/array.h"

namespace bipole {

void check_within(const std::string& what, double value, double low, double high);
void check_array(const std::string& what, const Array& array);
void check_sigma(double sigma);
void check_kernels(const Array& kernels);

}  // namespace bipole
