// What the parts of the module `bipole._core` share. The package in python/bipole is its only caller.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "bipole/array.h"
#include "io/media/inputs.h"
#include "models/simulation.h"
#include "runtime/listener.h"

namespace bipole::python {

namespace nb = nanobind;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;
using Dense = nb::ndarray<const float, nb::c_contig, nb::device::cpu>;

/// Calls `work` without the GIL.
template <class Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

nb::object to_numpy(Array array);
Array from_numpy(const Dense& array);
/// Points into a NumPy array, or into what `as_frames` has made of a GPU's. The caller keeps it alive.
io::RawArray describe_array(nb::handle array, const std::string& name);

/// Each value is a list of paths or a NumPy array, which the caller keeps alive.
io::InputSources describe_inputs(const nb::dict& inputs);

/// A NumPy array or, with `on_device`, a DLPack object that owns a copy on the back end.
nb::object read_output(Simulation& simulation, const std::string& name, bool on_device, bool is_batch);

/// Asks to stop once a signal handler, such as that of Ctrl-C, has raised an exception. It calls
/// `progress(done, total)` now and then, if that is given; the caller keeps it alive.
Listener interruptible(nb::handle progress = {});
/// Spells the options that a message names in backticks as Python's arguments.
std::string with_arguments(const std::string& message);

void bind_models(nb::module_& module);
void bind_playback(nb::module_& module);
void bind_tuning(nb::module_& module);
void bind_gradients(nb::module_& module);
void bind_experiments(nb::module_& module);

}  // namespace bipole::python
