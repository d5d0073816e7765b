"""Real tables as they come, and then shuffled, stacked, resampled and saved carelessly.

    python benchmarks/raw_tables.py [copies | warnings | files | features] [--seed N]

Seeds 1, 2026 and 3 were used in development. Any other leaves out their tables.
"""

import argparse
import io
import re
from collections import Counter
from itertools import islice, takewhile

import numpy as np
import pandas as pd
from common import heard, print_table, real_table, real_tables, timed
from joblib import Parallel, delayed
from sklearn.feature_selection import mutual_info_regression

from skentropy import InformationSelector, mutual_info_scores, mutual_information

N_TABLES, MAX_ROWS, DEVELOPMENT = 200, 1500, (1, 2026, 3)
TOPICS = {
    "steps of a series": "The rows look like a series or a panel",
    "Many rows are left out": "Over a quarter of the rows are omitted",
    "too alike": "Rows that share a value are too alike",
    "Copies of rows": "Copies count once",
    "as in an ID": "Text is an ID",
    "row counter": "Numbers are an ID",
    "Too few rows": "A feature has too few rows",
    "both sides": "A feature is the target",
    "mark for a gap": "A category looks like a gap",
    "look like dates": "Text looks like dates",
    "look like numbers": "Text looks like numbers",
    "case or spaces|Unicode": "Categories differ only in case or spaces",
    "a total": "A row is a total",
    "separator": "A separator was not split",
}


def tables(seed):
    query = "60 <= Rows <= 3000 and 3 <= Cols <= 30"
    earlier = takewhile(lambda other: other != seed, DEVELOPMENT)
    seen = {name for other in earlier for name, _ in tables(other)}
    fresh = (table for table in real_tables(query, seed) if table[0] not in seen)
    return [
        (name, frame.drop(columns="rownames", errors="ignore").head(MAX_ROWS))
        for name, frame in islice(fresh, N_TABLES)
    ]


def usable(frame):
    """The columns that vary, are mostly present, and are no ID."""
    return [
        name
        for name, column in frame.items()
        if column.count() >= max(50, 0.6 * len(frame))
        and column.nunique() > 1
        and (column.dtype.kind in "fi" or column.nunique() < column.count() / 4)
        and not (column.dtype.kind == "f" and np.isinf(column).any())
    ]


def copies_of(name, frame):
    """A random pair of columns as bare arrays, in each form."""
    rng = np.random.default_rng(list(name.encode()))
    if len(names := usable(frame)) < 2:
        return None
    pair = frame[list(rng.choice(names, 2, replace=False))].dropna()
    x, y = (column.to_numpy() for _, column in pair.items())
    if (n := len(x)) < 50:
        return None
    forms = {
        "as it comes": np.arange(n),
        "shuffled": rng.permutation(n),
        "stacked twice": np.tile(rng.permutation(n), 2),
        "stacked 11 times": np.tile(rng.permutation(n), 11),
        "bootstrapped": rng.integers(n, size=n),
    }
    results = {}
    for form, rows in forms.items():
        value, said = heard(mutual_information, x[rows], y[rows])
        dropped = re.search(r"(\d+) row\(s\) repeat", " ".join(said))
        a, b = (pd.factorize(v, sort=True)[0][rows] for v in (x, y))
        peer = mutual_info_regression(a[:, None] * 1.0, b * 1.0, random_state=0)[0]
        results[form] = float(value), said, int(dropped[1]) if dropped else 0, peer
    return name, list(pair), results


def is_too_high(value, truth):
    return value > truth + max(0.1, truth / 4)


def copies(found, verbose):
    runs = Parallel(2)(delayed(copies_of)(*table) for table in found)
    runs = [run for run in runs if run and np.isfinite(run[2]["shuffled"][0])]
    rows = []
    for form in "stacked twice", "stacked 11 times", "bootstrapped":
        high = [r for r in runs if is_too_high(r[2][form][0], r[2]["shuffled"][0])]
        silent = [r for r in high if not r[2][form][1]]
        peer = sum(is_too_high(r[2][form][3], r[2]["shuffled"][3]) for r in runs)
        rows.append(
            [form, sum(r[2][form][2] > 0 for r in runs), len(high), len(silent), peer]
        )
        for name, pair, results in silent * verbose:
            print(form, name, pair, results["shuffled"][0], results[form][0])
    header = [f"{len(runs)} pairs", "counted once", "too high", "silently", "peer"]
    print_table(header, rows)
    both = [(r[2]["as it comes"], r[2]["shuffled"]) for r in runs]
    moved = [abs(a[0] - b[0]) for a, b in both]
    print("Shuffling changed which rows count in", sum(a[2] != b[2] for a, b in both))
    print(
        "It moved the estimate by (median, 95%, most)",
        np.quantile(moved, [0.5, 0.95, 1]).round(3),
    )
    for topic in "Copies of rows", "too alike", "steps of a series":
        for form in "as it comes", "shuffled":
            hit = [r for r in runs if topic in " ".join(r[2][form][1])]
            print(f"{TOPICS[topic]}, {form}: {len(hit)}")
            print(
                *[f"  {r[0]} {r[1]} {r[2][form][0]:.2f}" for r in hit] * verbose,
                sep="\n",
            )


def warnings_of(name, frame):
    """Score all the features for the last usable column, and for that one shuffled."""
    if not (names := usable(frame)) or frame.shape[1] < 2:
        return None
    X, y = frame.drop(columns=names[-1]), frame[names[-1]]
    _, said = heard(mutual_info_scores, X, y, nan_policy="omit")
    mixed = y.sample(frac=1, random_state=0).to_numpy()
    return name, said, heard(mutual_info_scores, X, mixed, nan_policy="omit")[0]


