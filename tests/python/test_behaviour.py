"""Arrays, errors, threads, signals and memory."""

import ast
import gc
import multiprocessing
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import encode, sliding_texture
from PIL import Image

import bipole as bp
from bipole import _core, _libraries

FRAMES = sliding_texture(3)


def flow_of(frames):
    return bp.run("motion", frames, backend="cpu").flow


class OnlyDlpack:
    def __init__(self, array):
        self.array = array

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()


def test_any_layout_and_type_of_array():
    floats = FRAMES.astype(np.float32) / 255
    wide = np.zeros((3, 96, 192), np.uint8)
    wide[:, ::2, 1::3] = FRAMES
    wanted = flow_of(FRAMES)
    backwards = FRAMES[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1]
    for frames in np.asfortranarray(FRAMES), wide[:, ::2, 1::3], backwards, floats.astype(">f8"), list(floats):
        np.testing.assert_array_equal(flow_of(frames), wanted)
    np.testing.assert_array_equal(flow_of(OnlyDlpack(floats)), wanted)
    assert np.abs(flow_of(np.broadcast_to(FRAMES[0], FRAMES.shape))).max() < 0.01
    assert np.median(flow_of(np.broadcast_to(FRAMES[..., None], (*FRAMES.shape, 3))), (0, 1, 2)).round().tolist() == [
        2,
        -1,
    ]


def test_a_dlpack_tensor_is_a_copy_that_outlives_its_model():
    model = bp.Model("motion", shape=(48, 64), preset="paper", backend="cpu")
    for frame in FRAMES[:2]:
        model.step(frame)
    tensor, wanted = model.tensor("mt"), model.read("mt")
    assert model.outputs["mt"] == bp.Output(("vy", "vx", "y", "x"), wanted.shape, 1)
    model.step(FRAMES[2])
    del model
    gc.collect()
    assert tensor.__dlpack_device__() == (1, 0)
    np.testing.assert_array_equal(np.from_dlpack(tensor), wanted, strict=True)
    last = list(bp.stream("motion", FRAMES, dlpack=True, backend="cpu"))[-1]
    np.testing.assert_array_equal(np.from_dlpack(last.flow), flow_of(FRAMES)[-1])


MISTAKES = {
    "unknown model 'moton'": lambda: bp.run("moton", FRAMES),
    "nearest is 'iterations'": lambda: bp.run("motion", FRAMES, iteration=3),
    "'scale' must be a number": lambda: bp.run("motion", FRAMES, scale="big"),
    "absent.mp4": lambda: bp.run("motion", "absent.mp4"),
    "absent.toml": lambda: bp.run("motion", FRAMES, params="absent.toml"),
    "at least 2 frames": lambda: bp.run("motion", FRAMES[0]),
    r"must lie in \[0, 1\]": lambda: bp.run("motion", FRAMES * 1.0),
    "real numbers": lambda: bp.run("motion", FRAMES * 1j),
    "not H×W": lambda: bp.run("motion", np.zeros(5)),
    "outside the limits": lambda: bp.run("motion", np.zeros((2, 0, 9))),
    "no input": lambda: bp.run("motion", []),
    "output 'v9'": lambda: bp.stream("motion", FRAMES, save=["v9"]),
    "of memory": lambda: bp.run("motion", np.broadcast_to(FRAMES[0], (10**9, 48, 64))),
    r"model's is \(64, 48\)": lambda: bp.Model("motion", (64, 48)).step(FRAMES[0]),
    "one image": lambda: bp.Model("motion", (48, 64)).step(FRAMES),
    "no result yet": lambda: bp.Model("texture", (20, 20), preset="fast").read("v4"),
    "shape must be": lambda: bp.Model("motion", 64),
    "list of values": lambda: bp.trials("coherence", sweep={"coherence": 0.5}),
    "must be counts": lambda: bp.fit([1, 2], [0.6, 0.9], 10),
    "cannot be": lambda: bp.fit([1, 2], [6, 11], 10),
    "do not fit": lambda: bp.stimulus("dots", width=4000, height=4000, frames=10**6),
    "border": lambda: bp.gaussian(FRAMES, 1, border="reflect"),
    "NaN": lambda: bp.gaussian([[np.nan]], 1),
    "\ufffd": lambda: bp.run("motion", os.fsdecode(b"caf\xe9.mp4")),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_value_errors_that_name_the_cause(message):
    with pytest.raises(bp.InputError, match=message) as raised:
        MISTAKES[message]()
    assert isinstance(raised.value, ValueError)


def test_divergence_is_a_runtime_error_and_warnings_are_pythons(tmp_path):
    with pytest.raises(RuntimeError, match="diverged"):
        bp.run("figure-ground", bp.stimulus("two-bars").frames, preset="fast", tau=0.5)
    Image.new("L", (20, 20), 3).save(tmp_path / "dark.png")
    with pytest.warns(UserWarning, match="nearly black"):
        bp.run("contour", tmp_path / "dark.png")


@pytest.mark.parametrize(
    "call",
    [
        "bp.run('texture', np.ones((200, 200)), iterations=10000)",
        "bp.trials('coherence', trials=2000000)",
        "model.iterate(10**9)",
    ],
)
def test_another_thread_runs_during_a_call_and_ctrl_c_ends_it(call):
    # The timer can send the signal only if the call has released the GIL.
    script = f"""
import os, signal, threading, numpy as np, bipole as bp
signal.signal(signal.SIGINT, signal.default_int_handler)
model = bp.Model('contour', (70, 70), backend='cpu')
model.step(np.ones((70, 70)))
threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print('interrupted', model.read('v1').shape)
"""
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120) == "interrupted (4, 10, 10)\n"
    )


