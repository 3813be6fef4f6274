"""The manual's examples run, and what it says of the config is what the code does."""

import re
import shlex
import subprocess
import sys
import tomllib
from itertools import islice
from pathlib import Path

import pytest
from support import ROOT

import nls_solver
from nls_solver._config.expressions.functions import ARITY
from nls_solver._config.schema import KEYS, REQUIRED
from nls_solver._plots import solution

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The tests of accuracy require these to meet their errors without a warning.
RUN_IN_FULL_ELSEWHERE = {"heavy_tail", "lasting", "radiating_window"}
RUN_IN_FULL_ELSEWHERE |= {"plane_heavy_tail", "plane_lasting", "plane_periodic", "space_heavy_tail"}


@pytest.fixture(autouse=True)
def brief_planning(monkeypatch):
    """These runs are too short to repay FFTW's search for a fast plan."""
    monkeypatch.setattr("operators._fft.plans._PLANNING_SECONDS", 0.005)


def blocks(language, pages=PAGES):
    return [text for page in pages for text in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)]


@pytest.mark.slow
def test_the_walk_through_and_every_python_example(command, monkeypatch):
    write_gif = solution.write_gif
    monkeypatch.setattr(solution, "write_gif", lambda frames, *rest: write_gif(islice(frames, 3), *rest))
    page = [ROOT / "docs/first-simulation.md"]
    Path("pulse.toml").write_text(blocks("toml", page)[0])
    for line in "".join(blocks("sh", page)).splitlines():
        name, *arguments = shlex.split(line, comments=True)
        if name == "nls-run" and Path("output").exists():  # the first run has drawn the same pictures
            arguments.append("--no-plots")
        result = command(name.removeprefix("nls-"), *arguments)
        assert result.code == 0 and "warning" not in result.err, line
    examples = blocks("python")
    assert len(examples) >= 5
    for example in examples:
        exec(example, {})


@pytest.mark.slow
@pytest.mark.parametrize("text", blocks("toml"), ids=range(len(blocks("toml"))))
def test_every_config_in_the_manual_runs_without_a_warning(command, text):
    Path("case.toml").write_text(text)
    name = "sweep" if "[sweep]" in text else "run" if "[time]" in text else "stationary"
    result = command(name, "case.toml", "--no-plots")
    assert result.code == 0 and "under-resolved" not in result.out


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "runs").glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_configs(command, path):
    assert "Look " in path.read_text().partition("\n\n")[0]
    assert f"runs/{path.name}`" in (ROOT / "docs/gallery.md").read_text()
    if path.stem in RUN_IN_FULL_ELSEWHERE:
        return
    flag = "--no-plots" if path.stem in ("quickstart", "collapse") else "--dry-run"
    if "[time]" in path.read_text():
        result = command("run", path, flag)
    else:
        first_state = ["--set=family.vary=", "--set=family.to="]
        result = command("stationary", path, "--no-plots", "--no-stability", *first_state)
    assert result.code == 0 and "warning" not in result.err


def test_the_config_reference_matches_the_schema():
    page = (ROOT / "docs/config.md").read_text()
    listed = dict(re.findall(r"(?m)^\| `(\w+\.\w+)` \| ?([^|]*?) ?\|", page.partition("## Expressions")[0]))
    assert list(listed) == list(KEYS)
    for key, text in listed.items():
        default = REQUIRED if text == "required" else tomllib.loads(f"v = {text.strip('`')}")["v"] if text else None
        assert default == KEYS[key].default, key
    assert all(re.search(rf"`{re.sub('^a(rc)?(?=sin|cos|tan)', '', name)}[`(]", page) for name in ARITY)


@pytest.mark.parametrize("name", ["run", "plot", "verify", "sweep", "stationary"])
def test_every_option_is_documented(command, name):
    page = (ROOT / "docs/commands.md").read_text()
    assert [flag for flag in re.findall(r"--[a-z-]+[a-z]\b", command(name, "--help").out) if flag not in page] == []


def test_every_public_name_exists_and_is_documented():
    import integrators
    import operators

    page = (ROOT / "docs/python-api.md").read_text() + "__version__"
    for package in (nls_solver, operators, integrators):
        assert [name for name in package.__all__ if getattr(package, name) is None or name not in page] == []


def test_links_point_to_existing_files():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_slurm_script_resubmits_only_a_paused_run():
    Path("job.sh").write_text(blocks("bash")[0])
    for status, expected in ((75, (0, "job.sh\n")), (0, (0, "")), (3, (3, ""))):
        script = f'nls-run() {{ return {status}; }}; sbatch() {{ echo "$1"; }}; . ./job.sh'
        result = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
        assert (result.returncode, result.stdout) == expected


@pytest.mark.slow
def test_the_papers_figures_in_tiny_mode():
    words = [sys.executable, ROOT / "runs/paper_figures.py", "--mode", "tiny", "--output", "figures"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    first, second = map(float, re.findall(r"mass drift (\S+),", result.stdout))
    assert 3.5 < first / second < 4.5 and len(list(Path("figures").glob("*.png"))) == 10
