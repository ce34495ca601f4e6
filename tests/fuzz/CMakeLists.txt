# scripts/fuzz.sh builds these with libFuzzer. Here they are only compiled, so that they keep up with the readers.
add_library(fuzz_readers OBJECT readers.cpp model_files.cpp)