def test_threads_and_forked_children_get_the_same_numbers():
    frames = sliding_texture(3, 200, 300)
    wanted, found = flow_of(frames), []
    threads = [threading.Thread(target=lambda: found.append(flow_of(frames))) for _ in range(3)]
    for action in threading.Thread.start, threading.Thread.join:
        for thread in threads:
            action(thread)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        found.append(pool.apply_async(flow_of, [frames]).get(120))
    np.testing.assert_array_equal(found, [wanted] * 4)


@pytest.mark.skipif("libasan" in os.environ.get("LD_PRELOAD", ""), reason="AddressSanitizer holds on to freed memory")
def test_a_stream_holds_its_memory_flat(tmp_path):
    video = encode(np.tile(sliding_texture(10, 240, 320), (30, 1, 1)), tmp_path / "long.mp4", "-preset", "ultrafast")
    pages = [int(Path("/proc/self/statm").read_text().split()[1]) for _ in bp.stream("motion", video, preset="fast")]
    # Keeping the flow would add 150 MB.
    assert len(pages) == 299 and (pages[-1] - pages[50]) * os.sysconf("SC_PAGE_SIZE") < 15e6


def test_a_missing_library_gets_the_line_that_installs_it(tmp_path):
    (tmp_path / "bipole").mkdir()
    for path in Path(bp.__file__).parent.glob("*.*"):
        (tmp_path / "bipole" / path.name).write_bytes(path.read_bytes().replace(b"libnlopt.so.0", b"libnlopt.so.7"))
    done = subprocess.run([sys.executable, "-c", "import bipole"], cwd=tmp_path, capture_output=True, text=True)
    assert "sudo apt-get install libnlopt7" in done.stderr
    assert _libraries.package_of("libstdc++.so.6") == "libstdc++6"


def test_the_stubs_name_what_the_module_has_and_everything_public_has_a_docstring():
    stubs = ast.parse(Path(_core.__file__).with_name("_core.pyi").read_text()).body
    named = {node.name: node for node in stubs if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    assert set(named) == {name for name in dir(_core) if not name.startswith("_")}
    for name, node in named.items():
        assert all(hasattr(getattr(_core, name), part.name) for part in node.body if isinstance(part, ast.FunctionDef))
    for item in (getattr(bp, name) for name in bp.__all__):
        members = [value for key, value in vars(item).items() if not key.startswith("_") and callable(value)]
        assert all(part.__doc__ for part in (item, *members)), item
    assert f'version = "{bp.__version__}"' in (Path(__file__).parents[2] / "pyproject.toml").read_text()


def test_a_tensor_stays_on_its_gpu_only_if_the_model_is_there():
    from bipole._arguments import as_frames

    class Tensor:
        __cuda_array_interface__ = {"typestr": "<f4", "shape": (4, 4), "data": (64, False), "strides": None}
        streams = []

        def __dlpack__(self, stream):
            self.streams.append(stream)

        def __dlpack_device__(self):
            return 2, 1

        def get(self):
            return np.full((4, 4), 0.5, np.float32)

    assert as_frames(Tensor(), "it", lambda: 1)["data"][0] == 64 and Tensor.streams == [1]
    assert as_frames(Tensor(), "it", lambda: 0).mean() == 0.5
    assert bp.Model("texture", (4, 4), preset="fast", backend="cpu").step(Tensor())
