# `highway_definitions` says which instruction sets the CPU's kernels are compiled for.
# Scalable vectors cannot be members of a struct; the other two would only add compile time.
set(left_out "HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128")
if(BIPOLE_THIS_MACHINE AND EXISTS /proc/cpuinfo)
  file(STRINGS /proc/cpuinfo flags REGEX "^flags" LIMIT_COUNT 1)
  if(flags MATCHES " avx512vl")
    string(APPEND left_out "|HWY_AVX2|HWY_SSE4")
    message(STATUS "For this machine: the kernels are AVX-512 and plain code. `make build` has them all")
  elseif(flags MATCHES " avx2")
    string(APPEND left_out "|HWY_AVX3|HWY_SSE4")
    message(STATUS "For this machine: the kernels are AVX2 and plain code. `make build` has them all")
  endif()
endif()
set(highway_definitions "HWY_DISABLED_TARGETS=(${left_out})")
