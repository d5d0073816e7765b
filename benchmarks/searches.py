"""What a grid search over k or alpha costs, gains and risks, on real tables.

python benchmarks/searches.py [memory] [k] [alpha]
"""

import sys
import tempfile
import warnings
from itertools import islice

import numpy as np
from common import print_table, timed
from draws import TIMED, tables, timed_rows
from joblib import Parallel, delayed
from scipy import stats
from sklearn.model_selection import GridSearchCV, KFold
from threadpoolctl import threadpool_limits

from skentropy import StringTighteningBound, UniformizedKNNEntropy

KS = [1, 3, 5, 10, 30]
ALPHAS = [1e-200, 1e-100, 1e-30, 1e-10, 1e-3, 0.5, 0.95]
FOLDS = KFold(3, shuffle=True, random_state=0)


def search_k(X, ks, flow="auto", remembers=True):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        model = UniformizedKNNEntropy(flow=flow, memory=folder if remembers else None)
        return GridSearchCV(model, {"k": ks}, cv=FOLDS).fit(X)


def memory():
    search_k(timed_rows(next(iter(TIMED)))[:1000], [3])  # imports and compiles
    rows = []
    for table in TIMED:
        X = timed_rows(table)
        # In turn and twice, since a machine's speed drifts over minutes.
        cases = [([3], False), (KS, True)] * 2
        seconds = [timed(search_k, X, ks, remembers=on)[1] for ks, on in cases]
        one, five = min(seconds[::2]), min(seconds[1::2])
        rows.append([table, f"{one:.0f}", f"{five:.0f}", f"{five / one:.2f}"])
    print_table(["seconds", "one k", "five, with memory", "ratio"], rows)


def gain_over_default(X, flow):
    scores = search_k(X, KS, flow).cv_results_["mean_test_score"]
    return scores.max() - scores[KS.index(3)]


def k():
    rows, some = [], [train for train, _ in islice(tables().values(), 24)]
    for flow in "auto", "linear":
        gains = np.array(Parallel(2)(delayed(gain_over_default)(X, flow) for X in some))
        rows.append(
            [
                flow,
                f"{np.median(gains):.3f}",
                f"{gains.max():.2f}",
                np.sum(gains > 0.05),
            ]
        )
    print_table([f"gain on {len(some)} tables", "median", "largest", "over 0.05"], rows)


def search_alpha(X, support=None):
    model = StringTighteningBound(support=support)
    return GridSearchCV(model, {"alpha": ALPHAS}, cv=FOLDS).fit(X).best_estimator_


def alpha():
    columns = [np.vstack(halves)[:, -1:] for halves in tables().values()]
    winners = [search_alpha(X).alpha for X in columns]
    print_table(["alpha", *ALPHAS], [["wins", *map(winners.count, ALPHAS)]])
    rows, rng = [], np.random.default_rng(0)
    for name, dist in ("flat", stats.uniform()), ("Beta(2, 5)", stats.beta(2, 5)):
        models = [
            search_alpha(X, (0, 1)) for X in dist.rvs((400, 300, 1), random_state=rng)
        ]
        bounds = [(m.upper_bound_, m.confidence_interval()[1]) for m in models]
        held = np.mean(np.array(bounds) >= dist.entropy() - 1e-12, axis=0)
        rows.append([name, *(f"{share:.0%}" for share in held)])
    print_table(["holds", "upper_bound_", "confidence_interval"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"memory": memory, "k": k, "alpha": alpha}
    for part in sys.argv[1:] or parts:
        parts[part]()
