#!/bin/bash
# Usage: fuzz.sh BUILD SECONDS. Runs libFuzzer on the readers of .npy, .flo and CSV, and on model files.
# Findings land in BUILD/fuzz.
set -euo pipefail
folder=$1/fuzz
generated=$1/generated
seconds=$2
mkdir -p "$folder/corpus" "$folder/models"

flags=(-std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all
  -D_GLIBCXX_ASSERTIONS -DHWY_COMPILE_ONLY_STATIC -Iinclude -Isrc -I. -I"$generated")
libraries=(fmt libhwy libavformat libavcodec libavutil libswscale libtiff-4 libheif pugixml)
rm -f "$folder"/*.o
for kernel in convolution fourier team; do clang++ "${flags[@]}" -c "kernels/cpu/$kernel.cpp" -o "$folder/$kernel.o"; done

# Each folder is one unit, as in the build.
compile() {
  for part in $(dirname "$@" | sort -u); do
    unit=$folder/${part//\//-}
    printf '%s\n' "$@" | grep -E "^$part/[^/]+$" | sed 's/.*/#include "&"/' >"$unit.cpp"
    echo "$unit"
  done | xargs -P "$(nproc)" -I{} clang++ "${flags[@]}" -c {}.cpp -o {}.o
}
build() {
  # shellcheck disable=SC2046
  clang++ "${flags[@]}" "tests/fuzz/$1.cpp" "$folder"/*.o -o "$folder/$1" $(pkg-config --libs "${libraries[@]}")
}
fuzz() { "$folder/$1" "${@:2}" -max_total_time="$seconds" -artifact_prefix="$folder/" -print_final_stats=1; }

seed() { printf "$2" >"$folder/corpus/$1"; }
seed grey.npy "n\x93NUMPY\x01\x00\x3d\x00{'descr': '|u1', 'fortran_order': False, 'shape': (2, 2, 2)}\n12345678"
seed colour.npy "n\x93NUMPY\x02\x00\x3f\x00\x00\x00{'descr': '>f2', 'fortran_order': True, 'shape': (1, 1, 1, 3)}\n123456"
seed one.flo 'fPIEH\x01\x00\x00\x00\x01\x00\x00\x0012345678'
seed trials.csv 'ctrial,coherence,choice,correct,rt\n0,0.5,1,1,\n1,"0.25",2,0,31.5\n'
seed counts.csv 'c\xef\xbb\xbfTitle\r\nlevel;n_correct;total\r\n3,2 %%;7;10\r\n1,234;yes;9\r\n'
seed wide.csv 'c\xff\xfec\0o\0h\0\t\0c\0o\0r\0r\0e\0c\0t\0\n\0001\0\t\0001\0'
# shellcheck disable=SC2046
compile src/runtime/{band_limit,connections,design,filter_bank,fourier,gaussian,host_limits,memory_plan,names}.cpp \
  src/runtime/{parameters,separable,threads,toml_text,workspace}.cpp \
  $(find src/{io,language,graph,passes} -name '*.cpp' | grep -vE 'parameter_file|lettering|drawings|circuit|draft')
build readers
fuzz readers "$folder/corpus" -timeout=5 -max_len=2048 -malloc_limit_mb=200

for file in data/*/*.toml; do cp "$file" "$folder/models/${file//\//-}"; done
build model_files
fuzz model_files "$folder/models" -timeout=60 -max_len=16384 -rss_limit_mb=6000
