"""A p-value from products of the two sides' residual features.

Under independence every such product has mean 0, also when it is weighted by a function
of the given columns. Each *look* sums the squared totals of one set of products, whose
null distribution is a weighted sum of chi-squares. Cauchy's rule combines the looks.
"""

import zlib
from collections.abc import Iterator

import numpy as np
from scipy import fft, stats
from scipy.special import chdtrc

from skentropy._core.exceptions import collected_warnings
from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._dependence.jumps import with_shared_jumps
from skentropy._dependence.modes import without_smooth_modes
from skentropy._dependence.projected_test import projections
from skentropy._dependence.rare import rare_pvalue
from skentropy._dependence.residuals import Side, side_of
from skentropy._information.mutual import informative_sides
from skentropy._information.projected_information import is_wide
from skentropy._regression.design import Design
from skentropy._table.column import Columns, take_rows, varying

_MAX_PRODUCTS = 600  # in one look; its time grows as their square
_MAX_MODIFIERS = 40  # each multiplies the number of products
_DISTRUST = 3  # a row's weight is (1 - leverage) to this power, for each fit
_RARE_SHARE = 0.25  # of the level, if a side has rare values
_LARGEST_PVALUE = 0.95  # of a look; one near 1 would cancel another's evidence


def design_of(given: Columns, n_rows: int) -> Design:
    design = Design.of(given, n_rows, 1)
    design.is_quick = True
    return design


def dependence_pvalue(
    first: Columns, second: Columns, given: Columns, rows: Rows, seed: int
) -> float:
    """Redundant columns are left out in silence: estimating the information warns."""
    with collected_warnings():
        first, second, given = informative_sides(first, second, given)
    if not first:
        return 1.0
    design = design_of(given, len(first[0]))
    if not is_wide(first, second, given) and len(first) * len(second) <= _MAX_PRODUCTS:
        return _pvalue_of_columns(first, second, design, rows, seed)
    shares, pvalues = [], []
    for share, some, *sides in projections(first, second, design, rows):
        if all(sides := list(map(varying, sides))):
            known = design_of(take_rows(given, some), len(some))
            shares.append(share)
            pvalues.append(
                _pvalue_of_columns(sides[0], sides[1], known, rows.take(some), seed)
            )
    return _combined(shares, pvalues)


def _pvalue_of_columns(
    first: Columns, second: Columns, given: Design, rows: Rows, seed: int
) -> float:
    """``seed`` orders ties, and draws the contrasts among many categories."""
    given = with_shared_jumps(given, first[0], second[0])
    x, y = (side_of(side, given, seed + _digest(side)) for side in (first, second))
    return pvalue_of_sides(x, y, given, rows)


def pvalue_of_sides(x: Side, y: Side, given: Design, rows: Rows) -> float:
    a, b, inflation = x.features, y.features, np.ones(given.n_rows)
    if given.columns:
        a, b, kept = without_smooth_modes(given, x, y, rows)
        inflation = 1 / np.maximum(kept, 0.05)  # projecting ties the rows' products
        trust = np.prod(1.001 - np.minimum(np.c_[x.leverages, y.leverages], 1), axis=1)
        a, b = unit(a) * (trust[:, None] / trust.max()) ** _DISTRUST, unit(b)
    modifiers = modifiers_of(given, x, y)
    shares, logs = log_pvalues(a, b, (x.orders, y.orders), modifiers, inflation, rows)
    pvalue = _combined(shares, list(np.exp(logs)))
    rare = [
        rare_pvalue(own.events, other.features[:, other.orders == 1], given)
        for own, other in ((x, y), (y, x))
        if own.events.size and rows.are_independent
    ]
    if not rare:
        return pvalue
    return min(pvalue / (1 - _RARE_SHARE), min(rare) * len(rare) / _RARE_SHARE, 1.0)


def _digest(side: Columns) -> int:
    """Sets apart the two sides' orders of ties, whichever of them comes first."""
    return zlib.crc32(side[0].codes.tobytes())


def log_pvalues(
    a: Array,
    b: Array,
    orders: tuple[Array, Array],
    modifiers: Array,
    inflation: Array,
    rows: Rows,
    most: int = _MAX_PRODUCTS,
) -> tuple[list[float], list[float]]:
    """Each look's share of the level, and the log of its p-value."""
    if rows.are_clustered:
        a, b = (_by_group(features, rows) for features in (a, b))
    shares, logs = [], []
    for share, left, right in _looks(a, b, *orders, modifiers, most):
        if left.shape[1]:
            shares.append(share)
            logs.append(_log_pvalue(left, right, inflation, rows))
    return shares, logs


def _combined(shares: list[float], pvalues: list[float]) -> float:
    """Cauchy's rule, which holds however the tests depend (Liu and Xie, 2020)."""
    if min(pvalues, default=1) == 1:
        return 1.0
    scores = stats.cauchy.isf(np.clip(pvalues, 1e-300, _LARGEST_PVALUE))
    return float(stats.cauchy.sf(np.average(scores, weights=shares)))


def _by_group(features: Array, rows: Rows) -> Array:
    """Weighted so that a large group's products do not drown all the others'."""
    weights = 1 / (1 + 2 * rows.sizes / np.median(rows.sizes))[rows.groups]
    return (features - np.average(features, 0, weights)) * np.sqrt(weights)[:, None]


