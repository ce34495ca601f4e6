cmake_minimum_required(VERSION 3.22)
project(bipole VERSION 0.1.0 LANGUAGES CXX)

option(BIPOLE_CUDA "Build the CUDA back end if the toolkit is found" ON)
option(BIPOLE_MPI "Share trials among MPI ranks when started by mpirun or srun" ON)
option(BIPOLE_PYTHON "Build the Python module" OFF)
option(BIPOLE_SANITIZE "Build everything with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(BIPOLE_TESTS "Build the tests" OFF)
option(BIPOLE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra>")
if(BIPOLE_WERROR)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:-Werror>")
endif()
if(BIPOLE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${sanitizers};-O1;-g1;-D_GLIBCXX_ASSERTIONS>")
  add_link_options(${sanitizers})
endif()
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
include_directories(include src .)

include(cmake/Sources.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Cuda.cmake)
include(cmake/ModelFiles.cmake)

# Everything but the CUDA back end, which is linked in one of three forms: real, absent or emulated.
sources_in(core_sources src/experiments src/experiments/papers src/experiments/trials src/models src/models/files src/engine
  src/stimuli src/io src/run src/bench)
file(GLOB cpu_sources CONFIGURE_DEPENDS kernels/cpu/*.cpp)
add_library(bipole_core OBJECT ${core_sources} ${cpu_sources})
target_link_libraries(bipole_core PUBLIC fmt::fmt Threads::Threads PkgConfig::FFMPEG PkgConfig::HIGHWAY
  PkgConfig::NLOPT PkgConfig::TIFF PkgConfig::MATIO ${CMAKE_DL_LIBS})
set_source_files_properties(src/experiments/trials/mpi.cpp PROPERTIES COMPILE_DEFINITIONS BIPOLE_MPI=$<BOOL:${BIPOLE_MPI}>)
set_source_files_properties(src/io/lettering.cpp PROPERTIES COMPILE_DEFINITIONS BIPOLE_FONT="${BIPOLE_FONT}")
set_source_files_properties(src/engine/version.cpp PROPERTIES COMPILE_DEFINITIONS BIPOLE_VERSION="${PROJECT_VERSION}")
# Scalable vectors cannot be members of a struct; the other targets would only add compile time.
set_source_files_properties(${cpu_sources} PROPERTIES COMPILE_DEFINITIONS
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
if(BIPOLE_SANITIZE)
  # These checks keep a kernel's sums out of registers, at ten times the cost. Its loads and stores are still checked.
  set_source_files_properties(${cpu_sources} PROPERTIES COMPILE_OPTIONS
    "-O2;-fno-sanitize-address-use-after-scope;-fno-sanitize=null,alignment,pointer-overflow,object-size")
endif()
set_source_files_properties(src/models/model.cpp src/models/files/constant.cpp src/io/pixels.cpp src/io/array_frames.cpp
  PROPERTIES COMPILE_OPTIONS -O3)

add_library(bipole STATIC $<TARGET_OBJECTS:bipole_core>)
target_link_libraries(bipole PUBLIC $<TARGET_PROPERTY:bipole_core,INTERFACE_LINK_LIBRARIES> bipole_cuda)

sources_in(cli_sources src/cli)
add_library(bipole_cli OBJECT ${cli_sources})
target_link_libraries(bipole_cli PUBLIC fmt::fmt)
add_executable(bipole_command)
target_link_libraries(bipole_command PRIVATE bipole_cli bipole)
set_target_properties(bipole_command PROPERTIES OUTPUT_NAME bipole)

add_executable(bipole_batch EXCLUDE_FROM_ALL bench/batch.cpp)
target_link_libraries(bipole_batch PRIVATE bipole)

if(BIPOLE_PYTHON)
  include(cmake/Python.cmake)
endif()
if(NOT SKBUILD)
  include(cmake/Install.cmake)
endif()
if(BIPOLE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
