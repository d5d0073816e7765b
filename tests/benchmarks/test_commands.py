"""The commands, in a repository whose library and benchmark are toys."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
LIBRARY = """
from skentropy._parts import _OFFSET, _centre


def locate(x, offset=_OFFSET):
    return _centre(x) + offset
"""
PARTS = """
_OFFSET = 0.0


def _centre(x):
    return x.mean()
"""
SUITE = """
import time
from pathlib import Path

import numpy as np

import skentropy
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Foreign, grid
from benchmarks.foreign_toy import zero


def sample(seed, task, folder=None):
    while seed == 3 and Path("hold").exists():
        time.sleep(0.05)
    with open("calls", "a") as file:
        print(task, seed, file=file)
    scale = {"narrow": 1, "wide": 5, "unseen": 2}[task]
    return Case((np.random.default_rng(seed).normal(0, scale, 50),), 0.0)


TOY = Benchmark(
    "The centre of a sample.",
    grid(6, quick=2, task=["narrow", "wide"]) + grid(2, kept_aside=True, task="unseen"),
    sample,
    {"ours": skentropy.locate},
    judges.estimate,
    {"median": np.median, "zero": Foreign("pytest", zero)},
)
OUTSIDE = Benchmark(
    "Tasks that files name.",
    lambda folder: grid(task=[path.stem for path in folder.glob("*.npz")]),
    sample,
    {"ours": skentropy.locate},
    judges.estimate,
    data="toys",
)
"""


class Repository:
    def __init__(self, root):
        self.root = root

    def git(self, *arguments):
        identity = "-c", "user.name=tests", "-c", "user.email=tests@localhost"
        command = ["git", *identity, *arguments]
        return subprocess.check_output(command, cwd=self.root, text=True).strip()

    def command(self, *arguments, fails=False):
        command = [sys.executable, "-m", "benchmarks", *arguments]
        done = subprocess.run(command, cwd=self.root, text=True, capture_output=True)
        assert bool(done.returncode) == fails and "Traceback" not in done.stderr, done
        return done.stdout + done.stderr

    def edit(self, name, old, new):
        text = (self.root / name).read_text("utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new), "utf-8")

    def results(self, name="toy"):
        path = self.root / "benchmarks" / "results" / f"{name}.csv"
        return pd.read_csv(path, dtype={"commit": str})

    def calls(self):
        """The samples that were drawn since this was last asked."""
        (path := self.root / "calls").touch()
        lines = path.read_text().splitlines()
        path.unlink()
        return sorted(lines)


def copy(folder, *patterns):
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        (target := folder / path.relative_to(ROOT)).parent.mkdir(
            parents=True, exist_ok=True
        )
        shutil.copy(path, target)


@pytest.fixture
def repository(tmp_path):
    """Of the manual it has only the README's picture, so that runs are quick."""
    skipped = shutil.ignore_patterns("suites", "results", ".cache", "__pycache__")
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks", ignore=skipped)
    copy(
        tmp_path, ".gitignore", "benchmarks/results/kept_aside.csv", "doc/*/*aside.png"
    )
    for name, text in {
        "skentropy/__init__.py": LIBRARY,
        "skentropy/_parts.py": PARTS,
        "benchmarks/manual/sentences.toml": "",
        "benchmarks/suites/__init__.py": "",
        "benchmarks/suites/toys.py": SUITE,
        "benchmarks/foreign_toy.py": "def zero(python, x):\n    return 0.0\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    repository = Repository(tmp_path)
    for arguments in ["init"], ["add", "."], ["commit", "-m", "Start"]:
        repository.git(*arguments)
    return repository


@pytest.fixture
def documented(repository):
    pages = "README.md", "doc/*.rst", "doc/benchmarks/*"
    copy(repository.root, *pages, "benchmarks/*/*.csv", "benchmarks/*/*.toml")
    repository.git("add", ".")
    repository.git("commit", "-m", "Add the manual")
    return repository


def means(scale, count=6):
    draws = [np.random.default_rng(seed).normal(0, scale, 50) for seed in range(count)]
    return np.mean(draws, axis=1)


def our_bias(repository):
    return repository.results().query("method == 'ours' and task == 'wide'").bias.values


def test_results_are_stamped_and_last_as_long_as_their_code(repository):
    repository.command("run", "toy")
    rows = repository.results()
    assert len(rows) == 2 * 14 == len(rows.groupby(["task", "method", "seed"]))
    assert our_bias(repository) == pytest.approx(means(5), rel=1e-5)
    assert set(rows.commit) == {repository.git("rev-parse", "--short", "HEAD")}
    assert rows.versions.str.contains(f"numpy={np.__version__} ", regex=False).all()
    assert len(repository.calls()) == 14

    repository.edit("skentropy/_parts.py", "= 0.0", "= 0.0  # a comment")
    repository.edit("benchmarks/suites/toys.py", "grid(2, kept", "grid(3, kept")
    repository.command("run", "toy")
    assert repository.calls() == ["unseen 2"]
    assert re.search(r"toy +0\.\d +The centre", repository.command("list"))

    repository.edit("skentropy/_parts.py", "= 0.0", "= 1.0")
    assert re.search(r"toy +0\.\d\*", repository.command("list"))
    repository.command("run", "toy")
    assert our_bias(repository) == pytest.approx(means(5) + 1, rel=1e-5)
    assert repository.results().commit.str.endswith("+edits").all()

    repository.edit("benchmarks/judges.py", "float(answer) - truth", "-float(answer)")
    repository.command("run", "toy")
    assert our_bias(repository) == pytest.approx(-means(5) - 1, rel=1e-5)


def test_a_run_that_is_killed_resumes(repository):
    (hold := repository.root / "hold").touch()
    command = [sys.executable, "-m", "benchmarks", "run", "toy", "--jobs", "1"]
    cache = repository.root / "benchmarks" / ".cache"
    with subprocess.Popen(command, cwd=repository.root) as process:
        while process.poll() is None and not any(
            path.read_text().count("]") == 6 for path in cache.glob("toy*")
        ):
            time.sleep(0.05)
        process.kill()
    assert repository.calls() == ["narrow 0", "narrow 1", "narrow 2"]
    with next(cache.glob("toy*")).open("a") as journal:
        journal.write('\n["a torn line", {"err')
    time.sleep(1)  # its worker ends with it, and would otherwise draw a sample now
    hold.unlink()
    repository.command("run", "toy")
    assert len(repository.calls()) == 11 and len(repository.results()) == 28


def test_a_failure_is_named_and_keeps_the_old_results(repository):
    repository.command("run", "toy")
    repository.edit("skentropy/_parts.py", "x.mean()", "1 / int(x.std() < 3)")
    said = repository.command("run", "toy", fails=True)
    assert "'wide'}, seed 5: ZeroDivisionError" in said
    assert our_bias(repository) == pytest.approx(means(5), rel=1e-5)
    assert "after: toy" in repository.command("compare", "HEAD", fails=True)


def test_compare_gives_the_paired_change_with_the_worst_task_first(repository):
    repository.edit("skentropy/_parts.py", "x.mean()", "3 * x.mean()")
    said = repository.command("compare", "HEAD", "toy")
    errors = np.abs(np.r_[means(1), means(5)])
    figures = errors.mean(), 3 * errors.mean(), 2 * errors.mean(), stats.sem(2 * errors)
    lines = [line.split() for line in said.splitlines()]
    assert ["toy", "12", *(f"{figure:.3f}" for figure in figures), "worse"] in lines
    assert said.index("toy: wide") < said.index("toy: narrow")
    assert not any("unseen" in call for call in repository.calls())
    assert not (repository.root / "benchmarks/results/toy.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "nowhere"], "nowhere"),
        (["ablate", "_parts._OFFSET=_OFSET"], "'_OFSET' is not defined"),
        (["run", "tyo"], "No benchmark is called 'tyo'"),
        (["run", "--python", "pytest"], "no PEER=PATH"),
    ],
)
def test_a_wrong_argument_is_named_before_any_run(repository, arguments, message):
    assert message in repository.command(*arguments, fails=True)
    assert not repository.calls()