def unit(features: Array) -> Array:
    """Scaled to a mean square of 1, or to 0 if the given columns fix them."""
    sizes = np.sqrt(np.mean(features**2, axis=0))
    return features / np.where(sizes > 1e-7, sizes, np.inf)


def modifiers_of(given: Design, *sides: Side) -> Array:
    """Functions of the given columns on which the sign of a dependence may turn."""
    if not given.columns:
        return np.empty((given.n_rows, 0))
    parts = []
    for block in given.factors():
        leading = block.decay > 0.2
        parts.append(block.features[leading].T * np.sqrt(block.decay[leading]))
    parts = [np.hstack(parts)[:, :_MAX_MODIFIERS] / len(parts) ** 0.25]
    for side in sides:
        if np.ptp(side.predictions[:, 0]) > 1e-9:
            ranks = stats.rankdata(side.predictions[:, 0]) / given.n_rows
            parts.append(np.cos(np.pi * np.outer(ranks, [1, 2])) * [1.2, 0.7])
    return np.clip(np.hstack(parts), -3, 3)


def _looks(
    a: Array, b: Array, a_orders: Array, b_orders: Array, modifiers: Array, most: int
) -> Iterator[tuple[float, Array, Array]]:
    """Each look's share of the level, and the two factors of its products."""
    i, j = np.indices((len(a_orders), len(b_orders))).reshape(2, -1)
    simplest = np.argsort(a_orders[i] * b_orders[j], kind="stable")
    i, j = i[simplest], j[simplest]
    p, q = a_orders[i], b_orders[j]
    highest = np.maximum(p, q)
    # Trends are the commonest, then bends and spreads, then waves.
    for share, is_chosen, decay in [
        (0.35, highest == 1, 0),
        (0.2, highest == 2, 0.5),
        (0.12, (highest > 2) & (np.minimum(p, q) == 1), 0.25),
        (0.08, p + q > 4, 0.5),
    ]:
        k = np.flatnonzero(is_chosen)[:most]
        yield share, a[:, i[k]] / (p[k] * q[k]) ** decay, b[:, j[k]]
    if width := modifiers.shape[1]:
        for share, order in (0.2, 1), (0.05, 2):
            k = np.flatnonzero(highest == order)[: most // width]
            left = (a[:, i[k], None] * modifiers[:, None]).reshape(len(a), -1)
            yield share, left, np.repeat(b[:, j[k]], width, axis=1)


def _log_pvalue(left: Array, right: Array, inflation: Array, rows: Rows) -> float:
    """Match three cumulants to a chi-square, as Hall, Buckley and Eagleson do."""
    products = left * right
    statistic = np.sum(products.sum(axis=0) ** 2)
    products *= np.sqrt(inflation)[:, None]
    lacking = _lacking_variance(left, right, inflation)
    if rows.are_clustered:  # then each group is one row
        products = rows.totals(products) / np.sqrt(1 - 1 / len(rows.sizes))
        a, b = (
            rows.totals(side) / np.sqrt(rows.sizes)[:, None] for side in (left, right)
        )
        lacking = np.maximum(lacking, _lacking_variance(a, b, np.ones(len(a))))
    covariance = products.T @ products + np.diag(lacking)
    if rows.serial and not rows.are_clustered:
        # Groups and regressions take out the same slow parts on both sides. A shift in
        # time misaligns those, and so loses variance for each of the two.
        covariance += _from_persistence(left, right) / np.mean(1 / inflation) ** 3
    # Under random flips of the rows' signs, a row's product with itself is constant.
    # Skewed products are not so tame, so only half of that is taken off.
    square, lengths = covariance @ covariance, np.sum(products**2, axis=1)
    own = np.sum((products @ covariance) * products, axis=1)
    first, second = covariance.trace(), square.trace() - lengths @ lengths / 2
    third = np.sum(square * covariance) - lengths @ (1.5 * own - lengths**2)
    if not second > 1e-60:
        return 0.0
    freedom = second * (second / third) ** 2
    excess = (statistic - first) * np.sqrt(freedom / second)
    tail = chdtrc(freedom, max(freedom + excess, 0))
    # Past the smallest float, Chernoff's bound keeps the order of the evidence.
    return float(
        np.log(tail) if tail else (freedom * np.log1p(excess / freedom) - excess) / 2
    )


def _lacking_variance(left: Array, right: Array, inflation: Array) -> Array:
    """Two rare classes that happen never to meet would show too little variance."""
    seen = inflation @ (left * right) ** 2
    one_meeting = np.max(left**2, axis=0) * np.max(right**2, axis=0) / 4
    usual = np.mean(left**2, axis=0) * (inflation @ right**2)
    return np.minimum(usual - seen, one_meeting) * (seen < usual / 2)


def _from_persistence(left: Array, right: Array) -> Array:
    """What autocorrelation adds, by the totals at every circular shift in time."""
    n = len(left)
    spectra = fft.rfft(left, axis=0).conj() * fft.rfft(right, axis=0)
    shifted = fft.irfft(spectra, n, axis=0)
    extra = (shifted.T @ shifted - (left.T @ left) * (right.T @ right)) / n
    sizes, axes = np.linalg.eigh(extra)
    return (axes * np.maximum(sizes, 0)) @ axes.T
