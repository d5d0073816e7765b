"""Every margin for bias: how far an estimate may be off, besides its noise.

Margins widen an interval, and do nothing else: none may choose or weigh a model. They
are empirical. Each grows with a measured sign of trouble, at the rate that errors did
on the tuning tasks of ``benchmarks/``. ``tests/core/test_margins.py`` has, for each
rate, a task whose intervals miss without it.
"""

from typing import NamedTuple

import numpy as np

# Information, from regressions
PER_FLATNESS = 1.0  # over the root of the rows
PER_CURVED_NAT = 0.03  # of a gain that needed curves, or Student's copula
PER_JOINT_NAT = 0.4  # of the gain beyond a line's, where interactions were needed
MOST_JOINT_NATS = 0.4  # a larger gain is a plain shape, seen through little noise
PER_PARAMETER = 0.1  # of interactions among the given columns, over the rows
PER_OPTIMISM = 1.0
PER_UNDETECTED = 1.0
# Entropies of categories
PER_UNSEEN = 0.7  # per nat that was added for classes that never occurred
# Divergences
PER_LEARNED_NAT = 0.05  # of an estimate that a classifier had to learn
PER_NOISE_FLOOR = 2.0  # for a difference that was taken for noise
# Joint entropies
LEAST = 0.02  # nats
PER_EDGE = 1.35  # per column, over a root of the rows
PER_OVERFIT = 0.25  # per nat by which held-out rows fit worse
PER_SHIFT = 0.19, 0.13  # too high and too low, per nat that calibration takes off
PER_DRIFT = 1.7
MOST_FOR_STEPS = 0.1  # nats, beyond the drift itself
# Cornish and Fisher's term for the entropy of a normal
PER_SKEW = 4.0  # standard errors, over the root of the number of groups


class Margin(NamedTuple):
    """Both are on the scale of a standard error, as in ``Estimate``."""

    too_high: float = 0.0
    too_low: float = 0.0


def _flatness(variance: float) -> float:
    """A normal's -log f has a variance of 1/2. Less means a flat top and sharp edges.

    A fitted model's small errors blur those at first order. A tenth less may be chance.
    """
    return max(0.9 - 2 * variance, 0)


def of_edges(loss_variance: float, n_rows: int) -> Margin:
    return Margin(0.0, PER_FLATNESS * _flatness(loss_variance) / np.sqrt(n_rows))


def of_curves(gain: float, beyond_linear: float = 0.0) -> Margin:
    """What a model of several columns missed. It is more if it needed interactions."""
    joint = PER_JOINT_NAT * float(np.clip(beyond_linear, 0, MOST_JOINT_NATS))
    return Margin(0.0, PER_CURVED_NAT * max(gain, 0) + joint)


def of_conditioning(n_parameters: float, n_rows: int) -> Margin:
    """The source can stand in for what an intricate fit to the given columns missed."""
    return Margin(PER_PARAMETER * n_parameters / n_rows)


def of_overfit(optimism: float) -> Margin:
    """This correction is only rough for a classifier, or for learned directions."""
    return Margin(PER_OPTIMISM * abs(optimism) / 2, PER_OPTIMISM * abs(optimism))


def of_detection(n_parameters: float, n_rows: int) -> Margin:
    """About half of the information that a fit could take for noise, and leave out."""
    return Margin(
        0.0, PER_UNDETECTED * min(2 + np.sqrt(n_parameters), n_rows / 4) / n_rows
    )


def of_unseen(added: float) -> Margin:
    """That takes them to be equally rare. Most real ones have a tail of rarer ones."""
    return Margin(0.0, PER_UNSEEN * added)


def of_divergence(learned: float, noise_floor: float) -> Margin:
    missed = np.hypot(PER_LEARNED_NAT * learned, PER_NOISE_FLOOR * noise_floor)
    return Margin(0.0, float(missed))


def of_map(found: float) -> Margin:
    """Neighbours in the cube find a part of what a map left, so allow as much again."""
    return Margin(LEAST + max(found, 0), LEAST / 2)


def of_map_fit(
    loss_variance: float, n_columns: int, n_rows: int, overfit: float
) -> Margin:
    """``loss_variance`` is for one column."""
    blur = PER_EDGE * _flatness(loss_variance) * (n_columns - 1) / np.sqrt(n_rows)
    return Margin(blur + PER_OVERFIT * max(overfit, 0))


def of_ensemble(
    shift: float, drift: float, loss_variance: float, n_columns: int, n_rows: int
) -> Margin:
    """An estimate that was still falling, by ``drift``, may have as far again to go.

    Where the density has steps it goes further, and normal components blur an edge
    over a width that shrinks only as the cube root of the rows. Neighbours cannot see
    the overfit of one covariance matrix, of d² / 2 parameters.
    """
    too_high, too_low = (LEAST + rate * abs(shift) for rate in PER_SHIFT)
    to_go = min(PER_DRIFT * drift, drift + MOST_FOR_STEPS)
    blur = PER_EDGE * _flatness(loss_variance) * (n_columns - 1) / np.cbrt(n_rows)
    unseen = n_columns**2 / (4 * n_rows)
    return Margin(max(too_high, to_go) + blur, float(np.hypot(too_low, unseen)))


def of_few_groups(variance: float, n_groups: float) -> Margin:
    """A few groups that miss the tails give both a low entropy and a low error."""
    return Margin(0.0, PER_SKEW * np.sqrt(variance / n_groups))


def at_order(shannon: Margin, order: float) -> Margin:
    """An error in the log density costs Rényi's entropy more at a higher order."""
    return Margin(*np.sqrt(max(order, 1)) * np.array(shannon))
