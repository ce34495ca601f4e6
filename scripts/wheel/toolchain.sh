# Sourced with `work` set. Chooses the compiler, and sets `python`, `platform` and `prefix`.
# conda-forge's compiler targets glibc 2.17. Without micromamba, the wheel needs this system's glibc.
prefix=$work/prefix
python=${PYTHON:-python3}
version=${PYTHON_VERSION:-$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')}
machine=$(uname -m)

if command -v micromamba >/dev/null && [[ $machine == x86_64 ]]; then
  [[ -x $work/compiler/bin/$machine-conda-linux-gnu-g++ ]] ||
    micromamba create --quiet --yes -p "$work/compiler" -c conda-forge gxx_linux-64=12 sysroot_linux-64=2.17
  [[ -x $work/python-$version/bin/python ]] ||
    micromamba create --quiet --yes -p "$work/python-$version" -c conda-forge "python=$version"
  export CC=$work/compiler/bin/$machine-conda-linux-gnu-gcc
  export CXX=$work/compiler/bin/$machine-conda-linux-gnu-g++
  python=$work/python-$version/bin/python
  platform=manylinux_2_17_$machine
else
  export CC=${CC:-cc} CXX=${CXX:-c++}
  platform=auto
  echo "Without micromamba on x86-64, the wheel will need this system's glibc." >&2
fi
export CUDAHOSTCXX=$CXX
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
export CMAKE_PREFIX_PATH=$prefix CMAKE_GENERATOR=Ninja
export CPATH=$prefix/include LIBRARY_PATH=$prefix/lib
export LDFLAGS="-L$prefix/lib -Wl,-rpath-link,$prefix/lib"
