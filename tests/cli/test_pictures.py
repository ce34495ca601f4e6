"""Photos, drawings, stacks and cameras' films are read as their makers meant them."""

import csv
import struct
import subprocess

import numpy as np
import pytest
import tifffile
from helpers import ffmpeg, sliding_texture
from PIL import Image
from test_reading import assert_read, read

import bipole as package

FRAMES = sliding_texture(12)
STACK = FRAMES.reshape(3, 2, 2, 48, 64)


def assert_refused(source, words, **reading):
    with pytest.raises(package.InputError, match=words):
        read(source, **reading)


def heif(tmp_path, image, name, *options):
    Image.fromarray(image).save(tmp_path / "source.png")
    command = "heif-enc", "-q", "100", *["-A"] * name.endswith("avif"), *options, "-o", name, "source.png"
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / name


@pytest.mark.parametrize("name", ["photo.heic", "photo.avif"])
def test_heic_and_avif_photos(tmp_path, name):
    grey = sliding_texture(1, 96, 128)
    assert_read(heif(tmp_path, grey[0], name), grey, tolerance=4)
    assert_read(heif(tmp_path, 257 * grey[0].astype(np.uint16), "deep.heic", "-b", "10"), grey, tolerance=4)
    colour = np.full((96, 128, 4), (200, 90, 30, 255), np.uint8)
    colour[:, 64:, 3] = 0
    (found,) = package.frames(heif(tmp_path, colour, name), colour=True)
    assert 255 * found[9, 9] == pytest.approx([200, 90, 30], abs=3) and found[9, 99] == pytest.approx(0.5, abs=0.01)
    (tmp_path / "short.heic").write_bytes(heif(tmp_path, grey[0], name).read_bytes()[:-2000])
    assert_refused(tmp_path / "short.heic", "cannot be decoded")


def box(kind, *parts, version=None):
    body = b"".join([b"" if version is None else struct.pack(">I", version << 24), *parts])
    return struct.pack(">I", 8 + len(body)) + kind + body


def part_of(data, kind):
    start = data.index(kind) - 4
    return data[start : start + struct.unpack_from(">I", data, start)[0]]


def test_a_photo_in_tiles_is_joined_cropped_and_turned(tmp_path):
    picture = sliding_texture(1, 64, 128)[0]
    files = [heif(tmp_path, np.dstack([half] * 3), "tile.heic").read_bytes() for half in np.hsplit(picture, 2)]
    items = [*(part_of(file, b"mdat")[8:] for file in files), struct.pack(">4B2H", 0, 0, 0, 1, 120, 60)]
    sizes = [box(b"ispe", struct.pack(">2I", *size), version=0) for size in ((64, 64), (120, 60))]
    properties = box(b"ipco", part_of(files[0], b"hvcC"), *sizes, box(b"irot", b"\1"))
    links = [struct.pack(">H3B", item, 2, *pair) for item, pair in ((1, (0x81, 2)), (2, (0x81, 2)), (3, (3, 0x84)))]
    kinds = enumerate([b"hvc1", b"hvc1", b"grid"], 1)
    entries = [box(b"infe", struct.pack(">2H", item, 0), kind, b"\0", version=2) for item, kind in kinds]

    def head(start):
        starts = start + np.cumsum([0, *map(len, items)])
        places = [struct.pack(">3H2I", i + 1, 0, 1, starts[i], len(item)) for i, item in enumerate(items)]
        return box(b"ftyp", b"heic\0\0\0\0mif1heic") + box(
            b"meta",
            part_of(files[0], b"hdlr"),
            box(b"pitm", b"\0\3", version=0),
            box(b"iloc", b"\x44\0\0\3", *places, version=0),
            box(b"iinf", b"\0\3", *entries, version=0),
            box(b"iref", box(b"dimg", struct.pack(">4H", 3, 2, 1, 2)), version=0),
            box(b"iprp", properties, box(b"ipma", b"\0\0\0\3", *links, version=0)),
            version=0,
        )

    (tmp_path / "tiled.heic").write_bytes(head(len(head(0)) + 8) + box(b"mdat", *items))
    assert_read(tmp_path / "tiled.heic", np.rot90(picture[:60, :120])[None], tolerance=4)


