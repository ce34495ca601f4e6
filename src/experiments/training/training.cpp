#include "experiments/training/training.h"

#include <fmt/format.h>

#include <random>

#include "bipole/version.h"
#include "experiments/training/objective.h"
#include "io/figures/plot.h"
#include "io/records/results_folder.h"
#include "io/records/same_run.h"

namespace bipole::training {
namespace {

/// std::shuffle differs between libraries.
void shuffle_rows(std::vector<int>& rows, int seed, int epoch) {
  std::seed_seq seeds{seed, epoch};
  std::mt19937_64 random(seeds);
  for (std::size_t left = rows.size(); left > 1; --left) std::swap(rows[left - 1], rows[random() % left]);
}

struct Split {
  std::vector<int> training, held_out;
};

/// Rows that show the same frames stay together, or the held-out ones would have been seen.
Split split_rows(const Examples& examples, double share, int seed) {
  std::map<std::string, int> first_with;
  std::vector<int> firsts;
  for (int row = 0; row < examples.size(); ++row) {
    if (first_with.try_emplace(examples.row(row).frames_checksum, row).second) firsts.push_back(row);
  }
  shuffle_rows(firsts, seed, 0);
  const long count = share == 0 ? 0 : std::max(1L, std::lround(share * static_cast<double>(firsts.size())));
  if (count >= std::ssize(firsts))
    throw InputError(fmt::format(
        "holding out {:g} of {} different inputs leaves none to fit; lower `hold_out`, perhaps to 0", share,
        firsts.size()));
  const std::set<int> held(firsts.begin(), firsts.begin() + count);
  Split split;
  for (int row = 0; row < examples.size(); ++row)
    (held.contains(first_with.at(examples.row(row).frames_checksum)) ? split.held_out : split.training)
        .push_back(row);
  return split;
}

struct Epoch {
  double training, held_out;  // NaN where the model diverged, or nothing is held out
};

void write_losses(const io::Path& folder, const std::vector<Epoch>& epochs, bool has_held_out) {
  std::string table = has_held_out ? "epoch,training,held_out\n" : "epoch,training\n";
  io::Plot plot{"Loss",
                "epoch",
                "mean loss",
                {{"training", {}, {}, io::Series::kLine}, {"held out", {}, {}, io::Series::kLine}}};
  plot.series.resize(has_held_out ? 2 : 1);
  for (int number = 0; const Epoch& epoch : epochs) {
    table += std::to_string(number);
    for (std::size_t i = 0; i < plot.series.size(); ++i) {
      const double loss = i == 0 ? epoch.training : epoch.held_out;
      table += std::isnan(loss) ? "," : fmt::format(",{:.7g}", loss);
      plot.series[i].x.push_back(number);
      plot.series[i].y.push_back(loss);
    }
    table += '\n';
    ++number;
  }
  io::write_file(folder / "loss.csv", table);
  io::write_file(folder / "loss.svg", io::to_svg({plot}));
}

/// What was fitted, and what the user had set.
Parameters changed_of(const Parameters& parameters) {
  std::vector<Parameters::Entry> entries = parameters.entries();
  std::erase_if(entries, [&](const Parameters::Entry& entry) { return !parameters.was_set(entry.key); });
  return Parameters(entries);
}

io::Json identity_of(const Request& request, const Examples& examples, const Backend& backend) {
  const Settings& settings = request.settings;
  io::Json record{{"format", io::kFormat},
                  {"model", request.config.model},
                  {"preset", request.config.preset},
                  {"loss", settings.loss},
                  {"free", settings.free},
                  {"measure", settings.measures},
                  {"method", settings.method},
                  {"batch", settings.batch},
                  {"rate", settings.rate},
                  {"hold_out", settings.hold_out},
                  {"seed", request.seed},
                  {"backend", backend.name()},
                  {"params", io::to_json(request.config.parameters)},
                  {"data", examples.checksum},
                  {"window", request.window.value_or(std::pair(0.0, 0.0))},
                  {"checksums", io::Json::array()}};
  for (const SourceFile& source : kind_of(request.config)->sources)
    record["checksums"].push_back(source.checksum);
  return record;
}

class Trainer {
 public:
  Trainer(const Request& request, Objective& objective, Split split, bool is_small, bool writes,
          const Listener& listener)
      : request_(request),
        objective_(objective),
        split_(std::move(split)),
        writes_(writes),
        listener_(listener) {
    const Settings& settings = request.settings;
    is_lbfgs_ = settings.method == "lbfgs" || (settings.method == "auto" && is_small);
    constexpr int kAdamEpochs = 100, kLbfgsEpochs = 500;
    most_epochs_ = settings.epochs > 0 ? settings.epochs : is_lbfgs_ ? kLbfgsEpochs : kAdamEpochs;
  }

  io::Json run() {
    listener_.note(fmt::format("{} numbers in {}, by {}, on {} rows with {} held out",
                               objective_.start.size(), fmt::join(objective_.keys, ", "),
                               is_lbfgs_ ? "L-BFGS" : "Adam", split_.training.size(),
                               split_.held_out.size()));
    end_epoch(objective_.start);
    const Descent descent{.start = objective_.start,
                          .low = objective_.low,
                          .high = objective_.high,
                          .slope = [&](const Point& point, const std::vector<int>& rows,
                                       int epoch) { return evaluate(point, rows, epoch, true); },
                          .end_epoch = [&](const Point& point) { return end_epoch(point); },
                          .on_step_taken_back = [&] { ++taken_back_; }};
    is_lbfgs_ ? lbfgs(descent, split_.training)
              : adam(descent, request_.settings.rate, [&](int epoch) { return batches(epoch); });
    const auto losses = [](const Epoch& epoch) {
      return io::Json{{"training", epoch.training}, {"held_out", epoch.held_out}};
    };
    return {{"method", is_lbfgs_ ? "lbfgs" : "adam"},
            {"epochs", epochs_.size() - 1},
            {"best_epoch", best_},
            {"steps_taken_back", taken_back_},
            {"start", losses(epochs_[0])},
            {"best", losses(epochs_[best_])},
            {"params", io::to_json(best_parameters_)},
            {"held_out_rows", split_.held_out}};
  }

