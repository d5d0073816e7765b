"""The runner's arithmetic, and the declarations."""

import runpy
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from benchmarks import comparison, judges, runner, worker
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.manual.view import View
from benchmarks.snapshot import UsageError, ablate

MODULE = """
A, B = 1, 2
DOUBLE = 2 * B


class Thing:
    def size(self):
        return A
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "__init__.py").write_text("")
    (tmp_path / "part.py").write_text(MODULE)
    return tmp_path


def test_an_ablation_reaches_derived_constants_and_methods(package):
    ablate(package, "part.B = B + 3")
    ablate(package, "part.Thing.size=lambda self: A == 1")
    names = runpy.run_path(package / "part.py")
    assert names["DOUBLE"] == 10 and names["Thing"]().size() is True


@pytest.mark.parametrize(
    ("ablation", "message"),
    [
        ("part.A", "module.NAME=VALUE"),
        ("part.C=1", "does not define 'C'.*A, B, DOUBLE, Thing"),
        ("part.Thing.weight=1", "'Thing.weight'.*size"),
        ("part=1", "does not define"),
        ("other.A=1", "does not define 'other.A'"),
        ("part.A=1 +", "no Python expression"),
    ],
)
def test_a_wrong_ablation_is_explained(package, ablation, message):
    with pytest.raises(UsageError, match=message):
        ablate(package, ablation)


def test_no_task_is_both_quick_and_kept_aside():
    with pytest.raises(ValueError, match="kept aside"):
        grid(quick=1, kept_aside=True, task="any")


def test_a_row_holds_the_means_of_its_repeats_and_their_costs(monkeypatch):
    def method(seed):
        if seed == 4:
            warnings.warn("of interest", stacklevel=1)
        warnings.warn("of none", stacklevel=1)
        return np.ones(10**7).sum() * 0 + seed  # 76 MB

    options = {"repeats": 2, "warning": "interest", "memory": True}
    methods = {"ours": method}
    toy = Benchmark(
        "", [], lambda s: Case((s,), 5), methods, judges.estimate, **options
    )
    monkeypatch.setattr(worker, "TOY", toy, raising=False)
    row = worker.measure(("benchmarks.worker", "TOY"), {}, 2, ["ours"], {})["ours"]
    assert [row[name] for name in ("bias", "squared", "warned")] == [-0.5, 0.5, 0.5]
    if sys.platform == "linux":
        assert row["megabytes"] == pytest.approx(76, abs=10)


def rows_with(**metrics):
    keys = {"task": list("aabb"), "aside": False, "method": "ours", "seed": [0, 1] * 2}
    return pd.DataFrame(keys | {"sample": "same"} | metrics)


def test_a_fall_in_coverage_is_a_loss_and_no_infinity_is_lost():
    before = rows_with(covered=1.0, width=[np.inf, 1, 1, 1], error=0.0)
    after = rows_with(covered=[1, 1, 0, 0], width=before.width, error=[0, 0, 0, np.inf])
    said = comparison.report({("subject", "toy"): [before, after[::-1]]})
    lines = [line.split() for line in said.splitlines()]
    assert ["toy:", "b", "2", "1.000", "0.000", "-1.000", "0.000", "worse"] in lines
    assert ["toy", "4", "0.000", "inf", "inf", "worse"] in lines
    assert "toy: a" not in said and "width: the same in all 4 pairs" in said
    assert "samples differ" not in said
    redrawn = {("subject", "toy"): [before, after.assign(sample="other")]}
    assert "samples differ too, in toy" in comparison.report(redrawn)


def test_fields_select_and_summarize():
    errors = {"ours": [1, 3, 5, 5], "near": [4, 4, 1, 1], "far": [3, 3, 9, 9]}
    rows = pd.concat(
        [
            rows_with(error=own, method=name, peer=name != "ours")
            for name, own in errors.items()
        ],
        ignore_index=True,
    )
    view = View(rows.assign(squared=rows.error**2), ["task", "method"])
    expected = {
        "{ours.error:.1f} {ours.error.max:.0f} {a[ours].rmse:.3f}": "3.5 5 2.236",
        "{best.method} {a[best].method}": "near far",
        "{all.tasks[ours].least:.0f} {all.tasks[ours][error < least].task}": "2 a",
        "{ours vs near[error_gap > -2].share:.0%}": "75%",
        "{all[error > 9].error:.1f}": "not run",
    }
    assert {field: field.format_map(view) for field in expected} == expected
    with pytest.raises(AttributeError, match="no column 'eror'"):
        "{ours.eror}".format_map(view)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", runner.declared())
def test_each_benchmark_has_results_and_can_still_draw_them(name):
    entry, rows = runner.declared()[name], runner.read(runner.result_file(name))
    benchmark = entry.benchmark
    assert set(rows.method) == {*benchmark.methods, *benchmark.peers}
    assert not rows.duplicated([*runner.labels_of(rows), "method", "seed"]).any()
    if not benchmark.data:
        wanted = {"quick": False, "kept_aside": True, "peers": False}
        jobs = runner.plan(entry, **wanted, data=None, pythons={}).jobs
        assert sum(len(job.methods) for job in jobs) == sum(~rows.peer)
        assert benchmark.sample(jobs[0].seed, **jobs[0].task.labels).args
