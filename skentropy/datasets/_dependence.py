"""Series with a known entropy rate, and pairs with known mutual information."""

from collections.abc import Callable

import numpy as np

from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between, check_choice, check_integer
from skentropy.datasets._common import Sample, checked_generator, normal_entropy

# Each takes the series so far, so x[-k] is the value k steps back.
_DRIFTS: dict[int, Callable[[list[float]], float]] = {
    3: lambda x: 0.4 * x[-2] ** 2 - 0.3 * x[-3],
    7: lambda x: 0.3 * x[-5] ** 2 - 0.3 * x[-7],
    15: lambda x: (
        0.05 * sum(x[-7:-4]) ** 2 - 0.005 * sum(x[-13:-10]) ** 2 - 0.1 * x[-15]
    ),
}
_BURN_IN = 1000  # steps, to forget the start at 0
_LOOK_AHEAD = 500  # steps, within which a series that has tipped diverges


def make_autoregression(
    n_samples: int = 1000, *, order: int = 3, random_state: Seed = 0
) -> Sample:
    """One of Ao and Li's nonlinear series, of order 3, 7 or 15, and its entropy rate.

    ``x[t] = -1.35 + 0.5 x[t-1] + e + ...`` with ``e`` drawn from N(0, 0.03²), and:

    - ``0.4 x[t-2]² - 0.3 x[t-3]``
    - ``0.3 x[t-5]² - 0.3 x[t-7]``
    - ``0.05 (x[t-5] + x[t-6] + x[t-7])² - 0.005 (x[t-11] + x[t-12] + x[t-13])²
      - 0.1 x[t-15]``

    Very rarely the noise tips a series into divergence; that stretch is drawn again.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of steps.
    order : {3, 7, 15}, default=3
        How many past steps the next one depends on.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    x : ndarray of shape (n_samples,)
        The series.
    rate : float
        Its entropy rate, in nats.

    See Also
    --------
    skentropy.entropy_rate : The entropy of a step, given the steps before it.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954
    """
    rng = checked_generator(n_samples, 1, random_state)
    if order not in _DRIFTS:
        raise ValueError(f"order must be 3, 7 or 15; got {order!r}.")
    x = [0.0] * order
    while len(x) < _BURN_IN + n_samples + _LOOK_AHEAD:
        x.append(-1.35 + 0.5 * x[-1] + _DRIFTS[order](x) + rng.normal(0, 0.03))
        if abs(x[-1]) > 100:
            del x[max(order, len(x) - _LOOK_AHEAD) :]
    return np.array(x[_BURN_IN:-_LOOK_AHEAD]), normal_entropy(0.03)


def make_normal_pair(
    n_samples: int = 1000,
    n_features: int = 1,
    *,
    correlation: float = 0.75,
    n_pairs: int | None = None,
    structure: str = "pairs",
    random_state: Seed = 0,
) -> tuple[Array, Array, float]:
    """Jointly normal ``X`` and ``Y``, each of ``n_features``, and their information.

    With ``structure="pairs"``, the first ``n_pairs`` columns of ``X`` (all, by
    default) each have ``correlation`` with their partner in ``Y``. With ``"dense"``,
    every two columns have it, within and across ``X`` and ``Y``.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=1
        Number of columns of each.
    correlation : float, default=0.75
        Between -1 and 1; if "dense", above ``-1 / (2 * n_features - 1)``.
    n_pairs : int or None, default=None
        How many columns of ``X`` have a partner; None for all.
    structure : {"pairs", "dense"}, default="pairs"
        Which columns are correlated.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X, Y : ndarray of shape (n_samples, n_features)
        The two samples.
    information : float
        Their mutual information, in nats.

    See Also
    --------
    skentropy.mutual_information : What one variable tells of another.
    """
    d = n_features
    rng = checked_generator(n_samples, d, random_state)
    check_choice("structure", structure, ["pairs", "dense"])
    check_between(
        "correlation", correlation, -1 / (2 * d - 1) if structure == "dense" else -1, 1
    )
    if structure == "dense":
        covariance = np.full((2 * d, 2 * d), float(correlation))
    else:
        n_pairs = d if n_pairs is None else check_integer("n_pairs", n_pairs, 0)
        if n_pairs > d:
            raise ValueError(f"n_pairs must be at most n_features, {d}; got {n_pairs}.")
        cross = np.diag(float(correlation) * (np.arange(d) < n_pairs))
        covariance = np.kron([[0, 1], [1, 0]], cross)
    np.fill_diagonal(covariance, 1)
    factor = np.linalg.cholesky(covariance)
    Z = rng.standard_normal((n_samples, 2 * d)) @ factor.T
    log_sds = np.log(np.diag(factor))  # X and Y have the same covariance
    return Z[:, :d], Z[:, d:], float(log_sds[:d].sum() - log_sds[d:].sum())
