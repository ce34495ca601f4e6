"""Footage as people have it must give the answer of a clean copy."""

import resource
import signal
import struct
import subprocess
import time
import zlib

import numpy as np
import pytest
from helpers import BUILD, Run, encode, ffmpeg, playable_frames, sliding_texture
from PIL import Image

FRAMES = sliding_texture(4)
LOSSLESS = "-c:v", "libx264", "-qp", 0


def flows(bipole, source):
    run = bipole.run("motion", source, "--save", "flow")
    assert run.record["complete"]
    return run.flows


def assert_like_clean(bipole, source, frames=FRAMES, tolerance=0.0):
    found, wanted = flows(bipole, source), flows(bipole, frames)
    assert found.shape == wanted.shape
    assert np.abs(found - wanted).mean() <= tolerance


@pytest.mark.parametrize(
    "name, options, tolerance",
    [
        ("limited.mp4", [*LOSSLESS, "-pix_fmt", "yuv420p"], 0.01),
        ("full.mp4", [*LOSSLESS, "-pix_fmt", "yuvj420p"], 0),
        ("ten.mkv", ["-c:v", "ffv1", "-pix_fmt", "yuv420p10le"], 0.01),
        ("packed.avi", ["-c:v", "rawvideo", "-pix_fmt", "uyvy422"], 0.01),
        ("Überfahrt 映像 %d.MOV", ["-c:v", "png", "-pix_fmt", "rgb24", "-f", "mov"], 0),
        ("variable.mkv", ["-c:v", "ffv1", "-vf", "setpts=N*N*5", "-vsync", "vfr"], 0),
    ],
)
def test_video_formats(bipole, tmp_path, name, options, tolerance):
    assert_like_clean(bipole, encode(FRAMES, tmp_path / name, *options), tolerance=tolerance)


def test_odd_sizes(bipole, tmp_path):
    frames = sliding_texture(3, 47, 61)
    assert_like_clean(bipole, encode(frames, tmp_path / "odd.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv420p"), frames, 0.01)


@pytest.mark.parametrize("angle", [90, 180, 270])
def test_rotation_tags(bipole, tmp_path, angle):
    plain = encode(FRAMES, tmp_path / "plain.mp4", *LOSSLESS, "-pix_fmt", "yuvj420p")
    data = bytearray(plain.read_bytes())
    c, s = (65536 * round(f(np.radians(angle))) for f in (np.cos, np.sin))
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, c, s, 0, -s, c)
    (tmp_path / "turned.mp4").write_bytes(data)
    ffmpeg("-i", tmp_path / "turned.mp4", "-pix_fmt", "gray", tmp_path / "%d.png")
    assert_like_clean(
        bipole, "turned.mp4", np.array([np.array(Image.open(tmp_path / f"{i + 1}.png")) for i in range(4)])
    )


@pytest.mark.parametrize("extension", ["jpg", "png", "tif"])
@pytest.mark.parametrize("tag", range(2, 9))
def test_exif_orientation(bipole, tmp_path, extension, tag):
    undo = {
        2: np.fliplr,
        3: np.flip,
        4: np.flipud,
        5: np.transpose,
        6: np.rot90,
        7: lambda a: np.flip(a).T,
        8: lambda a: np.rot90(a, -1),
    }[tag]
    exif = Image.Exif()
    exif[0x112] = tag
    for t in range(2):
        options = {"tiffinfo": {0x112: tag}} if extension == "tif" else {"exif": exif, "quality": 100}
        Image.fromarray(undo(FRAMES[t])).save(tmp_path / f"{t}.{extension}", **options)
    assert_like_clean(bipole, [f"0.{extension}", f"1.{extension}"], FRAMES[:2], 0.01 * (extension == "jpg"))


def test_extra_tracks_and_a_wrong_frame_count(bipole, tmp_path):
    main = encode(FRAMES, tmp_path / "main.avi", "-c:v", "ffv1")
    ffmpeg(
        "-f",
        "lavfi",
        "-i",
        "sine=d=1",
        "-i",
        main,
        "-f",
        "lavfi",
        "-i",
        "testsrc=d=1:s=32x32",
        "-map",
        0,
        "-map",
        1,
        "-map",
        2,
        "-c:v",
        "ffv1",
        "-c:a",
        "flac",
        tmp_path / "tracks.mkv",
    )
    assert_like_clean(bipole, "tracks.mkv")
    for count in 2, 4000:
        data = bytearray(main.read_bytes())
        struct.pack_into("<I", data, data.index(b"avih") + 24, count)
        struct.pack_into("<I", data, data.index(b"strh") + 40, count)
        (tmp_path / "lying.avi").write_bytes(data)
        assert_like_clean(bipole, "lying.avi")


