"""Seconds per fit on the standard real-shaped tasks, beside a normal mixture.

python benchmarks/joint_speed.py
"""

import warnings

import numpy as np
from common import print_table, timed
from peers import best_mixture
from real_tasks import STANDARD, sample
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from skentropy import StructureWarning, UniformizedKNNEntropy


def compare(task, form):
    """The seconds with one job, with two and of the peer, and our gain in score."""
    X, held_out = np.split(sample(task, form, n_held_out=2000)[0], [-2000])
    (model, one), (_, two) = (
        timed(UniformizedKNNEntropy(n_jobs=n_jobs).fit, X) for n_jobs in (1, 2)
    )
    mean, scale = X.mean(axis=0), X.std(axis=0)
    with threadpool_limits(1):
        peer, seconds = timed(best_mixture, (X - mean) / scale)
    theirs = peer.score((held_out - mean) / scale) - np.log(scale).sum()
    return one, two, seconds, model.score(held_out) - theirs


if __name__ == "__main__":
    warnings.simplefilter("ignore", StructureWarning)
    compare("china-patches-9", "bent")  # loads torch and numba, and starts the workers
    results = {
        f"{t}, {f}": compare(t, f) for t in STANDARD for f in ("straight", "bent")
    }
    rows = [
        [name, *(f"{s:.1f}" for s in seconds), f"{gain:+.2f}"]
        for name, (*seconds, gain) in results.items()
    ]
    print_table(
        ["task", "one job (s)", "two jobs (s)", "mixture (s)", "gain in score"], rows
    )
    one, two, peer, _ = np.transpose(list(results.values()))
    print(
        f"One job over the mixture {gmean(one / peer):.1f},",
        f"over two jobs {gmean(one / two):.1f}",
    )
