"""The examples of the manual's pages run as they are printed."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import encode, sliding_texture
from PIL import Image

ROOT = Path(__file__).parents[2]
TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
PLAIN_PAGES = sorted([*(ROOT / "docs").glob("*.md"), *(ROOT / "docs/models").glob("*.md")])
PAGES = {page.stem: page.read_text() for page in [ROOT / "README.md", *PLAIN_PAGES]}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return {name: found for name, text in PAGES.items() if (found := pattern.findall(text))}


# The quick report and the benchmark take minutes, and have tests of their own.
COMMAND = re.compile(r"^(?:build/)?bipole (?!reproduce --quick -o|bench$)(.*)$", re.MULTILINE)
COMMANDS = {name: lines for name, found in blocks("sh").items() if (lines := COMMAND.findall("".join(found)))}
PYTHON, CPP = blocks("python"), blocks("cpp")


@pytest.fixture(autouse=True)
def users_files(tmp_path):
    encode(sliding_texture(6), tmp_path / "clip.mp4")
    Image.fromarray(sliding_texture(1)[0]).save(tmp_path / "photo.jpg")


def write_users_experiment(folder):
    (folder / "task.toml").write_text(blocks("toml")["experiment-files"][0])
    (folder / "conditions.csv").write_text(table := blocks("csv")["experiment-files"][0])
    (folder / "subject.csv").write_text("speed,correct,total\n1,70,100\n2,85,100\n")
    (folder / "clips").mkdir()
    for name, answer, speed in (line.split(",") for line in table.splitlines()[1:]):
        encode(sliding_texture(velocity=(int(speed) if answer == "right" else -int(speed), 0)), folder / name)


@pytest.mark.parametrize("page", COMMANDS)
def test_commands_exit_with_0(bipole, page):
    if page == "experiment-files":
        write_users_experiment(bipole.folder)
    if page == "README":
        (bipole.folder / "edges.toml").write_text(blocks("toml")["README"][0])
    for line in COMMANDS[page]:
        command, _, target = line.partition(" > ")
        printed = bipole(*shlex.split(command, comments=True), status=0).stdout
        if target:
            (bipole.folder / target.split()[0]).write_text(printed)


def test_the_model_on_its_page_runs(bipole, tmp_path):
    (tmp_path / "page.toml").write_text(blocks("toml")["model-files"][0])
    assert bipole.run("page.toml", "photo.jpg").area("strength").max() > 0
    (tmp_path / "trial.toml").write_text(blocks("toml")["model-files"][1])
    assert 0 < bipole.run("trial.toml", "photo.jpg", "--save", "choice").area("choice").mean() < 1


def test_the_model_in_units_runs(bipole, tmp_path):
    (tmp_path / "page.toml").write_text(blocks("toml")["laboratory"][0])
    assert bipole.run("page.toml", "photo.jpg").area("v1").mean() > 0.1


def test_the_example_of_each_function_runs(bipole, tmp_path):
    examples = re.findall(r"^\|.*\|.*\| `(.*)` \|$", PAGES["functions"], re.MULTILINE)
    in_loop = "\n".join(f"e{number} = {example}" for number, example in enumerate(examples))
    text = blocks("toml")["functions"][0].replace(
        '"v1 = correlate(input, odd)"', f"'''v1 = correlate(input, odd)\n{in_loop}'''"
    )
    (tmp_path / "page.toml").write_text(f"outputs = {[f'e{number}' for number in range(len(examples))]}\n{text}")
    assert len(bipole.run("page.toml", "photo.jpg").record["areas"]) == len(examples) > 35


@pytest.mark.parametrize("page", PYTHON)
def test_python_runs(tmp_path, page):
    assert subprocess.run([sys.executable, "-c", "\n".join(PYTHON[page])], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("page", CPP)
def test_cpp_builds_and_runs(bipole, tmp_path, page):
    build = bipole.program.parent
    sanitized = ["-fsanitize=address,undefined"] * ("BIPOLE_SANITIZE:BOOL=ON" in (build / "CMakeCache.txt").read_text())
    for source in CPP[page]:
        (tmp_path / "main.cpp").write_text(source)
        flags = [f"-I{ROOT}/include", f"-L{build}", "-lbipole", f"-Wl,-rpath,{build}", *sanitized]
        subprocess.run(["c++", "-std=c++20", "main.cpp", *flags], cwd=tmp_path, check=True)
        assert subprocess.run(["./a.out"], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_can_be_followed_to_its_last_picture(bipole, tmp_path, page):
    subprocess.run([sys.executable, ROOT / "scripts/manual/tutorials.py", tmp_path / "all"], check=True)
    folder = tmp_path / "all" / page.stem
    assert (folder / "steps.sh").read_text().count("test -s ") == page.read_text().count("![") > 0
    path = os.pathsep.join([str(bipole.program.parent), os.path.dirname(sys.executable), os.environ["PATH"]])
    assert subprocess.run(["bash", "-e", "steps.sh"], cwd=folder, env=os.environ | {"PATH": path}).returncode == 0


def test_equations_diagrams_and_references_are_those_of_the_product(bipole):
    command = [sys.executable, ROOT / "scripts/manual/refresh.py", "--check", bipole.program]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_links_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").rglob("*.md"):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
