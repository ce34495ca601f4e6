"""The frames are the ones that a player shows, and what is doubtful is said."""

import csv
import struct
import subprocess
import warnings

import numpy as np
import pytest
from helpers import encode, ffmpeg, sliding_texture
from PIL import Image

import bipole as package

FRAMES = sliding_texture(5)
PATTERN = "-f", "lavfi", "-i", "testsrc2=s=160x96:r=25:d=4"


def read(source, **reading):
    """The frames in grey levels, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        frames = np.array(list(package.frames(source, reading=reading)))
    return 255 * frames, "\n".join(str(warning.message) for warning in heard)


def assert_read(source, wanted, words="", tolerance=1e-3, **reading):
    found, said = read(source, **reading)
    assert found.shape == wanted.shape and np.abs(found - wanted).max() <= tolerance
    assert words in said if words else not said


@pytest.mark.parametrize("extension", ["mp4", "mkv"])
def test_the_track_that_moves_wins_over_a_larger_still(bipole, tmp_path, extension):
    still, path = sliding_texture(1, 96, 128), tmp_path / f"both.{extension}"
    inputs = (
        "-i",
        encode(still, tmp_path / "still.mkv", "-c:v", "png"),
        "-i",
        encode(FRAMES, tmp_path / "film.mkv", "-c:v", "png"),
    )
    ffmpeg(*inputs, "-map", 0, "-map", 1, "-c", "copy", "-disposition:v:0", "default", "-disposition:v:1", 0, path)
    assert_read(path, FRAMES, "0: 128x96 still, 1: 64x48 film); reading track 1, and `reading={'track': N}`")
    assert_read(path, still, track=0)
    assert bipole.run("contour", path, "--track", 0).record["width"] == 128
    assert "no --track 2" in bipole.run("contour", path, "--track", 2, status=2).messages


def test_a_motion_photo_offers_its_film(tmp_path):
    path = tmp_path / "PXL.MP.jpg"
    Image.fromarray(FRAMES[0]).save(path, quality=100)
    path.write_bytes(path.read_bytes() + encode(FRAMES, tmp_path / "film.mp4", "-c:v", "png").read_bytes() + b"SEFT")
    assert_read(path, FRAMES[:1], "`reading={'track': 1}` reads its film", tolerance=2)
    assert_read(path, FRAMES, track=1)


CONTAINERS = {
    "vp8.webm": ["-deadline", "realtime", "-g", 10, "-cluster_time_limit", 400],
    "h264.mkv": ["-g", 10],
    "h264.mp4": ["-g", 10, "-movflags", "+faststart"],
    "fragments.mp4": ["-g", 10, "-movflags", "frag_keyframe+empty_moov"],
    "raw.avi": ["-c:v", "rawvideo", "-pix_fmt", "bgr24"],
    "mpeg4.avi": ["-q:v", 2],
    "h264.ts": ["-c:v", "libx264", "-g", 10],
    "theora.ogv": ["-q:v", 8],
    "sorenson.flv": ["-q:v", 2],
    "windows.wmv": ["-q:v", 2],
    "palette.gif": [],
}
HARM = {
    "cut": lambda data: data[: len(data) // 2],
    "cut early": lambda data: data[: len(data) // 25],
    "zeros at the end": lambda data: data[: len(data) // 2].ljust(len(data), b"\0"),
    "hole": lambda data: data[: len(data) * 4 // 10].ljust(len(data) // 2, b"\0") + data[len(data) // 2 :],
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_whole_video_is_complete_and_a_harmed_one_never_is(bipole, tmp_path, name):
    ffmpeg(*PATTERN, *CONTAINERS[name], tmp_path / name)
    frames, said = read(tmp_path / name)
    assert len(frames) == 100 and not said
    for harm, apply in HARM.items():
        (tmp_path / f"bad-{name}").write_bytes(apply((tmp_path / name).read_bytes()))
        run = bipole.run("contour", f"bad-{name}", "--iterations", 1, "--save", "none", "--threads", 1, status=2)
        assert name in run.messages and not (run.folder.exists() and run.record["complete"]), harm


def test_joined_streams_are_read_to_the_end(bipole, tmp_path):
    ffmpeg(*PATTERN, "-c:v", "libx264", tmp_path / "one.ts")
    (tmp_path / "two.ts").write_bytes(2 * (tmp_path / "one.ts").read_bytes())
    assert_read(tmp_path / "two.ts", np.tile(read(tmp_path / "one.ts")[0], (2, 1, 1)), "again at frame 100")
    assert bipole.run("motion", "two.ts", "--frames", "120:130").record["results"] == 9


@pytest.mark.parametrize("cores", ["1", "16"])
def test_frames_can_start_after_damage_but_not_within_it(bipole, tmp_path, monkeypatch, cores):
    monkeypatch.setenv("OMP_NUM_THREADS", cores)
    ffmpeg(*PATTERN, "-g", 25, "-bf", 0, "-sc_threshold", 0, "-movflags", "+faststart", tmp_path / "good.mp4")
    listing = "ffprobe -v error -show_entries packet=pos -of csv=p=0 good.mp4".split()
    places = list(map(int, subprocess.check_output(listing, cwd=tmp_path).split()))
    data = bytearray((tmp_path / "good.mp4").read_bytes())
    data[places[30] + 40 : places[31]] = b"\xff" * (places[31] - places[30] - 40)
    (tmp_path / "bad.mp4").write_bytes(data)
    assert "frame 30" in bipole.run("motion", "bad.mp4", status=2).messages
    assert "--frames 50: starts" in bipole.run("motion", "bad.mp4", "--frames", "35:", status=2).messages
    bad, good = (bipole.run("motion", name, "--frames", "50:55", "--save", "flow") for name in ("bad.mp4", "good.mp4"))
    assert np.array_equal(bad.flows, good.flows) and "damaged near frame" in bad.messages


def test_a_change_of_size_names_its_frame(bipole, tmp_path):
    parts = [encode(frames, tmp_path / "part.h264").read_bytes() for frames in (FRAMES, sliding_texture(2, 32, 32))]
    (tmp_path / "both.h264").write_bytes(b"".join(parts))
    assert "32x32 at frame 5" in bipole.run("motion", "both.h264", status=2).messages


def test_times_are_recorded_and_a_gap_is_named(bipole, tmp_path):
    ffmpeg(*PATTERN, "-vf", "select='not(between(n,20,60))'", "-vsync", "vfr", tmp_path / "gap.mp4")
    run = bipole.run("motion", "gap.mp4", "--frames", "18:23", "--save", "none")
    assert "frame 20 comes after a gap of 1.68 s" in run.messages
    rows = [(int(row["frame"]), float(row["time_s"])) for row in csv.DictReader((run.folder / "times.csv").open())]
    assert rows == [(18, 0.72), (19, 0.76), (20, 2.44), (21, 2.48), (22, 2.52)]
    assert "warning" not in bipole.run("motion", "gap.mp4", "--frames", "20:", "--save", "none").messages
    times = [result.time for result in package.stream("motion", tmp_path / "gap.mp4", span=(20, 23))]
    assert times == pytest.approx([2.44, 2.48])


def test_pixels_are_made_square(bipole, tmp_path):
    wide = sliding_texture(3, 48, 128, velocity=(4, 2))
    path = encode(wide, tmp_path / "squeezed.mkv", "-vf", "scale=64:48,setsar=2", "-c:v", "ffv1")
    run = bipole.run("motion", path, "--save", "flow")
    assert run.flows.shape == (2, 48, 128, 2) and "--pixel-aspect 1" in run.messages
    assert np.median(run.flows, (0, 1, 2)) == pytest.approx((4, 2), abs=0.1)
    assert np.abs(read(path)[0] - wide).mean() < 4
    assert read(path, pixel_aspect=1)[0].shape == (3, 48, 64)
    Image.fromarray(FRAMES[0]).save(tmp_path / "scan.png", dpi=(100, 200))
    assert_read(tmp_path / "scan.png", FRAMES[:1], "the tag is ignored, and `reading={'pixel_aspect'")


@pytest.mark.parametrize(
    "convert, options",
    [
        (Image.fromarray, {}),
        (Image.fromarray, {"compression": "tiff_lzw"}),
        (lambda a: Image.fromarray(a.astype("u2") * 257), {"compression": "tiff_adobe_deflate"}),
        (lambda a: Image.frombytes("I;16B", a.shape[::-1], (a.astype("u2") * 257).astype(">u2").tobytes()), {}),
        (lambda a: Image.fromarray((a / 255).astype("f4")), {}),
        (lambda a: Image.fromarray(a).convert("RGB"), {}),
        (lambda a: Image.fromarray(a).convert("P"), {}),
        (lambda a: Image.fromarray(a).convert("LA"), {}),
    ],
)
def test_every_page_of_a_tiff_is_a_frame(tmp_path, convert, options):
    first, *rest = map(convert, FRAMES)
    first.save(tmp_path / "stack.tif", save_all=True, append_images=rest, **options)
    assert_read(tmp_path / "stack.tif", FRAMES)
    data = (tmp_path / "stack.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(data[: len(data) * 7 // 10])
    with pytest.raises(package.InputError, match="cut short or damaged at frame 3"):
        read(tmp_path / "cut.tif")


def test_a_tiff_in_tiles_and_planes_of_twelve_bits(tmp_path):
    codes = np.random.default_rng(0).integers(0, 4096, (3, 32, 32))
    tiles = codes.reshape(3, 2, 16, 2, 16).transpose(0, 1, 3, 2, 4).reshape(12, -1)
    packed = np.packbits(tiles[..., None] >> np.arange(11, -1, -1) & 1).tobytes()
    size, lists = len(packed) // 12, 8 + len(packed)
    tags = {256: 30, 257: 20, 258: 12, 259: 1, 262: 2, 277: 3, 284: 2, 322: 16, 323: 16, 324: lists, 325: lists + 48}
    directory = b"".join(struct.pack("<HHII", tag, 4, 12 if tag > 323 else 1, value) for tag, value in tags.items())
    places = struct.pack("<24I", *range(8, lists, size), *[size] * 12)
    header = b"II*\0" + struct.pack("<I", lists + 96)
    (tmp_path / "tiles.tif").write_bytes(header + packed + places + struct.pack("<H", len(tags)) + directory + bytes(4))
    assert_read(tmp_path / "tiles.tif", np.tensordot([0.299, 0.587, 0.114], codes, 1)[None, :20, :30] * 255 / 4095)


@pytest.mark.parametrize(
    "names, taken, words, pattern",
    [
        ("yos2 yos3 yos4 sky_mask9", [0, 1, 2], "leaving out sky_mask9.png", ""),
        ("yos2 yos4 yos5 yos9", [0, 1, 2, 3], "missing: 3, 6 to 8", ""),
        ("f10 f20 f30", [0, 1, 2], "", ""),
        ("left1 left2 right1 right2", [0, 1], "leaving out right1.png, right2.png; `reading['pattern']", ""),
        ("left1 left2 right1 right2", [2, 3], "", "right*"),
        ("cam1_1 cam1_2 cam2_1 cam2_2", [0, 1, 2, 3], "more than one number", ""),
        ("f1 f2 f1.bmp f2.bmp", [2, 3], "leaving out f1.png, f2.png", ""),
        ("cat dog", [0, 1], "alphabetical order", ""),
    ],
)
def test_a_folder_gives_one_series_and_names_the_rest(tmp_path, names, taken, words, pattern):
    for name, frame in zip(names.split(), FRAMES):
        Image.fromarray(frame).save(tmp_path / (name if "." in name else f"{name}.png"))
    assert_read(tmp_path, FRAMES[taken], words, pattern=pattern)


def test_arrays_in_other_shapes(bipole, tmp_path):
    assert_read(FRAMES[0, ..., None], FRAMES[:1])
    assert "`reading={'axes': 'HWT'}`" in read(FRAMES.transpose(1, 2, 0))[1]
    assert_read(FRAMES.transpose(1, 2, 0), FRAMES, axes="HWT")
    assert_read(np.stack([FRAMES] * 3, 1), FRAMES, axes="TCHW")
    assert "--axes" in bipole.run("motion", np.stack([FRAMES] * 3, 1), status=2).messages
    assert "does not fit" in bipole.run("motion", FRAMES, "--axes", "HW", status=2).messages
    assert bipole.run("motion", FRAMES.T, "--axes", "WHT").record["width"] == 64


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("extension", ["png", "tif", "npy"])
def test_a_camera_that_uses_few_of_sixteen_bits(tmp_path, bits, extension):
    counts, path = FRAMES[0].astype("u2") << bits - 8, tmp_path / f"camera.{extension}"
    np.save(path, counts) if extension == "npy" else Image.fromarray(counts).save(path)
    with pytest.raises(package.InputError, match=f"give `reading={{'bits': {bits}}}`"):
        read(path)
    assert_read(path, counts[None] * (255 / (2**bits - 1)), bits=bits)
    with pytest.raises(package.InputError, match="'bits': 4"):
        read(path, bits=4)


def test_a_mask_of_zeros_and_ones_is_black_and_white():
    assert_read((FRAMES > 128).astype("u1"), 255 * (FRAMES > 128))
    assert "nearly black" in read(FRAMES // 64)[1]


def test_a_float_image_is_upright_and_is_not_clipped_in_silence(tmp_path):
    path = tmp_path / "light.pfm"
    path.write_bytes(b"Pf\n64 48\n-1.0\n" + FRAMES[0, ::-1].astype("<f4").tobytes())
    assert "clipped" in read(path)[1]
    assert_read(path, FRAMES[:1], bits=8)
