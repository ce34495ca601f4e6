#pragma once

#include "experiments/papers/paper.h"

namespace bipole::papers::transparency {

constexpr const char* kDirectionLabel = "direction, degrees (0 is right, 90 up)";

/// MT's activity by direction, from -135 degrees on, so that no peak of the studies' motions is split.
constexpr int kBins = 32;
Values bin_directions();
int bin_of(double degrees);

/// Runs the model on a stimulus.
std::unique_ptr<Simulation> played(const Lab& lab, const stimuli::Stimulus& stimulus,
                                   const Changes& changes = {});
/// Over the cells of MT for which `inside(x, y)` holds.
Values by_direction(
    Simulation& model, const std::function<bool(int, int)>& inside = [](int, int) { return true; });
/// The directions of the local maxima above 30% of the largest.
Values peaks(const Values& bins);
std::string spell_peaks(const Values& bins);
/// Whether the peaks are these, each within a bin.
bool has_peaks(const Values& bins, const Values& wanted);
io::Plot direction_plot(const std::string& title, const Sample& sample,
                        const std::vector<std::string>& names);
/// V1, and MT's activity for each of some directions.
void show_directions(Lab& lab, const std::string& row, Simulation& model, const Values& directions);

/// The studies of random dots, in dots.cpp.
std::vector<Study> dot_studies();
/// In mst.cpp.
Study mst_study();

}  // namespace bipole::papers::transparency
