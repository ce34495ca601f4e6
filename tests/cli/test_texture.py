import numpy as np
import pytest
import texture
from helpers import playable_frames, read_frames, relative_error, sliding_texture

AREAS = "v1", "v2", "v4"
# The reference counts orientations clockwise.
CLOCKWISE = -np.arange(8) % 8
STIMULI = {
    "popout": ([], lambda: texture.popout_bar(50, 10)),
    "density": ([], lambda: texture.density_array(35, True)),
    "grating": ([], texture.crossed_grating),
    **{f"texture-pair {k}": (["--set", f"pair={k}"], lambda k=k: texture.texture_pair(k)) for k in "ABCD"},
}


def areas(bipole, image, *options):
    run = bipole.run("texture", image, "--save", ",".join(AREAS), *options)
    return {name: run.area(name)[CLOCKWISE] for name in AREAS}


@pytest.mark.parametrize("name", STIMULI)
def test_stimuli_match_the_reference(bipole, name):
    options, wanted = STIMULI[name]
    assert np.abs(read_frames(bipole.stimulus(name.split()[0], "--bits", 16, *options))[0] - wanted()).max() < 1e-5


@pytest.mark.parametrize("name", ["popout", "density"])
def test_both_presets_match_the_reference(bipole, name):
    image = STIMULI[name][1]()
    wanted = texture.run(image)
    for preset, tolerance in ("paper", 2e-3), ("fast", 0.015):
        found = areas(bipole, image, "--preset", preset)
        assert max(relative_error(found[area], wanted[area]) for area in AREAS) < tolerance


@pytest.mark.parametrize("preset, tolerance", [("paper", 2e-3), ("fast", 0.015)])
def test_every_back_end_matches_the_reference_on_a_prime_size(each_backend, preset, tolerance):
    image = texture.popout_bar(50, 10)[100:137, 90:143]
    found, wanted = areas(each_backend, image, "--preset", preset, "--iterations", 2), texture.run(image, iterations=2)
    assert max(relative_error(found[area], wanted[area]) for area in AREAS) < tolerance


@pytest.mark.parametrize(
    "options, wanted",
    [
        (["--no-feedback"], [0.04936, 0.001943, 0.02749, 0.001674, 0.04086, 0.006589]),
        ([], [0.11969, 0.003010, 0.09666, 0.003635, 0.07594, 0.012165]),
    ],
)
def test_check_values(bipole, options, wanted):
    image = read_frames(bipole.stimulus("popout", "--bits", 16))[0]
    assert image.sum(dtype=float) == pytest.approx(69443.80, abs=0.05)
    found = areas(bipole, image, *options)
    assert [f(found[area]) for area in AREAS for f in (np.max, np.mean)] == pytest.approx(wanted, rel=1e-3)


def test_the_mirror_border_hides_the_frames_edge(bipole):
    y, x = np.mgrid[:200, :300]
    image = 0.5 + 0.3 * np.sin(0.7 * np.where(x < 150, x + y, x - y))
    edge_over_border = {}
    for preset in "fast", "photo":
        v4 = areas(bipole, image, "--preset", preset)["v4"].sum(0)
        edge_over_border[preset] = v4[:20, 20:80].mean() / v4[50:150, 130:170].mean()
    assert edge_over_border["photo"] < 0.1 and edge_over_border["fast"] > 0.5


def test_video_is_taken_frame_by_frame_and_threads_change_nothing(bipole):
    frames = sliding_texture(3)
    run = bipole.run("texture", frames, "--preset", "photo", "--save", "v4,preview")
    assert playable_frames(run.folder / "preview.mp4") == 3
    assert np.array_equal(
        run.area("v4", 2), bipole.run("texture", frames[2], "--preset", "photo", "--threads", 1).area("v4")
    )


@pytest.mark.parametrize("preset", ["paper", "photo"])
def test_one_pixel(bipole, preset):
    assert bipole.run("texture", np.zeros((1, 1)), "--preset", preset).area("v4").shape == (8, 1, 1)
