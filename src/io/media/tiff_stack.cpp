#include "io/media/tiff_stack.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <pugixml.hpp>

#include "bipole/error.h"

namespace bipole::io {
namespace {

constexpr std::int64_t kMostPlanes = 10'000'000;

/// Images are numbered through the axes C, Z and T, the first of `order` changing fastest.
struct StackLayout {
  std::string order = "CZT";
  std::map<char, std::int64_t> lengths{{'C', 1}, {'Z', 1}, {'T', 1}};
  std::map<std::int64_t, TiffStack::Plane> planes{};  ///< those that this file holds, by their numbers
  int bits = 0;

  std::int64_t stride(char axis) const {
    std::int64_t product = 1;
    for (const char faster : order.substr(0, order.find(axis))) product *= lengths.at(faster);
    return product;
  }
  std::int64_t index(std::int64_t number, char axis) const {
    return number / stride(axis) % lengths.at(axis);
  }
  std::int64_t count() const {
    std::int64_t product = 1;
    for (const auto& [axis, length] : lengths) {
      if (length < 1 || length > kMostPlanes / product)
        throw InputError("the sizes in its description are damaged");
      product *= length;
    }
    return product;
  }
  /// A single page has the other images behind its own.
  void lie_on(std::int64_t pages) {
    for (std::int64_t number = 0, end = count(); number < end; ++number)
      planes[number] = pages == 1 ? TiffStack::Plane{.behind = number} : TiffStack::Plane{.page = number};
  }
};

StackLayout along_one_axis(char axis, std::int64_t length, std::int64_t pages) {
  StackLayout layout;
  layout.lengths[axis] = length;
  layout.lie_on(pages);
  return layout;
}

StackLayout imagej_layout(const std::string& description, std::int64_t pages) {
  const auto has = [&](const std::string& key) {
    return description.find('\n' + key + '=') != std::string::npos;
  };
  const auto count = [&](const std::string& key) -> std::int64_t {
    return has(key)
               ? std::strtoll(&description[description.find('\n' + key + '=') + key.size() + 2], nullptr, 10)
               : 1;
  };
  StackLayout layout{.lengths = {{'C', count("channels")}, {'Z', count("slices")}, {'T', count("frames")}}};
  // ImageJ calls the images of a plain stack slices, whatever they are.
  const bool is_plain = !has("channels") && !has("frames") && !has("hyperstack") && !has("spacing");
  if (is_plain || layout.count() == 1) return along_one_axis('T', std::max(pages, count("images")), pages);
  layout.lie_on(pages);
  return layout;
}

/// Whether a TiffData element speaks of this file. A large set is spread over several.
bool is_in_file(const pugi::xml_node& data, const pugi::xml_node& root, const char* path) {
  const pugi::xml_node file = data.child("UUID");
  if (file.empty() || std::string_view(file.child_value()) == root.attribute("UUID").value()) return true;
  return Path(path).filename() == file.attribute("FileName").value();
}

std::optional<StackLayout> ome_image(const pugi::xml_node& pixels, const pugi::xml_node& root,
                                     const char* path, std::int64_t pages) {
  const auto number = [](const pugi::xml_node& node, const std::string& name, int usual) -> std::int64_t {
    return std::clamp<std::int64_t>(node.attribute(name.c_str()).as_int(usual), 0, kMostPlanes);
  };
  StackLayout layout{.order = pixels.attribute("DimensionOrder").value(),
                     .bits = pixels.attribute("SignificantBits").as_int()};
  if (!std::ranges::is_permutation(layout.order, std::string("XYCZT")) || !layout.order.starts_with("XY"))
    throw InputError("its OME description has no valid DimensionOrder");
  layout.order.erase(0, 2);
  for (auto& [axis, length] : layout.lengths) length = number(pixels, std::string("Size") + axis, 1);
  layout.lengths['C'] /= std::max<std::int64_t>(1, number(pixels.child("Channel"), "SamplesPerPixel", 1));
  const std::int64_t count = layout.count();
  if (pixels.child("TiffData").empty()) layout.lie_on(pages);
  for (const pugi::xml_node& data : pixels.children("TiffData")) {
    if (!is_in_file(data, root, path)) continue;
    std::int64_t first = 0;
    for (const char axis : layout.order)
      first += layout.stride(axis) * number(data, std::string("First") + axis, 0);
    const std::int64_t listed =
        number(data, "PlaneCount", data.attribute("IFD").empty() ? static_cast<int>(pages) : 1);
    for (std::int64_t i = 0; i < listed && first + i < count; ++i)
      layout.planes[first + i] = {.page = number(data, "IFD", 0) + i};
  }
  return layout.planes.empty() ? std::nullopt : std::optional(layout);
}

StackLayout ome_layout(const std::string& description, const char* path, std::int64_t pages,
                       std::optional<int> track) {
  pugi::xml_document document;
  if (!document.load_string(description.c_str())) throw InputError("its OME description is damaged");
  const pugi::xml_node root = document.document_element();
  std::vector<StackLayout> series;
  for (const pugi::xml_node& image : root.children("Image")) {
    if (std::optional<StackLayout> layout = ome_image(image.child("Pixels"), root, path, pages))
      series.push_back(*layout);
  }
  if (series.empty() && pages == 1) return along_one_axis('T', 1, 1);
  if (series.empty())
    throw InputError("its OME description does not say what its pages are; `axes=THW` takes each as a frame");
  return series[choose_among(std::ssize(series), track, "track", "series")];
}

/// MetaMorph's STK has six numbers for each plane in this tag. The first two are the distance between slices.
std::optional<StackLayout> metamorph_layout(TIFF* tiff) {
  constexpr std::uint32_t kPlanesTag = 33629;
  const TIFFField* field = TIFFFindField(tiff, kPlanesTag, TIFF_ANY);
  std::uint32_t count = 0;
  const void* values = nullptr;
  if (field == nullptr || TIFFFieldDataType(field) != TIFF_RATIONAL ||
      TIFFGetField(tiff, kPlanesTag, &count, &values) == 0 || count == 0)
    return std::nullopt;
  const double distance = TIFFFieldSetGetSize(field) == sizeof(float) ? *static_cast<const float*>(values)
                                                                      : *static_cast<const double*>(values);
  return along_one_axis(distance == 0 ? 'T' : 'Z', count, 1);
}

StackLayout tagged_layout(TIFF* tiff, std::int64_t pages, std::optional<int> track) {
  const char* text = nullptr;
  const std::string description = TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &text) == 0 ? "" : text;
  if (description.starts_with('<') && description.find("<OME") != std::string::npos)
    return ome_layout(description, TIFFFileName(tiff), pages, track);
  if (track.value_or(0) != 0) throw InputError("this TIFF has no `track`");
  if (description.starts_with("ImageJ=")) return imagej_layout(description, pages);
  if (const std::optional<StackLayout> layout = metamorph_layout(tiff); layout && pages == 1) return *layout;
  std::uint32_t depth = 1;
  TIFFGetField(tiff, TIFFTAG_IMAGEDEPTH, &depth);
  if (depth > 1 && pages > 1) throw InputError("each of its pages is a volume; save it as OME-TIFF");
  return depth > 1 ? along_one_axis('Z', depth, 1) : along_one_axis('T', pages, pages);
}

/// Drops the planes at any other place along the axis. Returns whether there was a choice.
bool keep_one(StackLayout& layout, char axis, std::optional<int> chosen, const char* option,
              const char* plural) {
  const auto index_of = [&](const auto& plane) { return layout.index(plane.first, axis); };
  const auto [low, high] = std::ranges::minmax_element(layout.planes, {}, index_of);
  // A file of a set may hold only one of the channels.
  if (!chosen && index_of(*low) == index_of(*high)) return false;
  const std::int64_t kept = choose_among(layout.lengths[axis], chosen, option, plural);
  std::erase_if(layout.planes, [&](const auto& plane) { return index_of(plane) != kept; });
  if (layout.planes.empty())
    throw InputError(fmt::format("`{}={}` is in another file of its set", option, kept));
  return true;
}

}  // namespace

