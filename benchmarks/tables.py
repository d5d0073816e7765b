"""TableDensity and DensityOutlierDetector on real tables, beside their peers.

    python benchmarks/tables.py [draws] [outliers] [speed]

arfpy needs an old pandas, so it runs in an environment of its own:

    python -m venv arf && arf/bin/pip install arfpy==0.1.1 "pandas<2" "numpy<2"
    export ARF_PYTHON=arf/bin/python
"""

import multiprocessing
import resource
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import table_peers as peers
from common import cpu_timed, print_table, real_table, resumable
from sklearn import datasets
from sklearn.metrics import roc_auc_score
from table_tasks import (
    as_it_comes,
    class_task,
    copies,
    detection,
    halves,
    tables,
    usefulness,
)
from threadpoolctl import threadpool_limits

import skentropy as sk

RESULTS = Path(__file__).parent / "results"
N_SAMPLES = 2  # of draws, for each table and generator
GENERATORS = {
    "TableDensity": None,
    "Sequential trees": peers.sequential_trees,
    "Normal copula": peers.normal_copula,
    "Adversarial random forest": peers.adversarial_forest,
}
TIMED = {
    "ggplot2/diamonds": "carat cut color clarity depth table price x y z",
    "nycflights13/flights": "month dep_time dep_delay arr_time arr_delay carrier "
    "origin air_time distance hour",
    "AER/NMES1988": "visits nvisits hospital health chronic age gender school income "
    "insurance",
    "nycflights13/weather": "origin month hour temp dewp humid wind_dir precip "
    "pressure visib",
}


def run_draws(halves_of, table, generator):
    warnings.simplefilter("ignore")
    (train, test), rng, result = halves_of[table], np.random.default_rng(0), {}
    n = len(test)
    with threadpool_limits(1):
        if generator == "TableDensity":
            model = sk.TableDensity().fit(train)
            draws = model.sample(N_SAMPLES * n, rng)
            simpler = peers.simpler_scores(model, train, test, rng)
            result["gains"] = (model.score(test) - np.array(simpler)).tolist()
        else:
            draws = GENERATORS[generator](train, N_SAMPLES * n, rng)
        aucs = [detection(test, draws[k * n : k * n + n]) for k in range(N_SAMPLES)]
        return result | {
            "auc": np.mean(aucs),
            "copies": [copies(train, rows) for rows in (draws, test)],
            "usefulness": usefulness(train, draws[:n], test),
        }


def draws():
    sets = tables()
    halves_of = {name: pair for own in sets.values() for name, pair in own.items()}
    keys = [(table, generator) for generator in GENERATORS for table in halves_of]
    run = partial(run_draws, halves_of)
    results = resumable(run, keys, RESULTS / "tables.jsonl", jobs=2)

    def of(generator, names, field):
        return [results[table, generator][field] for table in names]

    for title, summary in [
        ("Mean AUC", lambda name, own: np.mean(of(name, own, "auc"))),
        (
            "Score ratio",
            lambda name, own: np.median(sum(of(name, own, "usefulness"), [])),
        ),
    ]:
        rows = [
            [name, *(f"{summary(name, own):.3f}" for own in sets.values())]
            for name in GENERATORS
        ]
        print_table([title, *sets], rows)
    judged, rows = [*sets["named"], *sets["kept aside"]], []
    for name in GENERATORS:
        drawn, held_out = np.transpose(of(name, judged, "copies"))
        shares = [f"{share.mean():.1%}" for share in (drawn, held_out)]
        rows.append([name, *shares, np.sum(drawn > held_out + 0.02)])
    print_table(["Copied", "draws", "held-out rows", "tables 2 points over"], rows)
    gains = np.transpose(of("TableDensity", judged, "gains"))
    rows = [
        [name, f"{np.median(own):.2f}", f"{own.min():.2f}", np.sum(own > 0)]
        for name, own in zip(
            ["Independent columns", "Normal copula"], gains, strict=True
        )
    ]
    print_table(["Gain over", "median", "least", f"tables won, of {len(judged)}"], rows)


