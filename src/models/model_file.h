// A model file in the catalog's terms.
#pragma once

#include <mutex>

#include "models/catalog.h"
#include "passes/compile.h"

namespace bipole::compiler {

/// A model that a file uses, in the form that it asks for.
struct Use {
  std::string name;
  std::shared_ptr<const ModelKind> kind;
  Preset preset;
  bool is_optional = false;
  bool has_own_feedback = false;  ///< the file sets it, so the file's `feedback` does not
  bool is_rescaled = false;       ///< by the file's `scale`
};

/// A description with the models that it uses.
class ModelFile {
 public:
  ModelFile(std::string file_name, std::string source, Description read, std::vector<Use> used)
      : name(std::move(file_name)),
        text(std::move(source)),
        description(std::move(read)),
        uses(std::move(used)) {}

  /// A model is wired twice with the same arguments, to count its memory and to take it; the plan is made
  /// once.
  std::shared_ptr<const Plan> plan(const Parameters& parameters, const Setup& setup) const;
  /// For frames of this size, with what the used models would give. It takes no memory.
  Setup planned_setup(const Parameters& parameters, Shape shown) const;
  /// For the first result, with those of the models that it waits for.
  int frames_needed() const;

  const std::string name, text;
  const Description description;
  const std::vector<Use> uses;

 private:
  mutable std::mutex mutex_;
  mutable std::string planned_for_;
  mutable std::shared_ptr<const Plan> planned_;
};

/// With a usual display in the place of one that is not known, for a look at a model that has no input.
Parameters with_a_display(Parameters parameters);

/// Those that its kernels and maps were read from.
std::vector<SourceFile> array_files(const Description& description);

/// Each throws InputError, naming the file and the line, if there is a mistake.
std::shared_ptr<const ModelKind> load_model(const std::filesystem::path& path);
std::shared_ptr<const ModelKind> model_from_text(const std::string& name, const std::string& text);
/// `text` is what the description would be read from.
std::shared_ptr<const ModelKind> model_from(const std::string& name, Description description,
                                            std::string text);

}  // namespace bipole::compiler
