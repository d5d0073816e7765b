"""From a table's encoded columns, finite numbers that any regressor takes."""

from dataclasses import dataclass

import numpy as np

from skentropy._compose.conditional.sample import Sample, steady
from skentropy._compose.table.schema import Field
from skentropy._core.typing import Array

_N_INDICATORS = 24  # of a column's commonest categories
_N_RANKS = 254  # and one for all others are as many as boosted trees take
_FARTHEST = 1e6  # standard deviations; squares of that are still exact enough
_TAILS = 0.01, 0.99


def fenced(values: Array) -> Array:
    """Wild values are drawn in, to as far again beyond the others as those span."""
    low, high = np.quantile(values, _TAILS, method="nearest")
    return np.clip(values, 2 * low - high, 2 * high - low) if low < high else values


def standard_of(values: Array) -> tuple[float, float]:
    """A centre and a unit, which is infinite for a constant."""
    if len(values) == 0 or np.ptp(values := fenced(values)) == 0:
        return 0.0, np.inf
    centre, span = np.median(values), np.ptp(values)
    return float(centre), float(span * np.std((values - centre) / span))


@dataclass
class Number:
    """Standardized. A gap is at the centre, and has an indicator if any was seen."""

    centre: float
    unit: float
    has_gaps: bool

    def features(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            z = np.clip((values - self.centre) / self.unit, -_FARTHEST, _FARTHEST)
        return np.array([np.nan_to_num(z), np.isnan(values)][: 1 + self.has_gaps]).T


@dataclass
class Category:
    """Centred indicators, so that a new category is average.

    Means of the target would be shorter, but give away held-out rows in small tables.
    """

    table: Array  # a row for each category, then for a gap, then for a new one

    def features(self, codes: Array) -> Array:
        return self.table[np.nan_to_num(codes, nan=-2).astype(int)]


def _fit_number(values: Array) -> Number:
    is_gap = np.isnan(values)
    return Number(*standard_of(values[~is_gap]), bool(is_gap.any()))


def _fit_category(codes: Array, n_categories: int) -> Category:
    """Of many, the last column holds ranks, which boosted trees read as categories."""
    codes = np.nan_to_num(codes, nan=n_categories).astype(int)
    shares = np.bincount(codes, minlength=n_categories + 2) / len(codes)
    order, n_seen = np.argsort(-shares, kind="stable"), int(np.sum(shares > 0))
    common = order[: 1 if n_seen == 2 else min(n_seen, _N_INDICATORS)]
    table = (np.arange(len(shares))[:, None] == common) - shares[common]
    if n_seen <= _N_INDICATORS:
        return Category(table * (shares > 0)[:, None])
    ranks = np.minimum(np.argsort(order), min(n_seen, _N_RANKS)) / _N_RANKS
    return Category(np.c_[table * (shares > 0)[:, None], ranks])


def fit_codings(fields: list[Field], rows: Array) -> list[Number | Category]:
    return [
        _fit_number(x) if f.categories is None else _fit_category(x, len(f.categories))
        for f, x in zip(fields, rows.T, strict=True)
    ]


def fit_features(
    fields: list[Field], sample: Sample
) -> tuple[list[Number | Category], Sample]:
    codings = fit_codings(fields, sample.x)
    widths = np.array([coding.features(np.zeros(1)).shape[1] for coding in codings])
    ranked = (widths.cumsum() - 1)[widths > _N_INDICATORS].tolist()
    return codings, sample._replace(x=features_of(codings, sample.x), ranked=ranked)


def features_of(codings: list[Number | Category], rows: Array) -> Array:
    pairs = zip(codings, rows.T, strict=True)
    return steady(np.hstack([coding.features(values) for coding, values in pairs]))