std::int64_t choose_among(std::int64_t count, std::optional<int> chosen, const char* option,
                          const char* plural) {
  if (chosen ? *chosen >= 0 && *chosen < count : count == 1) return chosen.value_or(0);
  if (count == 1) throw InputError(fmt::format("it has no {} for `{}` to choose from", plural, option));
  throw InputError(
      fmt::format("it has {} {}; `{}` chooses one, from 0 to {}{}", count, plural, option, count - 1,
                  std::string_view(option) == "slice" ? ", and `axes=THW` takes each image as a frame" : ""));
}

TiffStack stack_of(TIFF* tiff, std::int64_t pages, const ReadOptions& options) {
  const bool takes_all = !options.axes.empty();
  if (takes_all && options.axes != "THW" && options.axes != "thw")
    throw InputError("a TIFF takes only `axes=THW`, with which each of its images is a frame");
  StackLayout layout =
      takes_all && pages > 1 ? along_one_axis('T', pages, pages) : tagged_layout(tiff, pages, options.track);
  TiffStack stack{.bits = layout.bits};
  if (!takes_all) {
    if (layout.lengths['C'] > 1)
      stack.has_channels = keep_one(layout, 'C', options.channel, "channel", "channels");
    keep_one(layout, 'Z', options.slice, "slice", "slices");
  }
  for (const auto& [number, plane] : layout.planes) stack.frames.push_back(plane);
  return stack;
}

}  // namespace bipole::io
