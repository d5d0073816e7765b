"""A table's distribution: each column's margin, times how the columns depend.

The copula joins the numbers whose order matters. The other columns follow one by one,
each given all before it. Rows are floats, with codes for categories and NaN for gaps.
"""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from skentropy._compose.densities import density_in, draws_from
from skentropy._compose.table.classifier import (
    Classifier,
    Features,
    edges_between,
    features_of,
    fit_classifier,
)
from skentropy._compose.table.copula import fit_copula, log_copula
from skentropy._compose.table.margin import Margin
from skentropy._compose.table.margin_fit import fit_margin
from skentropy._compose.table.roles import arrange, determining
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._table.column import Column, stack


@dataclass
class TableModel:
    margins: list[Margin]
    are_categories: list[bool]
    leading: list[int]  # the copula's columns, or else the first of the others
    classifiers: list[Classifier]
    typical: Array  # each column's mean log density, given that it is no mass or gap
    usual: float  # the mean of the margins' scores, once those are spread
    estimator: Any  # of the copula, or None if that would have one column

    @property
    def density(self) -> Any:
        return density_in(self.estimator, "estimator")

    def log_density(self, rows: Array) -> Array:
        levels, logs, features = _located(self.margins, self.are_categories, rows)
        total = logs.sum(axis=0)
        if self.estimator is not None:
            total += log_copula(self.density, levels[..., self.leading])
        for classifier in self.classifiers:
            total += classifier.log_ratios(levels[..., classifier.column], features)
        return total

    def spreading(self, rows: Array) -> Array:
        """The log factor that makes densities of the chances of masses and gaps."""
        return self.typical @ ~_are_smooth(self.margins, rows)

    def draw_leading(self, n_rows: int, rng: np.random.Generator) -> Array:
        """The quantile levels of the leading columns."""
        if self.estimator is None:
            return open_uniform(rng, (n_rows, 1))
        return ndtr(draws_from(self.density, n_rows, rng))

    def complete(
        self, leading: Array, given: dict[int, float], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Whole rows, and how much likelier each makes the given classes, in logs."""
        n = len(leading)
        rows, log_ratios = np.empty((n, len(self.margins))), np.zeros(n)
        features: dict[int, Array] = {}

        def record(j: int, drawn: Array) -> Array:
            margin = self.margins[j]
            rows[:, j] = given[j] if j in given else margin.ppf(drawn)
            levels = margin.locate(rows[:, j])[0]
            features[j] = features_of(levels, margin, self.are_categories[j])
            return levels

        for j, drawn in zip(self.leading, leading.T, strict=True):
            record(j, drawn)
        for classifier in self.classifiers:
            levels = record(classifier.column, classifier.draw(features, rng))
            if classifier.column in given:
                log_ratios += classifier.log_ratios(levels, features)
        return rows, log_ratios


def fit_model(
    columns: list[Column],
    bounds: Array,
    estimator: Any,
    workers: Workers,
    rng: np.random.Generator,
) -> tuple[TableModel, float]:
    """The model, and the table's entropy."""
    margins = list(map(fit_margin, columns, *bounds.T))
    are_categories = [column.is_categorical for column in columns]
    levels, logs, features = _located(margins, are_categories, stack(columns))
    leading, classified = arrange(columns)
    order = leading + classified

    fitted, shared = None, 0.0
    if len(leading) > 1:
        labels = [columns[j].label for j in leading]
        fitted, shared = fit_copula(estimator, levels[..., leading], labels, rng)
    streams = map(np.random.default_rng, rng.integers(2**63, size=len(order)))
    # Among many classes, trees would lose a strict rule to the noise of other parents.
    tasks = [
        partial(
            fit_classifier,
            j,
            [
                order[:i],
                *([k] for k in determining(columns[j], columns, order[:i])[:1]),
            ],
            edges_between(columns[j], margins[j]),
            levels[..., j],
            features,
            stream,
            is_ordered=columns[j].is_ordered,
            are_labels=True,
            unexplained=margins[j].unseen,
        )
        for i, (j, stream) in enumerate(zip(order, streams, strict=True))
        if j not in leading
    ]
    fits = workers.run(tasks, "growing forests", "threads")
    classifiers, gains = [fit[0] for fit in fits], [np.nanmean(fit[1]) for fit in fits]

    typical, usual = _typical(logs, _are_smooth(margins, stack(columns)))
    model = TableModel(
        margins, are_categories, leading, classifiers, typical, usual, fitted
    )
    # The chance that is kept for what is never drawn is no part of the entropy.
    kept_back = sum(np.log1p(-margin.unseen) for margin in margins)
    return model, float(kept_back - logs.mean(axis=1).sum() - shared - sum(gains))


def _located(
    margins: list[Margin], are_categories: list[bool], rows: Array
) -> tuple[Array, Array, Features]:
    """Quantile levels (2, rows, columns), log margins (columns, rows) and features."""
    levels, logs = zip(*map(Margin.locate, margins, rows.T), strict=True)
    features = dict(enumerate(map(features_of, levels, margins, are_categories)))
    return np.stack(levels, axis=2), np.array(logs), features


def _are_smooth(margins: list[Margin], rows: Array) -> Array:
    return np.array(list(map(Margin.is_smooth, margins, rows.T)))


def _typical(logs: Array, are_smooth: Array) -> tuple[Array, float]:
    """The fields ``typical`` and ``usual`` of a model."""
    shares = are_smooth.mean(axis=1)
    divisors = np.where(shares > 0, shares, 1)
    typical = np.mean(logs * are_smooth, axis=1) / divisors - np.log(divisors)
    return typical, float(logs.mean(axis=1).sum() + typical @ (1 - shares))


def to_plain(model: TableModel) -> dict[str, Any]:
    """All but the estimator. The fields of these classes are the pickle format."""
    state = asdict(replace(model, estimator=None))
    del state["estimator"]
    return state


def from_plain(state: dict[str, Any], estimator: Any) -> TableModel:
    parts: dict[str, Any] = {
        "margins": [Margin(**margin) for margin in state["margins"]],
        "classifiers": [Classifier(**fields) for fields in state["classifiers"]],
    }
    return TableModel(**state | parts, estimator=estimator)
