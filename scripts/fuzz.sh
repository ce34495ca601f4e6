#!/bin/bash
# Usage: fuzz.sh BUILD SECONDS. Runs libFuzzer on the readers of .npy, .flo and CSV, and on model files.
# Findings land in BUILD/fuzz.
set -euo pipefail
folder=$1/fuzz
generated=$1/generated
seconds=$2
mkdir -p "$folder/corpus" "$folder/models"

build() {
  # shellcheck disable=SC2046
  clang++ -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all \
    -D_GLIBCXX_ASSERTIONS -Iinclude -Isrc "tests/fuzz/$1.cpp" "${@:2}" src/runtime/{host_limits,names,threads}.cpp \
    $(find src/io -name '*.cpp' | grep -vE 'parameter_file|lettering|drawings') -o "$folder/$1" \
    $(pkg-config --cflags --libs fmt libhwy libavformat libavcodec libavutil libswscale libtiff-4 libheif pugixml)
}
fuzz() { "$folder/$1" "${@:2}" -max_total_time="$seconds" -artifact_prefix="$folder/" -print_final_stats=1; }

seed() { printf "$2" >"$folder/corpus/$1"; }
seed grey.npy "n\x93NUMPY\x01\x00\x3d\x00{'descr': '|u1', 'fortran_order': False, 'shape': (2, 2, 2)}\n12345678"
seed colour.npy "n\x93NUMPY\x02\x00\x3f\x00\x00\x00{'descr': '>f2', 'fortran_order': True, 'shape': (1, 1, 1, 3)}\n123456"
seed one.flo 'fPIEH\x01\x00\x00\x00\x01\x00\x00\x0012345678'
seed trials.csv 'ctrial,coherence,choice,correct,rt\n0,0.5,1,1,\n1,"0.25",2,0,31.5\n'
seed counts.csv 'c\xef\xbb\xbfTitle\r\nlevel;n_correct;total\r\n3,2 %%;7;10\r\n1,234;yes;9\r\n'
seed wide.csv 'c\xff\xfec\0o\0h\0\t\0c\0o\0r\0r\0e\0c\0t\0\n\0001\0\t\0001\0'
build readers
fuzz readers "$folder/corpus" -timeout=5 -max_len=2048 -malloc_limit_mb=200

for file in data/*/*.toml; do cp "$file" "$folder/models/${file//\//-}"; done
# shellcheck disable=SC2046
build model_files -I"$generated" -I. -DHWY_COMPILE_ONLY_STATIC kernels/cpu/{convolution,fourier,team}.cpp \
  src/runtime/{band_limit,connections,design,filter_bank,fourier,gaussian,parameters,separable,memory_plan,toml_text,workspace}.cpp \
  $(find src/{language,graph,passes} -name '*.cpp' | grep -vE 'circuit|draft')
fuzz model_files "$folder/models" -timeout=60 -max_len=16384 -rss_limit_mb=6000
