import numpy as np
import pytest
from helpers import encode, ffmpeg, playable_frames, sliding_texture
from PIL import Image


def write_flo(path, flow):
    path.write_bytes(b"PIEH" + np.array(flow.shape[1::-1], "<i4").tobytes() + flow.astype("<f4").tobytes())


def test_a_clip_gives_a_film_and_a_record(bipole, tmp_path):
    run = bipole.run("motion", encode(sliding_texture(6), tmp_path / "clip.mp4"))
    assert sorted(path.name for path in run.folder.iterdir()) == ["preview.mp4", "preview.png", "run.json", "times.csv"]
    assert playable_frames(run.folder / "preview.mp4") == 5
    record = run.record
    assert (record["format"], record["frames"], record["complete"]) == (2, 6, True)
    assert set(record["seconds"]) == {"decode", "model", "write", "total"}
    unfitted = {key: [] for key in record["params"] if key.startswith("taps.")}
    assert record["params"] == bipole.json("params", "motion") | unfitted


def test_a_pair_also_gives_its_flow(bipole):
    run = bipole.run("motion", sliding_texture(2))
    assert sorted(path.name for path in run.folder.iterdir()) == ["flow", "preview.png", "run.json"]
    assert np.allclose(np.median(run.flows, (0, 1, 2)), (2, -1), atol=0.1)


def test_files_keep_the_numbers_of_their_frames(bipole):
    run = bipole.run("motion", sliding_texture(8), "--frames", "3:6", "--save", "flow")
    assert sorted(path.name for path in (run.folder / "flow").iterdir()) == ["000003.flo", "000004.flo"]


def test_earlier_results_need_force_and_other_files_stay(bipole, tmp_path):
    np.save(tmp_path / "in.npy", sliding_texture(4))
    command = "run", "motion", "in.npy", "--save", "flow", "-o", "out"
    bipole(*command)
    (tmp_path / "out/flow/notes.txt").write_text("mine")
    assert "--force" in bipole(*command, status=2).stderr
    bipole(*command, "--force", "--set", "nonsense=1", status=2)
    assert len(list((tmp_path / "out/flow").iterdir())) == 4
    bipole(*command, "--force", "--frames", ":2")
    assert sorted(path.name for path in (tmp_path / "out/flow").iterdir()) == ["000000.flo", "notes.txt"]