@pytest.mark.parametrize("name", ["line.png", "line.tif", "line.webp", "line.npy", "palette.png"])
def test_a_drawing_lies_on_a_ground(tmp_path, name):
    drawing, path = np.zeros((8, 8, 4), np.uint8), tmp_path / name
    drawing[2], drawing[5] = (0, 0, 0, 255), (255, 255, 255, 51)
    image = Image.fromarray(drawing).quantize() if name == "palette.png" else Image.fromarray(drawing)
    np.save(path, drawing) if name.endswith("npy") else image.save(path, lossless=True)
    alpha, grey = drawing[None, ..., 3] / 255, drawing[None, ..., 0]
    assert_read(path, alpha * grey + (1 - alpha) * 127.5)
    assert_read(path, alpha * grey + (1 - alpha) * 255, ground=1)
    assert next(package.frames(path, reading={"ground": (1, 0, 0.25)}, colour=True))[0, 0].tolist() == [1, 0, 0.25]
    assert_refused(path, "a grey from 0 to 1", ground=128)


def test_premultiplied_alpha_and_alpha_that_is_only_padding(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", np.full((8, 8, 4), 51, np.uint8), photometric="rgb", extrasamples=["assocalpha"]
    )
    assert_read(tmp_path / "a.tif", np.full((1, 8, 8), 51), ground=0)
    padded = np.stack([FRAMES] * 3 + [0 * FRAMES], -1)
    assert_refused(padded, "wholly transparent")
    assert_read(padded, FRAMES, ground="none")


@pytest.mark.parametrize("axes", ["TZCYX", "TCZYX", "ZCTYX", "CTZYX"])
def test_an_ome_stack_gives_its_time_axis(tmp_path, axes):
    path = tmp_path / "cells.ome.tif"
    tifffile.imwrite(path, STACK.transpose(["TZCYX".index(axis) for axis in axes]), metadata={"axes": axes})
    assert_refused(path, "2 channels")
    assert_refused(path, "2 slices", channel=1)
    assert_refused(path, "from 0 to 1", channel=2, slice=0)
    assert_read(path, STACK[:, 0, 1], channel=1, slice=0)
    assert len(read(path, axes="THW")[0]) == 12


def test_ome_series_colours_and_depth(tmp_path):
    with tifffile.TiffWriter(tmp_path / "two.ome.tif") as file:
        file.write(np.stack([FRAMES[:5]] * 3, -1), photometric="rgb", metadata={"axes": "TYXS"})
        file.write(FRAMES[5:].astype(np.uint16) * 4, metadata={"axes": "TYX", "SignificantBits": 10})
    assert_refused(tmp_path / "two.ome.tif", "2 series")
    assert_read(tmp_path / "two.ome.tif", FRAMES[:5], track=0)
    assert_read(tmp_path / "two.ome.tif", FRAMES[5:] * (4 * 255 / 1023), track=1)


@pytest.mark.parametrize("truncate, order", [(False, "<"), (True, "<"), (True, ">")])
def test_an_imagej_stack_gives_its_time_axis(tmp_path, truncate, order):
    path = tmp_path / "cells.tif"
    deep = STACK.astype(np.uint16) * 256
    tifffile.imwrite(path, deep, imagej=True, truncate=truncate, byteorder=order, rowsperstrip=20)
    assert_refused(path, "2 channels")
    assert_read(path, deep[:, 1, 0] / 257, channel=0, slice=1)
    tifffile.imwrite(path, FRAMES, description="ImageJ=1.54f\nimages=12\nslices=12\n", metadata=None)
    assert_read(path, FRAMES)


