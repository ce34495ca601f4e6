# The module bipole._core. With the package's own files it lands in python/bipole of the build folder, or in a wheel.
find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
need("${Python_FOUND}" python3-dev)
stop_if_missing()
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "nanobind is missing. Install it with: ${Python_EXECUTABLE} -m pip install nanobind")
endif()

sources_in(python_sources src/python)
nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS ${python_sources})
target_link_libraries(_core PRIVATE bipole)
# The module's static CUDA runtime must not meet PyTorch's or CuPy's.
target_link_options(_core PRIVATE -Wl,--exclude-libs,ALL)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/bipole)

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/bipole)
file(GLOB package_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/python/bipole/*.py*)
foreach(file ${package_files})
  get_filename_component(name ${file} NAME)
  file(CREATE_LINK ${file} ${PROJECT_BINARY_DIR}/python/bipole/${name} SYMBOLIC)
endforeach()

if(SKBUILD)
  install(TARGETS _core DESTINATION bipole)
  install(TARGETS bipole_command DESTINATION bipole/bin)
  if(BIPOLE_LICENCES)
    install(DIRECTORY ${BIPOLE_LICENCES}/ DESTINATION bipole/licences)
  endif()
endif()