def test_without_a_gpu_auto_says_cpu_and_cuda_explains(bipole, tmp_path):
    np.save(tmp_path / "in.npy", sliding_texture(2))
    hidden = {"CUDA_VISIBLE_DEVICES": ""}
    assert "on the CPU" in bipole("run", "motion", "in.npy", "-o", "a", env=hidden).stderr
    message = bipole("run", "motion", "in.npy", "-o", "b", "--backend", "cuda", env=hidden, status=2).stderr
    assert "--backend cpu" in message and any(cause in message for cause in ("driver", "GPU", "Toolkit"))


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["missing.mp4"], ["missing.mp4", "no such file"]),
        (["empty.mp4"], ["empty.mp4", "empty"]),
        (["junk.mp4"], ["junk.mp4", "cannot be decoded"]),
        (["junk.png"], ["junk.png", "cannot be decoded"]),
        (["junk.txt"], ["junk.txt", "cannot be decoded"]),
        (["junk.npy"], ["junk.npy", "not a .npy"]),
        (["a.png"], ["a.png", "at least 2 frames"]),
        (["a.png", "b.png"], ["b.png", "9x8", "8x8"]),
        (["nan.npy"], ["nan.npy", "frame 1", "NaN at x = 3, y = 2"]),
        (["bright.npy"], ["bright.npy", "255", "[0, 1]"]),
        (["nothing"], ["nothing", "no images"]),
        (["https://example.invalid/a.mp4"], ["local files only"]),
        (["a.png", "a.png", "--preset", "paper", "--set", "v1.gian=1"], ["v1.gian", "'v1.gain'"]),
        (["a.png", "a.png", "--preset", "paper", "--set", "radius=99"], ["radius", "1 to 16"]),
        (["a.png", "a.png", "--preset", "paper", "--set", "radius=2.5"], ["radius", "whole"]),
        (["a.png", "a.png", "--set", "scale=nan"], ["scale"]),
        (["a.png", "a.png", "--params", "junk.txt"], ["junk.txt", "line 1"]),
        (["a.png", "a.png", "--preset", "best"], ["best", "paper"]),
        (["a.png", "a.png", "--save", "v7"], ["v7", "flow"]),
        (["a.png", "a.png", "--attend", "3"], ["'attend' takes two"]),
        (["a.png", "a.png", "--iterations", "0"], ["--iterations"]),
        (["a.png", "a.png", "--frames", "5:2"], ["--frames"]),
        (["a.png", "a.png", "--frames", "5:9"], ["--frames", "no frame 5"]),
        (["a.png", "a.png", "--max-memory", "lots"], ["--max-memory"]),
        (["a.png", "a.png", "--max-memory", "1M"], ["needs", "--max-memory is 1 MB", "--scale"]),
        (["a.png", "a.png", "--threads", "-1"], ["--threads"]),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(bipole, tmp_path, arguments, words):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "nothing").mkdir()
    for extension in "mp4", "png", "txt", "npy":
        (tmp_path / f"junk.{extension}").write_text("not a picture\n" * 500)
    Image.new("L", (8, 8)).save(tmp_path / "a.png")
    Image.new("L", (9, 8)).save(tmp_path / "b.png")
    frames = np.zeros((2, 8, 8), np.float32)
    np.save(tmp_path / "bright.npy", frames + 255)
    frames[1, 2, 3] = np.nan
    np.save(tmp_path / "nan.npy", frames)
    message = bipole("run", "motion", *arguments, "-o", "out", status=2).stderr
    assert all(word in message for word in words), message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16be", "cp1252"])
def test_parameter_files_as_editors_save_them(bipole, tmp_path, encoding):
    text = "# 5 µm\n" + bipole("params", "motion", "--preset", "2004", "--attend", "1,2").stdout
    (tmp_path / "p.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    command = "params", "motion", "--preset", "paper", "--params", "p.toml"
    if encoding in ("utf-16be", "cp1252"):
        assert "line 1 is not UTF-8" in bipole(*command, status=2).stderr
        command += "--encoding", encoding
    assert bipole.json(*command) == bipole.json("params", "motion", "--preset", "2004") | {"attend": [1, 2]}


def test_score_reads_flo_and_kitti_and_skips_unknown_pixels(bipole, tmp_path):
    write_flo(tmp_path / "flow.flo", np.zeros((2, 2, 2)))
    write_flo(tmp_path / "truth.flo", np.array([[[1, 0], [0, -1]], [[0, 1], [1e10, 0]]]))
    kitti = np.array([[[64, 0, 1], [0, -64, 1]], [[0, 64, 1], [500, 0, 0]]]) + [32768, 32768, 0]
    ffmpeg(
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb48be",
        "-s",
        "2x2",
        "-i",
        "-",
        tmp_path / "truth.png",
        input=kitti.astype(">u2").tobytes(),
    )
    for truth in "truth.flo", "truth.png":
        assert bipole.json("score", "flow.flo", truth) == pytest.approx({"epe": 1, "aae": 45, "known": 0.75})
    write_flo(tmp_path / "small.flo", np.zeros((1, 2, 2)))
    assert "2x1" in bipole("score", "small.flo", "truth.flo", status=2).stderr


@pytest.mark.parametrize("command", [[], ["run"], ["stimulus"], ["score"], ["params"], ["info"]])
def test_help_has_examples(bipole, command):
    assert "Example" in bipole(*command, "--help").stdout
