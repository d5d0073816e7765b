"""Do draws have the spread of the data? A sweep over real tables, and their speed.

    python benchmarks/draws.py [spread] [speed] [zeros]

Each table's first seven numeric columns are taken as they come. Half of at most 1,600
rows are fitted, and the other half scored.
"""

import sys
import warnings
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
from common import best_time, print_table, real_table, real_tables, resumable
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

import skentropy as sk

SEED = 2027  # seeds 1 to 5 were used in development
N_TABLES, MAX_ROWS, N_DRAWS, LIMIT = 50, 1600, 4000, 1.5
RESULTS = Path(__file__).parent / "results" / "draws.jsonl"


def spread_over_steps(X, train, seed):
    steps = sk.SpacingEntropy().fit(train).resolution_
    return X + steps * np.random.default_rng(seed).uniform(-0.5, 0.5, X.shape)


class Mixture:
    """Up to 12 normals, as many as BIC chooses, on standardized rows."""

    def fit(self, X):
        X = spread_over_steps(X, X, seed=0)  # or components collapse on rounded values
        self.mean, self.sd = X.mean(axis=0), X.std(axis=0)
        Z = (X - self.mean) / self.sd
        fits = [GaussianMixture(k, random_state=0).fit(Z) for k in range(1, 13)]
        self.best = min(fits, key=lambda fit: fit.bic(Z))
        return self

    def score(self, X):
        return self.best.score((X - self.mean) / self.sd) - np.log(self.sd).sum()

    def sample(self, n_samples, random_state=None):
        return self.mean + self.sd * self.best.sample(n_samples)[0]


MODELS = {
    **{
        f'flow="{flow}"': partial(sk.UniformizedKNNEntropy, flow=flow)
        for flow in ("auto", "maf", "nsf")
    },
    "SpacingEntropy": sk.SpacingEntropy,
    "StringTighteningBound": sk.StringTighteningBound,
    "MomentMaxEnt": sk.MomentMaxEnt,
    "LMomentPDQ": sk.LMomentPDQ,
    "PointMassMixture": sk.PointMassMixture,
    "GaussianMixture": Mixture,
}
TIMED = {
    "ggplot2/diamonds": "carat depth table price x y z",
    "AER/CreditCard": "reports age income share expenditure months",
    "datasets/quakes": "lat long depth mag stations",
    "nycflights13/weather": "temp dewp humid wind_speed precip pressure visib",
}


def numeric(frame):
    frame = frame.drop(columns="rownames", errors="ignore").select_dtypes("number")
    return frame.astype(float).replace([-np.inf, np.inf], np.nan)


def halves(frame):
    """Of columns with five or more values and few gaps, or None if too small."""
    frame = numeric(frame)
    is_usable = (frame.nunique() >= 5) & (frame.isna().mean() < 0.3)
    frame = frame.loc[:, is_usable].iloc[:, :7].dropna()
    if len(frame) < 100 or frame.shape[1] < 2:
        return None
    rows = frame.sample(min(len(frame), MAX_ROWS), random_state=0).to_numpy()
    first, second = np.array_split(rows, 2)
    return (first, second) if np.ptp(first, axis=0).all() else None


@cache
def tables():
    frames = real_tables("100 <= Rows <= 60000 and Cols <= 60", SEED)
    pairs = ((name, halves(frame)) for name, frame in frames)
    return dict(islice((pair for pair in pairs if pair[1]), N_TABLES))


def run(tables, table, name):
    warnings.simplefilter("ignore")
    train, test = tables[table]
    with threadpool_limits(1):
        model = MODELS[name]().fit(train)
    draws = {"sample": model.sample(N_DRAWS, random_state=0)}
    if hasattr(model, "inverse_transform"):
        points = np.random.default_rng(0).random(draws["sample"].shape)
        draws["inverse"] = model.inverse_transform(points)
    sd = train.std(axis=0)
    with np.errstate(divide="ignore"):
        allowed = np.max([LIMIT + 0 * sd, test.std(0) / sd, sd / test.std(0)], axis=0)
    ratios = {key: rows.std(axis=0) / sd for key, rows in draws.items()}
    # At the recorded values, a density that spikes on them would win unfairly.
    test = spread_over_steps(test, train, seed=1)
    return {
        "ratio": ratios["sample"].max(),
        "wide": {key: bool(np.any(ratio > allowed)) for key, ratio in ratios.items()},
        "score": model.score(test),
    }


def spread():
    keys = [(table, name) for table in tables() for name in MODELS]
    results, rows = resumable(partial(run, tables()), keys, RESULTS, jobs=2), []
    peer = np.array([results[table, "GaussianMixture"]["score"] for table in tables()])
    for name in MODELS:
        own = [results[table, name] for table in tables()]
        ratios, scores = np.transpose([(r["ratio"], r["score"]) for r in own])
        wide = [sum(r["wide"][key] for r in own) for key in own[0]["wide"]]
        figures = np.median(ratios), ratios.max(), np.median(scores - peer)
        rows.append([name, *(wide + ["none"])[:2], *(f"{f:.2f}" for f in figures)])
        if name == "PointMassMixture":  # its scores are no density
            rows[-1][-1] = "none"
    header = ["too wide", "inverse too wide", "median", "largest", "score over peer"]
    print_table([f"Of {N_TABLES} tables", *header], rows)
    print(*(key for key in keys if any(results[key]["wide"].values())), sep="\n")


def timed_rows(table):
    frame = real_table(*table.split("/"))[TIMED[table].split()].dropna()
    return frame.sample(min(len(frame), 2000), random_state=0).to_numpy(float)


def speed():
    rows = []
    for table in TIMED:
        X = timed_rows(table)
        with threadpool_limits(1):
            models = [
                MODELS[name]().fit(X)
                for name in ('flow="auto"', 'flow="nsf"', "GaussianMixture")
            ]
            times = [best_time(partial(m.sample, N_DRAWS), 3) for m in models]
        cells = [f"{1e6 * seconds / N_DRAWS:.1f}" for seconds in times]
        rows.append([table, models[0].flow_name_, *cells])
    print_table(["µs a row", "map", "auto", "nsf", "GaussianMixture"], rows)


def zeros():
    """PointMassMixture on columns of three or more values that are over 20% zeros."""
    faults = []
    for _, frame in islice(
        real_tables("100 <= Rows <= 100000 and Cols <= 100", SEED), 500
    ):
        for column in numeric(frame).to_numpy().T[:25]:
            x = column[~np.isnan(column)][:2000, None]
            if len(x) < 100 or np.mean(x == 0) <= 0.2 or len(np.unique(x[::2])) < 3:
                continue
            model = sk.PointMassMixture().fit(x)
            faults.append(
                [
                    0 not in model.masses_[0],
                    model.sample(2000, random_state=0).min() < 0 <= x.min(),
                    not np.isfinite(sk.PointMassMixture().fit(x[::2]).score(x[1::2])),
                ]
            )
    header = ["columns", "zero is no mass", "negative draws", "held-out score of -inf"]
    print_table(header, [[len(faults), *np.sum(faults, axis=0)]])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"spread": spread, "speed": speed, "zeros": zeros}
    for part in sys.argv[1:] or parts:
        parts[part]()
