# The target bipole_cuda: the CUDA back end, or a stand-in that says why there is none.
file(GLOB cuda_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/cuda/*.cu)

if(BIPOLE_CUDA)
  find_package(CUDAToolkit 12 QUIET)
endif()
if(NOT BIPOLE_CUDA OR NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
  message(STATUS "No CUDA Toolkit 12 or later is in use: this build is CPU-only")
  add_library(bipole_cuda STATIC kernels/cuda/absent.cpp)
  return()
endif()

if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE capability ERROR_QUIET)
  set(architecture 75)
  if(capability MATCHES "^([0-9]+)\\.([0-9])")
    set(architecture ${CMAKE_MATCH_1}${CMAKE_MATCH_2})
  endif()
  set(CMAKE_CUDA_ARCHITECTURES ${architecture} CACHE STRING "GPU architectures, each with PTX")
endif()
if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
enable_language(CUDA)
message(STATUS "CUDA ${CUDAToolkit_VERSION}, for architectures ${CMAKE_CUDA_ARCHITECTURES}")

add_library(bipole_cuda STATIC ${cuda_sources})
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # These versions do not know C++20 for CUDA, so their flag for C++17 is redefined.
  set(CMAKE_CUDA17_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA17_EXTENSION_COMPILE_OPTION -std=c++20)
  set_target_properties(bipole_cuda PROPERTIES CUDA_STANDARD 17)
endif()
target_compile_options(bipole_cuda PRIVATE --ftz=true -Xptxas=--warn-on-spills
  "$<$<BOOL:${BIPOLE_WERROR}>:-Werror=all-warnings;-Xptxas=--warning-as-error>")
target_link_libraries(bipole_cuda PUBLIC CUDA::cudart_static CUDA::cufft)