@pytest.mark.parametrize(
    "ablation", ["_parts._OFFSET=_OFFSET + 9", "skentropy._parts._centre=lambda x: 9"]
)
def test_an_ablation_reaches_importers_and_defaults_for_that_run(repository, ablation):
    said = repository.command("ablate", ablation)
    both = np.r_[means(1, 2), means(5, 2)]
    after = 9 + both.mean() * ("OFFSET" in ablation)
    assert re.search(rf"toy +4 +{np.abs(both).mean():.3f} +{after:.3f} ", said)
    assert not repository.git("status", "--porcelain", "skentropy")
    repository.command("run", "--quick")
    rows = repository.results("quick/toy")
    assert rows.bias.values == pytest.approx(both, rel=1e-5)


def test_a_foreign_peer_keeps_its_results_until_its_samples_change(repository):
    assert "--python pytest=PATH" in repository.command("run", "toy")
    repository.command("run", "toy", "--python", f"pytest={sys.executable}")
    repository.edit("skentropy/_parts.py", "= 0.0", "= 1.0")
    repository.command("run", "toy")
    stored = repository.results().query("method == 'zero'")
    assert list(stored.versions) == [f"pytest={pytest.__version__}"] * 14

    repository.edit("benchmarks/suites/toys.py", '"wide": 5', '"wide": 6')
    assert "lacks results of zero" in repository.command("run", "toy")
    stored = repository.results().query("method == 'zero'")
    assert set(stored.task) == {"narrow", "unseen"}


def test_outside_data_comes_from_a_folder(repository):
    assert "Skipped outside: give --data" in repository.command("run", "outside")
    (folder := repository.root / "data" / "toys").mkdir(parents=True)
    for value in 1, 2:  # other contents are other data
        np.savez(folder / "wide.npz", value)
        repository.command("run", "outside", "--data", "data")
        assert repository.calls() == ["wide 0"]
    assert list(repository.results("outside").task) == ["wide"]


def test_check_finds_each_kind_of_difference_and_write_mends_it(documented):
    documented.command("check")
    readme = (documented.root / "README.md").read_text("utf-8")
    figure = re.search(r"families: error \| \S+", readme)[0]
    documented.edit("README.md", figure, "families: error | 9.99")
    documented.edit("doc/benchmarks/entropy.rst", "   even-10 ", "   even-11 ")
    said = documented.command("check", fails=True)
    assert "9.99" in said and "even-11" in said
    documented.command("write")
    assert not documented.git("status", "--porcelain")

    rows = documented.results("kept_aside")
    rows.assign(error=rows.error + 1).to_csv(
        documented.root / "benchmarks/results/kept_aside.csv", index=False
    )
    said = documented.command("check", fails=True)
    assert all(name in said for name in ("README.md", "aside.rst", "aside.png"))


def test_check_refuses_figures_that_have_no_source(documented):
    documented.edit("README.md", "## Limits", "It errs by 0.001.\n\n## Limits")
    table = "==  ==\na   b\n==  ==\n\nWithout them"
    documented.edit("doc/benchmarks/rows.rst", "Without them", table)
    said = documented.command("check", fails=True)
    assert "README.md: 0.001 must be in" in said and "rows.rst: a table has no" in said
