# scripts/fuzz.sh builds this with libFuzzer. Here it is only compiled, so that it keeps up with the readers.
add_library(fuzz_readers OBJECT readers.cpp)
