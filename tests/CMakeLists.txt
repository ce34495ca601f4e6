find_package(GTest QUIET)
need("${GTest_FOUND}" "libgtest-dev libgmock-dev")
find_package(rapidcheck QUIET)
need("${rapidcheck_FOUND}" librapidcheck-dev)
find_package(Boost CONFIG QUIET COMPONENTS context)
need("${Boost_FOUND}" libboost-context-dev)
pkg_check_modules(FFTW QUIET IMPORTED_TARGET fftw3f)
need("${FFTW_FOUND}" libfftw3-dev)
stop_if_missing()

sources_in(table_sources ops twins)
add_library(operation_table OBJECT ${table_sources})
target_link_libraries(operation_table PUBLIC GTest::gmock GTest::gtest_main)
target_compile_options(operation_table PRIVATE -O1)

# The public interface, on each back end that a program is linked to.
sources_in(interface_sources interface)
add_library(interface_tests OBJECT ${interface_sources})
target_compile_options(interface_tests PRIVATE -O0)

# The CPU back end and, where there is one, a real GPU.
sources_in(unit_sources unit)
add_executable(bipole_tests ${unit_sources})
target_link_libraries(bipole_tests PRIVATE operation_table interface_tests bipole rapidcheck)
target_compile_options(bipole_tests PRIVATE -O0)

add_executable(two_areas ${PROJECT_SOURCE_DIR}/examples/two_areas.cpp)
target_link_libraries(two_areas PRIVATE bipole)
add_subdirectory(fuzz)

# The CUDA sources on the CPU.
set(sanitizers -fsanitize=address,alignment -fno-sanitize-recover=all)
add_library(emulation INTERFACE)
target_include_directories(emulation BEFORE INTERFACE emulator)
# The fibers' stacks are unknown to AddressSanitizer, so it watches only the heap and globals.
target_compile_options(emulation INTERFACE ${sanitizers} -O1 $<$<CXX_COMPILER_ID:GNU>:--param=asan-stack=0>)
target_link_options(emulation INTERFACE ${sanitizers})
target_link_libraries(emulation INTERFACE Boost::context)

# A source beside the real one, which includes it, lets the same file be compiled as C++.
foreach(source ${cuda_sources})
  get_filename_component(name ${source} NAME_WE)
  file(CONFIGURE OUTPUT emulated/${name}.cpp CONTENT "#include \"${source}\"  // NOLINT\n")
  list(APPEND emulated_sources ${CMAKE_CURRENT_BINARY_DIR}/emulated/${name}.cpp)
endforeach()
sources_in(emulator_sources emulator)
set(emulator_tests ${emulator_sources})
list(FILTER emulator_sources EXCLUDE REGEX _test[.]cpp$)
list(FILTER emulator_tests INCLUDE REGEX _test[.]cpp$)
sources_in(generator_sources ${PROJECT_SOURCE_DIR}/kernels/cuda/generated)
add_library(emulated_cuda STATIC ${emulated_sources} ${generator_sources} ${emulator_sources})
find_package(Python3 REQUIRED COMPONENTS Interpreter)
set(module_command "'${Python3_EXECUTABLE}' -B '${PROJECT_SOURCE_DIR}/scripts/ptx/module.py' '${CUDAToolkit_BIN_DIR}/ptxas' \
'${CMAKE_CXX_COMPILER}' '${CMAKE_CURRENT_BINARY_DIR}/modules'")
set_source_files_properties(emulator/driver.cpp PROPERTIES COMPILE_DEFINITIONS BIPOLE_MODULE_COMMAND="${module_command}")
set_source_files_properties(emulator/counter.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
target_link_libraries(emulated_cuda PUBLIC emulation PkgConfig::FFTW)
add_library(emulated_bipole STATIC $<TARGET_OBJECTS:bipole_core>)
target_link_libraries(emulated_bipole PUBLIC $<TARGET_PROPERTY:bipole_core,INTERFACE_LINK_LIBRARIES> emulated_cuda)

add_executable(emulated_tests ${emulator_tests})
target_link_libraries(emulated_tests PRIVATE operation_table interface_tests emulated_bipole)
add_executable(emulated_two_areas ${PROJECT_SOURCE_DIR}/examples/two_areas.cpp)
target_link_libraries(emulated_two_areas PRIVATE emulated_bipole)
add_executable(emulated_command)
target_link_libraries(emulated_command PRIVATE bipole_cli emulated_bipole)

# bench/cuda_kernels.py finds the kernels' names by their addresses.
add_executable(cuda_launches EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/bench/launches.cpp)
target_link_libraries(cuda_launches PRIVATE emulated_bipole)
target_link_options(cuda_launches PRIVATE -no-pie)

# What nvcc makes of the same sources, as C++.
include(${PROJECT_SOURCE_DIR}/cmake/Ptx.cmake)
if(CMAKE_CUDA_COMPILER)
  list(FILTER cuda_sources EXCLUDE REGEX "/(backend|copier|device|runtime)[.]cu$")
  add_translated(translated_kernels ${cuda_sources})
  add_executable(cuda_counts EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/bench/counts.cpp)
  target_link_libraries(cuda_counts PRIVATE emulated_bipole)
  foreach(program emulated_tests emulated_command cuda_counts)
    target_link_libraries(${program} PRIVATE translated_kernels)
    # Generated kernels are loaded into it.
    target_link_options(${program} PRIVATE "LINKER:--dynamic-list=${CMAKE_CURRENT_SOURCE_DIR}/emulator/exports.txt")
  endforeach()
endif()

# A source that is built with a planted mistake in itself or in a header, which the table must catch. The mutant's
# object comes first on the link line, so it replaces the library's.
function(add_mutant name source file right wrong)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/mutants/${name})
  set(original ${PROJECT_SOURCE_DIR}/kernels/cuda/${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
  file(READ ${original} text)
  string(REPLACE "${right}" "${wrong}" mutated "${text}")
  if(mutated STREQUAL text)
    message(FATAL_ERROR "The mutation '${name}' no longer applies to ${original}")
  endif()
  file(CONFIGURE OUTPUT ${folder}/kernels/cuda/${file} CONTENT "${mutated}" @ONLY)
  file(CONFIGURE OUTPUT ${folder}/${name}.cpp CONTENT "#include \"kernels/cuda/${source}\"\n")
  add_executable(mutant_${name} ${folder}/${name}.cpp)
  target_include_directories(mutant_${name} BEFORE PRIVATE ${folder})
  target_link_libraries(mutant_${name} PRIVATE operation_table emulated_bipole)
endfunction()
add_mutant(barrier filter.cu filter.h "__syncthreads();  // between the passes" "")
add_mutant(range filter.cu filter.h "fold(at.y + offset, height, border)"
  "border == Border::kZero ? -height : at.y + offset")
add_mutant(stream copier.cu copier.cu "sizeof(float), kind, kernels_)" "sizeof(float), kind, make_stream().get())")
if(CMAKE_CUDA_COMPILER)
  add_mutant(bounds filter.cu launch.h "__launch_bounds__(kBlockThreads, 2)" "__launch_bounds__(16, 2)")
  add_translated(translated_bounds ${CMAKE_CURRENT_BINARY_DIR}/mutants/bounds/bounds.cpp)
  target_link_libraries(mutant_bounds PRIVATE translated_bounds)
endif()
