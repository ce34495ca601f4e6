# The programs of the GPU kit. They share one copy of the host's code, and libbipole_cuda.so is apart from it, so that
# kit/rebuild.sh can replace it with nvcc alone. Here it is only the stand-in.
set_target_properties(bipole bipole_cuda PROPERTIES LIBRARY_OUTPUT_DIRECTORY lib)

add_subdirectory(/usr/src/googletest googletest EXCLUDE_FROM_ALL)
sources_in(table_sources tests/ops tests/twins)
add_executable(table ${table_sources})
target_link_libraries(table PRIVATE bipole GTest::gmock GTest::gtest_main)
target_compile_options(table PRIVATE -O1)

set_target_properties(bipole_command bipole_batch table PROPERTIES RUNTIME_OUTPUT_DIRECTORY bin)