def labelled_tables():
    """scikit-learn's tables for classification, with the class as text."""
    for name in "iris", "wine", "breast_cancer":
        frame = getattr(datasets, f"load_{name}")(as_frame=True).frame
        frame = frame.astype({"target": str})[["target", *frame.columns[:-1]]]
        yield name, halves(as_it_comes(frame))


def auc(ordinary, odd):
    is_ordinary = np.arange(len(ordinary) + len(odd)) < len(ordinary)
    return roc_auc_score(is_ordinary, np.r_[ordinary, odd])


def run_outliers(halves_of, table, task):
    warnings.simplefilter("ignore")
    train, test = halves_of[table]
    if task == "classes":
        train, test, odd = class_task(train, test)
    else:
        rng = np.random.default_rng(0)
        odd = peers.from_donors(test, [rng.permutation(len(test)) for _ in test])
    with threadpool_limits(1):
        # The number of folds moves only the threshold, which no AUC depends on.
        detector = sk.DensityOutlierDetector(cv=2 if task == "classes" else 5)
        ours = list(map(detector.fit(train).decision_function, (test, odd)))
        both = ours, peers.isolation_forest(train, test, odd)
    return [[auc(*scores), np.mean(scores[0] < 0)] for scores in both]


def outliers():
    halves_of = tables()["named"] | tables()["kept aside"]
    keys = [(table, "shuffled") for table in halves_of]
    halves_of |= labelled_tables()
    keys += [
        (table, "classes") for table, pair in halves_of.items() if class_task(*pair)
    ]
    run = partial(run_outliers, halves_of)
    results, rows = resumable(run, keys, RESULTS / "outliers.jsonl", jobs=2), []
    for task in "shuffled", "classes":
        ours, theirs = np.array([results[k] for k in keys if k[1] == task])[..., 0].T
        means = f"{ours.mean():.3f}", f"{theirs.mean():.3f}"
        rows.append([task, len(ours), *means, np.sum(ours > theirs)])
    print_table(["Mean AUC", "tables", "ours", "IsolationForest", "tables won"], rows)
    rates = np.array([results[k] for k in keys if k[1] == "shuffled"])[..., 1].T
    rows = [
        [
            name,
            *(f"{f(own):.1%}" for f in (np.mean, min, max)),
            np.sum(abs(own - 0.05) <= 0.02),
        ]
        for name, own in zip(["Ours", "IsolationForest"], rates, strict=True)
    ]
    print_table(["Flagged", "mean", "least", "most", "within 2 points"], rows)


def timed_rows(table, n_rows):
    frame = real_table(*table.split("/"))[TIMED[table].split()].dropna()
    return frame.sample(n_rows, random_state=0).reset_index(drop=True)


def measure(table, n_rows, subject):
    """Seconds to fit, to draw 100,000 rows and to score 2,000, and the peak in MB."""
    warnings.simplefilter("ignore")
    import torch

    torch.set_num_threads(1)
    X = timed_rows(table, n_rows)
    model = sk.TableDensity()
    if subject == "joint":  # which takes no text
        X = pd.DataFrame(peers.as_numbers(X))
        model = sk.UniformizedKNNEntropy()
    model.fit(X[:600]).score(model.sample(5))  # imports, and loads compiled loops
    calls = (model.fit, X), (model.sample, 100_000), (model.score, X[:2000])
    seconds = [cpu_timed(*call)[1] for call in calls]
    return *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def speed():
    cases = [(table, 2000) for table in TIMED]
    cases += [("nycflights13/flights", n_rows) for n_rows in (20_000, 200_000)]
    rows = []
    for table, n_rows in cases:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            ours, joint = (
                pool.apply(measure, (table, n_rows, s)) for s in ("ours", "joint")
            )
        times = (f"{seconds:.1f}" for seconds in (*ours[:3], joint[0]))
        rows.append(
            [
                table.split("/")[1],
                f"{n_rows:,}",
                *times,
                f"{ours[3]:.0f}",
                f"{joint[3]:.0f}",
            ]
        )
    print_table(
        ["Table", "rows", "fit", "draw", "score", "joint fit", "MB", "joint MB"], rows
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"draws": draws, "outliers": outliers, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
