// Stimuli and activity, as the report draws them.
#pragma once

#include "experiments/papers/lab.h"
#include "io/figures/painters.h"

namespace bipole::papers {

using io::summed;
/// The largest value over all axes but the last two, for an area whose sum is normalised.
Array most_active(const Array& area);

void show_image(Lab& lab, const std::string& row, const std::string& title, const Array& grey);
/// Summed over its channels, from black to white at `top`, or at its own largest value. The title says which.
void show_activity(Lab& lab, const std::string& row, const std::string& title, const Array& area,
                   double top = 0);
/// `flow` is height × width × (u, v).
io::Picture flow_picture(const Array& flow, float fastest);
/// A bar is as bright as the root of its confidence. The cells form a square.
io::Picture bars_picture(std::span<const float> degrees, std::span<const float> confidence);
io::Picture signed_picture(const Array& map, float top);

}  // namespace bipole::papers