def test_interlaced_video_is_warned_of(bipole, tmp_path):
    assert "is interlaced" in bipole.run("motion", encode(FRAMES, tmp_path / "i.mp4", "-flags", "+ildct+ilme")).messages
    assert "is interlaced" not in bipole.run("motion", encode(FRAMES, tmp_path / "p.mp4")).messages


@pytest.mark.parametrize("mode", ["I;16", "P", "LA", "RGBA"])
def test_a_folder_of_images_is_read_in_counting_order(bipole, tmp_path, mode):
    frames, folder = sliding_texture(11), tmp_path / "кадры"
    folder.mkdir()
    for t, frame in enumerate(frames):
        image = (
            Image.fromarray(frame.astype(np.uint16) * 257) if mode == "I;16" else Image.fromarray(frame).convert(mode)
        )
        image.save(folder / (f"Frame{t + 1}.PNG" if t % 2 else f"frame{t + 1}.png"))
    for stray in ".DS_Store", "._frame1.png", "Thumbs.db":
        (folder / stray).write_text("stray")
    assert_like_clean(bipole, folder, frames)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        lambda a: a / 255,
        lambda a: (a / 255).astype(">f4"),
        lambda a: (a / 255).astype("f2"),
        lambda a: (a.astype("u2") * 257).astype(">u2"),
        lambda a: a.astype(int),
        lambda a: np.stack([a] * 3, -1),
    ],
)
def test_npy_types_and_orders(bipole, convert):
    assert_like_clean(bipole, convert(FRAMES), tolerance=0.002)


def assert_partial(run, at_least):
    record = run.record
    assert not record["complete"] and record["results"] >= at_least
    assert len(run.flows) == record["results"] <= playable_frames(run.folder / "preview.mp4")
    assert np.allclose(np.median(run.flows, (1, 2)), (2, -1), atol=0.2)
    assert not list(run.folder.rglob(".*"))
    assert "frame " in run.messages.splitlines()[-1]


@pytest.mark.parametrize(
    "name, options",
    [
        ("cut.mp4", ["-qp", 5, "-g", 4, "-movflags", "+faststart"]),
        ("cut.mkv", ["-c:v", "ffv1"]),
        ("cut.avi", ["-c:v", "mjpeg", "-q:v", 2]),
        ("cut.y4m", []),
        ("cut.npy", None),
    ],
)
def test_a_truncated_file_keeps_its_finished_frames(bipole, tmp_path, name, options):
    path, frames = tmp_path / name, sliding_texture(30)
    np.save(path, frames) if options is None else encode(frames, path, *options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 61 // 100])
    run = bipole.run("motion", path, "--save", "flow,preview", status=2)
    assert_partial(run, 5)
    assert name in run.messages and f"frame {run.record['frames']}" in run.messages


def test_a_full_disk_keeps_the_finished_frames(bipole):
    limit = 200_000  # each flow file fits, but the film outgrows it
    run = bipole.run(
        "motion",
        sliding_texture(300),
        "--save",
        "flow,preview",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert_partial(run, 1)


def test_ctrl_c_keeps_the_finished_frames(tmp_path):
    np.save(tmp_path / "long.npy", np.tile(sliding_texture(96, 96, 96), (100, 1, 1)))
    command = [BUILD / "bipole", "run", "motion", "long.npy", "--save", "flow,preview", "-o", "out"]
    process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    while not (tmp_path / "out/flow/000003.flo").exists() and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(signal.SIGINT)
    messages = process.communicate()[1]
    assert process.returncode == 130
    assert_partial(Run(tmp_path / "out", messages), 4)


@pytest.mark.parametrize("side", [17_000, 2_000_000])
def test_absurd_sizes_are_refused_with_the_limits(bipole, tmp_path, side):
    Image.new("L", (8, 8)).save(tmp_path / "huge.png")
    data = bytearray((tmp_path / "huge.png").read_bytes())
    struct.pack_into(">II", data, 16, side, side)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    (tmp_path / "huge.png").write_bytes(data)
    (tmp_path / "huge.y4m").write_text(f"YUV4MPEG2 W{side} H{side} F25:1 Cmono\nFRAME\n")
    with open(tmp_path / "huge.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (2, side, side)})
    for name in "huge.png", "huge.y4m", "huge.npy":
        message = bipole.run("motion", name, status=2).messages
        assert name in message and "16384" in message
