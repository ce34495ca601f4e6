"""The scores of masks and boundaries, against figures that are worked out here."""

import numpy as np
import pytest
from PIL import Image
from scipy import io, optimize, spatial

SHAPE = 240, 320  # boundaries match within 3 px, and outlines within 4


def box(left, width=40):
    mask = np.zeros(SHAPE, np.uint8)
    mask[100:140, left : left + width] = 255
    return mask


def save_series(folder, masks, digits):
    folder.mkdir(parents=True)
    for number, mask in enumerate(masks):
        Image.fromarray(mask).save(folder / f"{number:0{digits}}.png")


def save_drawings(path, drawings):
    people = np.empty((1, len(drawings)), object)
    people[0] = [{"Boundaries": drawing.astype(np.uint8)} for drawing in drawings]
    io.savemat(path, {"groundTruth": people}, do_compression=True)


def test_masks_are_averaged_over_inner_frames_and_then_over_sequences(bipole, tmp_path):
    empty = box(0, 0)
    save_series(tmp_path / "truth/a", [box(100)] * 4, 5)
    save_series(tmp_path / "found/a/masks", [empty, box(104), box(200), empty], 6)
    save_series(tmp_path / "truth/b", [box(100), empty, box(100)], 5)
    save_series(tmp_path / "found/b", [empty] * 3, 1)
    score = bipole.json("score", "--masks", "found", "truth")
    assert [(row["name"], row["frames"]) for row in score["sequences"]] == [("a", 2), ("b", 1)]
    assert (score["j"], score["f"]) == pytest.approx([(36 / 44 / 2 + 1) / 2, (1 / 2 + 1) / 2])
    assert "J 0.409, F 0.500, over 2 frames of a" in bipole("score", "--masks", "found/a", "truth/a").stdout


def test_an_outline_matches_within_its_reach(bipole, tmp_path):
    Image.fromarray(box(100) // 255).save(tmp_path / "truth.png")
    np.save(tmp_path / "figure.npy", 0.3 + 0.4 * (box(100, 45) > 0))
    score = bipole.json("score", "--masks", "figure.npy", "truth.png")
    # The right side is 5 px off. Of the true one, 4 px at either end lie near the top or the bottom.
    precision, recall = (169 - 41) / 169, (159 - 31) / 159
    assert score["j"] == pytest.approx(40 / 45)
    assert score["f"] == pytest.approx(2 / (1 / precision + 1 / recall), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_boundaries_are_matched_one_to_one_with_each_person(bipole, tmp_path, seed):
    def dots():
        image = np.zeros(SHAPE, bool)
        image[:60:2, :60:2] = random.random((30, 30)) < 0.25
        return image

    random = np.random.default_rng(seed)
    found, people = dots(), [dots(), dots()]
    pairs = 0
    for person in people:
        distances = spatial.distance.cdist(np.argwhere(found), np.argwhere(person))
        pairs += (distances[optimize.linear_sum_assignment(distances > 3)] <= 3).sum()
    Image.fromarray(found).save(tmp_path / "found.png")
    save_drawings(tmp_path / "truth.mat", people)
    score = bipole.json("score", "--boundaries", "found.png", "truth.mat", "--thresholds", 1)
    assert score["recall"] == pytest.approx(pairs / np.sum(people))


def test_thick_lines_are_thinned_and_each_image_has_its_best_threshold(bipole, tmp_path):
    line = np.zeros(SHAPE)
    line[50, 20:300] = 1
    thick = sum(np.roll(line, dy, 0) for dy in range(-2, 3))
    (tmp_path / "found").mkdir()
    (tmp_path / "truth").mkdir()
    for name, (right, wrong) in {"strong": (0.9, 0.6), "faint": (0.4, 0.1)}.items():
        np.save(tmp_path / f"found/{name}.npy", right * thick + wrong * np.roll(line, 100, 0))
        save_drawings(tmp_path / f"truth/{name}.mat", [line, np.roll(line, 2, 0)])
    score = bipole.json("score", "--boundaries", "found", "truth", "--thresholds", 3)
    assert (score["ods"], score["ois"], score["images"]) == pytest.approx([0.8, 1, 2], abs=0.01)


def test_mistakes_name_the_file(bipole, tmp_path):
    save_series(tmp_path / "truth", [box(0)] * 4, 5)
    save_series(tmp_path / "short", [box(0)] * 2, 5)
    np.save(tmp_path / "small.npy", np.zeros((8, 8)))
    save_drawings(tmp_path / "whole.mat", [np.random.default_rng(0).random(SHAPE) < 0.1])
    (tmp_path / "cut.mat").write_bytes((tmp_path / "whole.mat").read_bytes()[:2000])
    io.savemat(tmp_path / "other.mat", {"x": 1})
    for arguments, words in [
        (["--masks", "short", "truth"], "00002.png"),
        (["--masks", "small.npy", "truth/00000.png"], "small.npy is 8x8"),
        (["--masks", "small.npy", "truth"], "truth is a folder"),
        (["--boundaries", "small.npy", "whole.mat"], "whole.mat is 320x240"),
        (["--boundaries", "truth/00000.png", "cut.mat"], "cut.mat"),
        (["--boundaries", "truth/00000.png", "other.mat"], "groundTruth"),
        (["--boundaries", "--masks", "short", "truth"], "--masks"),
    ]:
        assert words in bipole("score", *arguments, status=2).stderr
