#include "bipole/error.h"
#include "python/bindings.h"
#include "runtime/memory_plan.h"

namespace bipole::python {
namespace {

template <class Owner>
nb::capsule capsule_of(Owner owner) {
  return nb::capsule(new Owner(std::move(owner)),
                     [](void* held) noexcept { delete static_cast<Owner*>(held); });
}

}  // namespace

nb::object to_numpy(Array array) {
  const std::vector<std::size_t> shape(array.shape.begin(), array.shape.end());
  float* values = array.values.data();
  return nb::cast(
      nb::ndarray<nb::numpy, float>(values, shape.size(), shape.data(), capsule_of(std::move(array.values))));
}

Array from_numpy(const Dense& array) {
  Array copy;
  for (std::size_t axis = 0; axis < array.ndim(); ++axis) {
    if (array.shape(axis) > INT32_MAX) throw InputError("an axis of the array is too long");
    copy.shape.push_back(static_cast<int>(array.shape(axis)));
  }
  copy.values.assign(array.data(), array.data() + array.size());
  return copy;
}

io::RawArray describe_array(nb::handle array, const std::string& name) {
  const bool is_on_gpu = nb::isinstance<nb::dict>(array);
  const nb::object interface = is_on_gpu ? nb::borrow(array) : array.attr("__array_interface__");
  const nb::object strides = is_on_gpu ? nb::object(interface["strides"]) : array.attr("strides");
  return {.name = name,
          .type = nb::cast<std::string>(interface["typestr"]),
          .shape = nb::cast<std::vector<std::int64_t>>(interface["shape"]),
          .strides = nb::cast<std::vector<double>>(strides),
          .data = static_cast<const char*>(PyLong_AsVoidPtr(nb::object(interface["data"][0]).ptr())),
          .is_on_gpu = is_on_gpu};
}

io::InputSources describe_inputs(const nb::dict& inputs) {
  io::InputSources sources;
  for (const auto& [key, value] : inputs) {
    const auto name = nb::cast<std::string>(key);
    sources[name] =
        nb::isinstance<nb::list>(value)
            ? io::InputSource{.paths = nb::cast<std::vector<io::Path>>(value)}
            : io::InputSource{
                  .array = describe_array(value, name.empty() ? "the array" : "the input '" + name + "'")};
  }
  return sources;
}

nb::object read_output(Simulation& simulation, const std::string& name, bool on_device, bool is_batch) {
  const bool lacks_an_axis = is_batch && simulation.input().trials == 1;
  if (!on_device) {
    Array array;
    unlocked([&] { simulation.read(name, array); });
    if (lacks_an_axis) array.shape.insert(array.shape.begin(), 1);
    return to_numpy(std::move(array));
  }
  Backend& backend = simulation.backend();
  std::vector<std::size_t> shape;
  const Buffer memory = unlocked([&] {
    const Readable& output = simulation.prepare(name);
    const std::size_t bytes = output.field.cells() * sizeof(float);
    require_memory("a copy of " + name, bytes, 0, 0, backend, "keep fewer results");
    const std::vector<int> extents = simulation.shape_of(output);
    shape.assign(extents.begin(), extents.end());
    if (lacks_an_axis) shape.insert(shape.begin(), 1);
    Buffer copy = backend.allocate(bytes);
    backend.download(output.field, static_cast<float*>(copy.get()));
    return copy;
  });
  return nb::cast(nb::ndarray<nb::array_api>(
      memory.get(), shape.size(), shape.data(), capsule_of(memory), nullptr, nb::dtype<float>(),
      backend.gpu() < 0 ? nb::device::cpu::value : nb::device::cuda::value, std::max(backend.gpu(), 0)));
}

}  // namespace bipole::python
