// Stimuli and activity, as the report draws them.
#pragma once

#include "experiments/papers/lab.h"

namespace bipole::papers {

/// The sum over all axes but the last two.
Array summed(const Array& area);
/// The largest value over those axes, for an area whose sum is normalised.
Array most_active(const Array& area);

void show_image(Lab& lab, const std::string& row, const std::string& title, const Array& grey);
/// Summed over its channels, from black to white at `top`, or at its own largest value. The title says which.
void show_activity(Lab& lab, const std::string& row, const std::string& title, const Array& area,
                   double top = 0);
/// Direction as hue, and speed as brightness. `flow` is height × width × (u, v).
io::Picture flow_picture(const Array& flow, double fastest);
/// One bar a cell, as bright as its confidence. The cells form a square.
io::Picture bars_picture(std::span<const float> degrees, std::span<const float> confidence);
/// Red above 0 and blue below.
io::Picture signed_picture(const Array& map, double top);

}  // namespace bipole::papers
