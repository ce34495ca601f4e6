#include "io/media/drawings.h"

#include <matio.h>

#include <cstdint>

#include "bipole/error.h"
#include "runtime/limits.h"
#include "runtime/shared_library.h"

namespace bipole::io {
namespace {

const SharedLibrary& matio(const Path& wanted) {
  static const std::optional<SharedLibrary> library = SharedLibrary::load({BIPOLE_MATIO}, RTLD_LOCAL);
  if (!library) {
    throw InputError(wanted.string() + ": reading a MATLAB file needs " BIPOLE_MATIO
                                       "; install the system's libmatio, or give the drawing as an image");
  }
  return *library;
}

#define BIPOLE_FROM_MATIO(name) matio(path).function<decltype(name)>(#name)

using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

/// MATLAB's columns come first.
template <class Value>
Array drawing_of(const matvar_t& matrix) {
  const auto height = static_cast<int>(matrix.dims[0]), width = static_cast<int>(matrix.dims[1]);
  Array drawing({height, width});
  const auto* value = static_cast<const Value*>(matrix.data);
  for (int x = 0; x < width; ++x) {
    for (int y = 0; y < height; ++y) drawing.values[std::size_t{1} * y * width + x] = *value++ != 0 ? 1 : 0;
  }
  return drawing;
}

}  // namespace

std::vector<Array> read_drawings(const Path& path) {
  require_file(path);
  static bool has_complained = false;
  has_complained = false;
  BIPOLE_FROM_MATIO(Mat_LogInitFunc)("bipole", [](int, char*) { has_complained = true; });
  const auto require = [&](bool holds, const char* cause) {
    if (has_complained || !holds)
      throw InputError(path.string() + ": " + (has_complained ? "it is damaged" : cause));
  };
  const std::unique_ptr<mat_t, int (*)(mat_t*)> file(
      BIPOLE_FROM_MATIO(Mat_Open)(path.c_str(), MAT_ACC_RDONLY), BIPOLE_FROM_MATIO(Mat_Close));
  require(file != nullptr, "not a MATLAB file");
  const auto each_matrix = [&](const Variable& people, const auto& use) {
    require(people && people->class_type == MAT_C_CELL && people->data != nullptr && people->rank == 2,
            "it has no cell array 'groundTruth'");
    const std::size_t count = people->dims[0] * people->dims[1];
    require(count > 0, "'groundTruth' is empty");
    for (std::size_t person = 0; person < count; ++person) {
      matvar_t* cell = BIPOLE_FROM_MATIO(Mat_VarGetCell)(people.get(), static_cast<int>(person));
      const matvar_t* matrix =
          cell == nullptr ? nullptr : BIPOLE_FROM_MATIO(Mat_VarGetStructFieldByName)(cell, "Boundaries", 0);
      require(matrix != nullptr && matrix->rank == 2 && matrix->isComplex == 0,
              "a cell of 'groundTruth' has no matrix 'Boundaries'");
      use(*matrix);
    }
  };
  each_matrix({BIPOLE_FROM_MATIO(Mat_VarReadInfo)(file.get(), "groundTruth"), BIPOLE_FROM_MATIO(Mat_VarFree)},
              [&](const matvar_t& matrix) {
                check_frame_size(path.string(), static_cast<std::int64_t>(matrix.dims[1]),
                                 static_cast<std::int64_t>(matrix.dims[0]));
              });
  std::vector<Array> drawings;
  each_matrix({BIPOLE_FROM_MATIO(Mat_VarRead)(file.get(), "groundTruth"), BIPOLE_FROM_MATIO(Mat_VarFree)},
              [&](const matvar_t& matrix) {
                const bool is_bytes = matrix.class_type == MAT_C_UINT8;
                require(matrix.data != nullptr && (is_bytes || matrix.class_type == MAT_C_DOUBLE),
                        "'Boundaries' must be logical, uint8 or double");
                drawings.push_back(is_bytes ? drawing_of<std::uint8_t>(matrix) : drawing_of<double>(matrix));
              });
  return drawings;
}

}  // namespace bipole::io
