#!/bin/bash
# Usage: libraries.sh WORK. Builds small forms of the libraries that the wheel carries, from Debian's source packages.
set -euo pipefail
work=$1
source "$(dirname "$0")/toolchain.sh"
mkdir -p "$prefix/include" "$prefix/licences" "$work/sources" "$work/apt/lists/partial"
cd "$work/sources"

# The system's own package sources, as deb-src, without a change to its settings.
apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/apt/sources.list" -o Dir::Etc::SourceParts=/dev/null
  -o "Dir::State::Lists=$work/apt/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o APT::Sandbox::User="$(id -un)")
if [[ ! -f $work/apt/updated ]]; then
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(ORIGIN) deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)' |
    sed -nE 's/^(Debian|Ubuntu) //p' | sort -u >"$work/apt/sources.list"
  "${apt[@]}" update
  touch "$work/apt/updated"
fi

# A mirror may list a source that it no longer has, so each is tried in turn, the security updates first.
fetch() {
  local origin
  while read -r origin; do
    echo "$origin" >"$work/apt/one.list"
    "${apt[@]}" -o "Dir::Etc::SourceList=$work/apt/one.list" source "$1" </dev/null && return
  done < <(grep security "$work/apt/sources.list"; grep -v security "$work/apt/sources.list")
  return 1
}

# library PACKAGE COMMAND...: runs the command in the package's source, unless that has been done.
library() {
  local name=$1
  [[ -f $name.done && $(<"$name.done") == "$*" ]] && return
  echo "Building $name"
  rm -rf "$name" && mkdir "$name"
  (cd "$name" && fetch "$name" && cd ./*/ && "${@:2}") >"$name.log" 2>&1 || { tail -30 "$name.log"; exit 1; }
  { head -1 "$name"/*/debian/changelog && cat "$name"/*/debian/copyright; } >"$prefix/licences/$name.txt"
  echo "$*" >"$name.done"
}

with_cmake() {
  cmake -B made -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR:PATH=lib \
    -DCMAKE_POSITION_INDEPENDENT_CODE=ON -DBUILD_TESTING=OFF "$@" && cmake --build made && cmake --install made
}
with_make() { ./configure --prefix="$prefix" "$@" && make -j "$(nproc)" && make install; }
with_meson() { meson setup made --prefix="$prefix" --libdir=lib --buildtype=release "$@" && ninja -C made install; }
# A shared library in C++ must not need this compiler's runtime.
standing_alone() { LDFLAGS="$LDFLAGS -static-libstdc++ -static-libgcc -Wl,--exclude-libs,libstdc++.a" "$@"; }

# The wheel leaves these out: every manylinux system has zlib, and libmatio is loaded only for a MATLAB file.
mkdir -p "$prefix/lib/pkgconfig"
printf 'Name: zlib\nDescription: zlib\nVersion: 1.2\nLibs: -lz\n' >"$prefix/lib/pkgconfig/zlib.pc"
ln -sf /usr/include/{zlib,zconf,matio,matio_pubconf}.h "$prefix/include"
for name in libz.so libz.so.1 libmatio.so; do ln -sf "$(realpath "$(cc -print-file-name=$name)")" "$prefix/lib/$name"; done

library fmtlib with_cmake -DFMT_TEST=OFF -DFMT_DOC=OFF
library highway with_cmake -DHWY_ENABLE_CONTRIB=OFF -DHWY_ENABLE_EXAMPLES=OFF -DHWY_ENABLE_TESTS=OFF
cp -r highway/*/hwy/contrib "$prefix/include/hwy"
library nlopt with_cmake -DNLOPT_{CXX,PYTHON,OCTAVE,MATLAB,GUILE,SWIG}=OFF
library libjpeg-turbo with_cmake -DWITH_{TURBOJPEG,SIMD}=OFF -DENABLE_STATIC=OFF
library tiff with_cmake -D{tiff-tools,tiff-tests,tiff-contrib,tiff-docs,cxx,jbig,lerc,libdeflate,lzma,webp,zstd}=OFF
library dav1d with_meson -Denable_tools=false -Denable_tests=false
library openh264 standing_alone with_meson -Dtests=disabled
library pugixml with_cmake
library libde265 standing_alone with_cmake -DENABLE_{SDL,DECODER,ENCODER}=OFF
library libheif standing_alone with_cmake -DWITH_{X265,AOM_ENCODER,AOM_DECODER,SvtEnc,RAV1E,EXAMPLES}=OFF -DENABLE_PLUGIN_LOADING=OFF

# Only what is under the LGPL, and only what cameras, screens and experiments write.
decoders=(h264 hevc vp8 vp9 libdav1d mpeg1video mpeg2video mpeg4 msmpeg4v{1,2,3} wmv{1,2,3} vc1 h263 flv theora prores dnxhd
  dvvideo ffv1 ffvhuff huffyuv utvideo qtrle cinepak msvideo1 msrle rawvideo v210 wrapped_avframe
  mjpeg png apng gif bmp webp targa jpeg2000 exr dpx p{a,b,f,g,p}m pgmyuv)
demuxers=(mov matroska avi mpegts mpegps mpegvideo asf flv ogg mxf dv nut ivf obu av1 yuv4mpegpipe h264 hevc m4v mjpeg gif apng
  image2 'image_*_pipe')
listed() { local IFS=, && echo "$*"; }
library ffmpeg with_make --cc="$CC" --enable-shared --disable-{static,programs,doc,debug,autodetect,network,everything} \
  --disable-{avdevice,avfilter,swresample,postproc} --enable-{zlib,libdav1d,libopenh264,parsers} --enable-protocol=file,subfile \
  --enable-decoder="$(listed "${decoders[@]}")" --enable-demuxer="$(listed "${demuxers[@]}")" \
  --enable-encoder=libopenh264,png --enable-muxer=mp4 --enable-bsf=extract_extradata

# These are headers alone.
for folder in CLI toml++ tao nlohmann Random123 stb; do ln -sfn "/usr/include/$folder" "$prefix/include/$folder"; done
for package in libcli11-dev libtomlplusplus-dev tao-pegtl-dev nlohmann-json3-dev librandom123-dev libstb-dev fonts-dejavu-core; do
  cp "/usr/share/doc/$package/copyright" "$prefix/licences/$package.txt"
done
cp /usr/share/common-licenses/{LGPL-2.1,LGPL-3,GPL-3,Apache-2.0} "$prefix/licences"