def bare_tiff(path, planes, *tags, blob=b""):
    """One page, with all planes behind it and then `blob`."""
    own = [(256, 4, 1, 64), (257, 4, 1, 48), (258, 3, 1, 8), (273, 4, 1, 8), (278, 4, 1, 48), (279, 4, 1, 64 * 48)]
    entries = b"".join(struct.pack("<HHII", *tag) for tag in sorted([*own, *tags]))
    body = planes.tobytes() + blob
    path.write_bytes(
        b"II*\0" + struct.pack("<I", 8 + len(body)) + body + struct.pack("<H", len(entries) // 12) + entries + bytes(4)
    )
    return path


def test_metamorph_stacks_and_bare_files(tmp_path):
    path = tmp_path / "cells.stk"

    def stack(distance):
        blob = struct.pack("<6I", distance, 1, 2451545, 5, 2451545, 5) * 12
        return bare_tiff(path, FRAMES, (262, 3, 1, 1), (33629, 5, 12, 8 + FRAMES.size), blob=blob)

    assert_read(stack(0), FRAMES)
    assert_refused(stack(2), "12 slices")
    assert_read(path, FRAMES[7:8], slice=7)
    assert_read(path, FRAMES, axes="THW")
    assert_read(bare_tiff(path, FRAMES[0]), FRAMES[:1])
    assert_refused(bare_tiff(path, FRAMES[0], (259, 3, 1, 34712)), "compression")


@pytest.mark.parametrize("layout", ["contig", "separate"])
def test_samples_beside_a_grey_one_are_channels(tmp_path, layout):
    samples = FRAMES[:3] if layout == "separate" else FRAMES[:3].transpose(1, 2, 0)
    tifffile.imwrite(tmp_path / "a.tif", samples, photometric="minisblack", planarconfig=layout)
    assert_refused(tmp_path / "a.tif", "3 channels")
    assert_read(tmp_path / "a.tif", FRAMES[2:3], channel=2)


def test_dim_sixteen_bits_are_refused_in_spite_of_a_hot_pixel():
    dim = FRAMES.astype(np.uint16) * 4
    dim[:, 5, 5] = 65535
    assert_refused(dim, "'bits': 10")
    assert_read(dim, np.minimum(dim * (255 / 1023), 255), "hot pixels", bits=10)
    assert_read(dim, dim / 257, bits=16)
    dots = np.zeros((1, 200, 200), np.uint16)
    dots[0, 50, 50:53] = 65535
    assert_read(dots, dots / 257)


@pytest.mark.parametrize("kind, top, reading", [("8", 255, {}), ("16le", 65535, {}), ("16le", 4095, {"bits": 12})])
def test_bayer_video(tmp_path, kind, top, reading):
    mosaic = np.round(top * np.tile([[0.8, 0.4], [0.4, 0.2]], (2, 16, 24))).astype("u1" if top == 255 else "<u2")
    source = "-f", "rawvideo", "-pix_fmt", f"bayer_rggb{kind}", "-s", "48x32", "-i", "-"
    ffmpeg(*source, "-c", "copy", tmp_path / "raw.nut", input=mosaic.tobytes())
    found = next(package.frames(tmp_path / "raw.nut", reading=reading, colour=True))
    assert found.mean((0, 1)) == pytest.approx([0.8, 0.4, 0.2], abs=0.01)


@pytest.mark.parametrize("size, matrix", [("1280x720", "bt709"), ("720x576", "bt601")])
def test_untagged_colour_is_that_of_its_size(tmp_path, size, matrix):
    source = "-f", "lavfi", "-i", f"color=0x20C040:s={size}:d=0.04,format=rgb24"
    coding = "-vf", f"scale=out_color_matrix={matrix},format=yuv420p", "-colorspace", "unknown", "-c:v", "ffv1"
    ffmpeg(*source, *coding, tmp_path / "a.mkv")
    assert 255 * next(package.frames(tmp_path / "a.mkv", colour=True))[9, 9] == pytest.approx([32, 192, 64], abs=3)


@pytest.mark.parametrize("rate", [360, 700, 960])
def test_a_fast_cameras_clock_is_even_unless_frames_are_dropped(bipole, tmp_path, rate):
    source = "-f", "lavfi", "-i", f"testsrc2=s=64x48:r={rate}:d=0.1", "-c:v", "ffv1"
    ffmpeg(*source, tmp_path / "even.mkv")
    run = bipole.run("motion", "even.mkv", "--save", "none")
    times = [float(row["time_s"]) for row in csv.DictReader((run.folder / "times.csv").open())]
    assert "uneven" not in run.messages and times == pytest.approx(np.arange(rate // 10) / rate, abs=2e-5)
    ffmpeg(*source, "-vf", "select='not(between(n,20,22))'", "-vsync", "passthrough", tmp_path / "gap.mkv")
    assert "frame 20 comes after a gap" in bipole.run("motion", "gap.mkv", "--save", "none").messages


def test_a_tiff_that_is_compressed_as_jpeg(tmp_path):
    Image.fromarray(FRAMES[0]).save(tmp_path / "a.tif", compression="jpeg", quality=100)
    assert_read(tmp_path / "a.tif", FRAMES[:1], tolerance=2)
