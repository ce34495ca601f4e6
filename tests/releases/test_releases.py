"""Programs written against a release keep working, and what it stored still opens."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import surface
import tomllib
from helpers import BUILD, Run, read_frames, relative_error

import bipole as package

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/release.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# Motion's `video` and `fast` were wrong at large motion, and these were fitted again.
REFITTED = "outside leaving grey_weight occlusion_share search_penalty search_radius reaches".split()


def offered(release, part):
    return json.loads((release / "release.json").read_text())[part]


def each_stored(kind):
    found = [
        pytest.param(release, name, line.split(), id=f"{release.name}-{name}")
        for release in RELEASES
        for name, line in offered(release, "commands").items()
        if name.startswith(kind)
    ]
    return pytest.mark.parametrize("release, name, command", found)


def flattened(table, prefix=""):
    found = {}
    for key, value in table.items():
        found |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return found


@each_release
def test_options_stay(release):
    now = surface.options(BUILD / "bipole")
    for command, names in offered(release, "options").items():
        assert set(names) <= set(now[command]), command


@each_release
def test_python_signatures_stay_and_new_arguments_are_optional(release):
    now = surface.signatures(package)
    for name, arguments in offered(release, "python").items():
        if name == "Fit._resampled":
            continue  # private, and in no manual
        assert name in now
        if arguments is None:
            continue
        # The changelog says why this default has changed.
        arguments = [[*one[:2], "'free'"] if (name, one[0]) == ("fit", "lapse") else one for one in arguments]
        arguments = [one for one in arguments if not one[0].startswith("_")]
        positional = [argument for argument in arguments if argument[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(argument in now[name] for argument in arguments), name
        added = [argument for argument in now[name] if argument not in arguments]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_presets_keep_their_keys_and_values(release):
    for model, presets in json.loads((release / "presets.json").read_text()).items():
        assert package.presets()[model][0] == next(iter(presets))
        for preset, values in presets.items():
            now = package.params(model, preset)
            assert all(type(now[key]) is type(value) for key, value in values.items())
            changed = {key for key, value in values.items() if now[key] != value}
            was_refitted = release.name == "1" and model == "motion" and preset in ("video", "fast")
            assert changed == (set(REFITTED) if was_refitted else set())


@each_stored("params/")
def test_parameter_files_open_whole(bipole, release, name, command):
    stored = flattened(tomllib.loads((release / name).read_text()))
    plain = command[: command.index("--set")] if "--set" in command else command
    assert stored.items() <= bipole.json(*plain, "--params", release / name).items()


@each_stored(("models/", "experiments/"))
def test_printed_model_and_experiment_files_open_with_their_parameters(bipole, release, name, command):
    stored = json.loads((release / name).with_suffix(".json").read_text())
    assert stored.items() <= bipole.json(command[0], release / name, *command[2:]).items()


@each_stored("unfinished/")
def test_an_unfinished_run_ends_as_it_would_have(bipole, tmp_path, release, name, command):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    bipole(*command, "-o", name, "--resume")
    found, wanted = Run(tmp_path / name, ""), Run(tmp_path / f"{name}-whole", "")
    assert found.record["complete"] and not (found.folder / "checkpoint.bin").exists()
    for index in range(wanted.record["results"]):
        assert relative_error(found.area("u", index), wanted.area("u", index)) < 1e-3
    assert "complete already" in bipole(*command, "-o", wanted.folder, "--resume").stderr


@each_stored("matches/")
def test_an_unfinished_match_ends_as_it_would_have(bipole, tmp_path, release, name, command):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    tries = (tmp_path / name / "search.csv").read_text().rpartition("\n")[0]
    assert "resuming after" in bipole(*command, "-o", name).stderr
    assert (tmp_path / name / "search.csv").read_text().startswith(tries)
    found, wanted = (json.loads((tmp_path / file).read_text()) for file in (f"{name}/match.json", f"{name}.json"))
    assert found.keys() >= wanted.keys() and found["params"] == pytest.approx(wanted["params"], rel=0.02)
    best = bipole.json("params", command[1], "--trials", "--params", f"matches/best-{command[1]}")
    assert best.items() >= wanted["params"].items()


@each_stored("runs/")
def test_a_run_gives_the_stored_results_and_its_folder_is_known(bipole, tmp_path, release, name, command):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    assert "--force" in bipole(*command, "-o", name, status=2).stderr
    stored, again = Run(tmp_path / name, ""), Run(tmp_path / "again", "")
    then = ["--params", "params/motion.toml"] * (command[1] == "motion")
    then += ["--set=slow_steps=0", "--set=matches_exposure=false", "--set=poor_match=0"] * (command[1] == "motion")
    unfitted = "fitted=0", "floor=1e-9", "bias=0"
    then += [f"--set=drawn.{each}" for each in unfitted] * (command[1] == "segment")
    bipole(*command, *then, "-o", "again")
    assert stored.record.keys() <= again.record.keys() and stored.record["areas"] == again.record["areas"]
    for area in stored.record["areas"]:
        if area == "flow":
            assert bipole.json("score", f"{name}/flow", "again/flow")["epe"] < 1e-3
        elif area == "masks":
            assert np.array_equal(read_frames(again.folder / area), read_frames(stored.folder / area))
        else:
            # Its 12 rows are no multiple of 8, so `shrink` did not take true blocks in that release.
            limit = 0.2 if (release.name, name) == ("2", "runs/segment") else 1e-3
            assert relative_error(again.area(area), stored.area(area)) < limit

    np.save(tmp_path / "blank.npy", np.zeros((8, 8)))
    bipole("run", "contour", "blank.npy", "--save", "none", "-o", name, "--force")
    assert [path.name for path in (tmp_path / name).iterdir()] == ["run.json"]


@each_release
def test_a_stimulus_folder_is_known(bipole, tmp_path, release):
    shutil.copytree(release / "stimulus", tmp_path / "out")
    bipole("stimulus", "kanizsa", "-o", "out", "--force")
    assert not list((tmp_path / "out").rglob("*.flo")) and not (tmp_path / "out/000001.png").exists()


@each_stored("ensembles/")
def test_an_unfinished_ensemble_ends_as_it_would_have(bipole, tmp_path, release, name, command):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    assert "resuming at trial" in bipole(*command, "-o", name).stderr
    found, wanted = (list(csv.DictReader((tmp_path / file).open())) for file in (f"{name}/trials.csv", f"{name}.csv"))
    assert found[0].keys() >= {*wanted[0], "choice", "response", "rt", "forced"}
    for key in wanted[0]:
        columns = [[row[key] for row in table] for table in (found, wanted)]
        if key == "rt" or key.startswith("evidence."):
            # Another instruction set may move the last bits, and so a reaction time by a step.
            numbers = [[float(cell or 0) for cell in column] for column in columns]
            assert numbers[0] == pytest.approx(numbers[1], abs=1 if key == "rt" else 1e-4)
        else:
            assert columns[0] == columns[1]
    record = json.loads((tmp_path / name / "run.json").read_text())
    assert record["complete"] and record["format"] == 2
    bipole(*command, "-o", name)


@each_release
def test_only_the_first_releases_motion_file_feeds_back_at_every_level(bipole, release):
    found = bipole.json("params", "motion", "--params", release / "params/motion.toml")["feedback_levels"]
    assert found == (16 if release.name == "1" else package.params("motion")["feedback_levels"])


def test_a_record_of_a_later_format_is_refused(bipole, tmp_path):
    record = bipole.json("stimulus", "kanizsa", "-o", "out")
    (tmp_path / "out/stimulus.json").write_text(json.dumps(record | {"format": 3}))
    assert "needs a newer bipole" in bipole("stimulus", "kanizsa", "-o", "out", "--force", status=2).stderr