def warnings_as_they_come(found, verbose):
    runs = list(filter(None, Parallel(2)(delayed(warnings_of)(*t) for t in found)))
    counts = Counter({"No warning": sum(not said for _, said, _ in runs)})
    for words, topic in TOPICS.items():
        for name, said, _ in runs:
            if hits := [message for message in said if re.search(words, message)]:
                counts[topic] += 1
                print(*[f"{name}: {hits[0][:210]}\n"] * verbose, end="")
    print_table([f"Of {len(runs)} tables", "count"], counts.most_common())
    scores = np.concatenate([scores for *_, scores in runs])
    levels = np.quantile(scores, [0.5, 0.95, 0.99, 1]).round(3)
    print(f"{len(scores)} shuffled scores. Median, 95%, 99% and largest: {levels}")


def spoiled(frame, column):
    """Careless files, each with the words that would name its cause."""
    values, rng = frame[column], np.random.default_rng(0)
    gappy = frame.assign(**{column: values.mask(rng.random(len(frame)) < 0.2)})
    with_units = frame.assign(
        **{column: values.map("{} kg".format, na_action="ignore")}
    )
    with_total = pd.concat([frame, frame.sum(numeric_only=True).to_frame().T])
    return {
        "Units in the cells": (with_units.to_csv(index=False), "look like numbers"),
        "Dashes for gaps": (gappy.to_csv(index=False, na_rep="-"), "'-'"),
        "Decimal commas": (frame.to_csv(index=False, decimal=","), "look like numbers"),
        "A saved index": (frame.to_csv(), "row counter"),
        "A row of totals": (with_total.to_csv(index=False), "a total"),
        "Semicolons": (frame.to_csv(index=False, sep=";"), "separator"),
    }


def files_of(name, frame):
    numbers = [c for c in usable(frame) if frame[c].dtype.kind in "fi"]
    if not numbers:
        return {}
    rng = np.random.default_rng(list(name.encode()))
    column = numbers[rng.integers(len(numbers))]
    y = np.r_[
        frame[column].rank().fillna(0) + rng.normal(0, len(frame) / 5, len(frame)), 0
    ]
    frame = frame[[column, *[c for c in usable(frame) if c != column][:2]]]
    clean = heard(mutual_info_scores, frame, y[:-1], nan_policy="omit")[0]
    outcomes = {}
    for kind, (text, words) in spoiled(frame, column).items():
        try:
            read = pd.read_csv(io.StringIO(text), skip_blank_lines=False)
        except pd.errors.ParserError:
            continue  # pandas has said so itself
        scores, said = heard(
            mutual_info_scores, read, y[: len(read)], nan_policy="omit"
        )
        is_clean = scores.shape == clean.shape and np.allclose(scores, clean, 0.1, 0.05)
        named = words in " ".join(said)
        outcomes[kind] = (
            "named" if named else "clean" if is_clean else f"{name} {column}"
        )
    return outcomes


def files(found, verbose):
    runs, rows = Parallel(2)(delayed(files_of)(*table) for table in found), []
    for kind in max(runs, key=len):
        outcomes = [run[kind] for run in runs if kind in run]
        wrong = [outcome for outcome in outcomes if outcome not in ("named", "clean")]
        rows.append(
            [kind, outcomes.count("named"), outcomes.count("clean"), len(wrong)]
        )
        print(*[f"{kind}: {wrong}\n"] * verbose, end="")
    print_table(["", "cause named", "clean result", "neither"], rows)


def selection_with_gaps(nan_policy, seed):
    rng = np.random.default_rng([2026, seed])
    X = rng.normal(size=(1000, 30))
    y = X[:, 0] + X[:, 1] ** 2 / 1.5 + np.abs(X[:, 2]) * 1.5 + rng.normal(size=1000)
    X[rng.random(X.shape) < 0.15] = np.nan
    return sorted(heard(InformationSelector(nan_policy=nan_policy).fit, X, y)[0].order_)


def features(*_):
    for nan_policy in "omit", "keep":
        runs = Parallel(2)(
            delayed(selection_with_gaps)(nan_policy, s) for s in range(20)
        )
        exact, all_three = (
            sum(r == [0, 1, 2] for r in runs),
            sum(r[:3] == [0, 1, 2] for r in runs),
        )
        print(f"{nan_policy}: all three in {all_three} of 20, and no other in {exact}")
        for package, item, target in (
            ("Stat2Data", "Hawks", "Species"),
            ("openintro", "loans_full_schema", "interest_rate"),
        ):
            frame = real_table(package, item)
            model = InformationSelector(nan_policy=nan_policy, n_jobs=2)
            (_, said), seconds = timed(
                heard, model.fit, frame.drop(columns=target), frame[target]
            )
            chosen = dict(
                zip(
                    model.feature_names_in_[model.order_],
                    model.gains_.round(2).tolist(),
                    strict=True,
                )
            )
            print(
                f"  {item}, {seconds:.0f} s: {chosen}",
                *(f"\n    {s[:150]}" for s in said),
            )


if __name__ == "__main__":
    parts = {
        "copies": copies,
        "warnings": warnings_as_they_come,
        "files": files,
        "features": features,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seed", type=int, default=4)
    parser.add_argument("--verbose", action="store_true", help="list the tables")
    options = parser.parse_args()
    found = tables(options.seed)
    for part in options.parts:
        parts[part](found, options.verbose)