 private:
  std::optional<Descent::Slope> evaluate(const Point& point, const std::vector<int>& rows, int epoch,
                                         bool with_gradient) {
    if (listener_.stop_requested()) throw Interrupted("interrupted; the same command goes on from here");
    std::optional<Descent::Slope> slope = objective_.evaluate(point, rows, epoch, with_gradient);
    if (!slope && point == objective_.start)
      throw InputError("at the starting values: " + objective_.last_fault);
    return slope;
  }

  std::vector<std::vector<int>> batches(int epoch) const {
    std::vector<int> rows = split_.training;
    shuffle_rows(rows, request_.seed, epoch);
    const std::size_t count = (rows.size() + request_.settings.batch - 1) / request_.settings.batch;
    std::vector<std::vector<int>> all(count);
    for (std::size_t i = 0; i < rows.size(); ++i) all[i % count].push_back(rows[i]);
    return all;
  }

  std::optional<int> end_epoch(const Point& point) {
    const auto mean_of = [&](const std::vector<int>& rows) {
      const std::optional<Descent::Slope> found =
          rows.empty() ? std::nullopt : evaluate(point, rows, 0, false);
      return found ? found->loss : NAN;
    };
    const bool has_held_out = !split_.held_out.empty();
    const auto judged = [&](const Epoch& epoch) { return has_held_out ? epoch.held_out : epoch.training; };
    const auto number = static_cast<int>(epochs_.size());
    const Epoch epoch = epochs_.emplace_back(Epoch{mean_of(split_.training), mean_of(split_.held_out)});
    if (number == 0 || (judged(epoch) < judged(epochs_[best_]) && !std::isnan(epoch.training))) {
      best_ = number;
      best_parameters_ = changed_of(objective_.parameters_at(point));
      if (writes_)
        io::write_file(request_.folder / "best.toml", fmt::format("# Fitted by bipole train: epoch {}.\n{}",
                                                                  best_, best_parameters_.to_toml()));
    }
    if (writes_) write_losses(request_.folder, epochs_, has_held_out);
    listener_.progress(number, most_epochs_);
    if (number >= most_epochs_ || number - best_ >= request_.settings.patience) return std::nullopt;
    return number - best_;
  }

  const Request& request_;
  Objective& objective_;
  Split split_;
  bool writes_, is_lbfgs_;
  const Listener& listener_;
  int most_epochs_, best_ = 0, taken_back_ = 0;
  std::vector<Epoch> epochs_;
  Parameters best_parameters_;
};

}  // namespace

io::Json train(const Request& request, const Listener& loud) {
  const trials::Ranks ranks(request.alone);
  const Listener listener = ranks.rank() == 0 ? loud : Listener{.stop_requested = loud.stop_requested};
  const Settings& settings = request.settings;
  std::unique_ptr<Backend> backend;
  std::optional<Examples> examples;
  std::optional<Loss> loss;
  std::optional<Objective> objective;
  Split split;
  bool is_small = false;
  ranks.together([&] {
    if (std::ranges::count(settings.free, "input") > 0)
      throw InputError("the input is no parameter; Python's bipole.gradient gives its gradient");
    backend = make_backend(request.resources, ranks.local_rank());
    examples.emplace(request.data, request.config, settings.loss, listener);
    split = split_rows(*examples, settings.hold_out, request.seed);
    const Config config = with_means(request.config, formulas_from(settings.measures, "measure", {}),
                                     request.window, static_cast<int>(examples->at(0)->frames.size()));
    plan_with_fallback(backend, [&] {
      loss.emplace(config, settings.loss, settings.free, *backend, request.resources.max_memory)
          .stop_requested = listener.stop_requested;
      objective.emplace(*loss, config.parameters, *examples, settings.batch, ranks);
    });
    constexpr double kFewPixels = 2e6;
    constexpr std::size_t kFewNumbers = 200;
    is_small = examples->pixels <= kFewPixels && objective->start.size() <= kFewNumbers;
    return std::vector<double>();
  });
  io::Json record = identity_of(request, *examples, *backend);
  ranks.require_same(io::to_text({record, settings.epochs, settings.patience, request.force}));

  std::optional<io::ResultsFolder> folder;
  const io::Manifest files{.names = {"best.toml", "loss.csv", "loss.svg", "steps.txt"}};
  ranks.on_the_first([&] {
    std::vector<io::Path> inputs = request.inputs;
    inputs.push_back(request.data.table);
    for (const SourceFile& source : kind_of(request.config)->sources) inputs.push_back(source.path);
    if (folder.emplace(request.folder).earlier() && !request.force) {
      io::require_same_run(*folder->earlier(), record, record["params"], folder->path());
      folder->keep_for(files, inputs);
    } else {
      folder->clear_for(files, inputs, true);
    }
    record.update({{"version", version()}, {"files", files.to_json()}, {"complete", false}});
    folder->write_record(record);
    return std::vector<double>();
  });
  objective->open_journal(request.folder / "steps.txt");
  io::Json summary = Trainer(request, *objective, split, is_small, ranks.rank() == 0, listener).run();
  objective->close_journal();
  if (!folder) return {};
  record.update({{"complete", true}, {"result", summary}});
  folder->write_record(record);
  return summary;
}

}  // namespace bipole::training
