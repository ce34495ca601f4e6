#pragma once

#include <dlfcn.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bipole {

/// A library that is loaded only when it is needed, so that bipole starts without it. It stays loaded.
class SharedLibrary {
 public:
  /// The first of `names` that loads. `flags` are dlopen's.
  static std::optional<SharedLibrary> load(const std::vector<std::string>& names, int flags) {
    for (const std::string& name : names) {
      if (void* handle = dlopen(name.c_str(), RTLD_NOW | flags)) return SharedLibrary(handle, name);
    }
    return std::nullopt;
  }

  /// Null if it has no such symbol.
  void* address_of(const char* symbol) const { return dlsym(handle_, symbol); }

  template <class Function>
  Function* function(const char* symbol) const {
    if (address_of(symbol) == nullptr) throw std::runtime_error(name_ + " has no " + symbol);
    return reinterpret_cast<Function*>(address_of(symbol));
  }

 private:
  SharedLibrary(void* handle, std::string name) : handle_(handle), name_(std::move(name)) {}

  void* handle_;
  std::string name_;
};

}  // namespace bipole
