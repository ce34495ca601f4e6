// What the papers' experiments share: a way to run models, and the record of claims and figures.
#pragma once

#include "engine/listener.h"
#include "io/files.h"
#include "io/plot.h"
#include "models/simulation.h"
#include "stimuli/stimulus.h"

namespace bipole::papers {

using Values = std::vector<double>;
using Changes = std::vector<std::pair<std::string, Parameters::Value>>;

struct Claim {
  std::string name, paper;
  std::string criterion;  ///< part of the source, so it is fixed before anything is run
  std::string measured;
  bool holds;
};

/// One model's experiments, and what they found.
class Lab {
 public:
  struct Settings {
    Resources resources;
    bool quick = false;
    int seed = 0;
    io::Path monkeys;              ///< Roitman & Shadlen's trials, if the user has them
    std::vector<io::Path> photos;  ///< two photographs, likewise
  };

  Lab(Config model, const Settings& chosen, const Listener& listener)
      : config(std::move(model)), settings(chosen), listener_(listener) {}

  /// The model under test, with changes.
  std::unique_ptr<Simulation> wire(const Changes& changes, const Shape& input) const;
  std::unique_ptr<Backend> backend() const;
  /// Shows a stimulus from rest.
  void play(Simulation& simulation, const stimuli::Stimulus& stimulus) const;
  /// Throws Interrupted if the user has asked to stop.
  void check_stop() const;
  int count(int full, int quick) const { return settings.quick ? quick : full; }

  void claim(Claim found) { claims.push_back(std::move(found)); }

  Config config;
  const Settings& settings;
  std::string method;  ///< trial counts and shortcuts
  std::vector<Claim> claims;
  std::vector<io::Plot> plots;

 private:
  const Listener& listener_;
};

/// What a preset changes in the model's `paper`.
Changes preset_changes(const std::string& model, const std::string& preset);

Array read(Simulation& simulation, const std::string& name);

/// Numbers with so many decimals; NaN is "none".
std::string list(const Values& values, int decimals = 2);
double mean(const Values& values);
double largest(const Values& values);
double deviation(const Values& values);
/// 0, 1, .. from `first`.
Values counting(std::size_t count, double first = 0);
/// No step goes down by more than `slack`, and the last value is above the first.
bool rises(const Values& values, double slack = 0);
bool falls(Values values, double slack = 0);
bool near(double measured, double paper, double share);

/// The area under the ROC curve, with Gaussian noise on every response.
double area_under_roc(const Values& present, const Values& absent, double noise);

void test_motion(Lab& lab);
void test_transparency(Lab& lab);
void test_texture(Lab& lab);
void test_contour(Lab& lab);
void test_figure_ground(Lab& lab);

}  // namespace bipole::papers
