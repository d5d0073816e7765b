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
from skentropy._compose.table.classifier import Classifier, features_of, fit_classifier
from skentropy._compose.table.copula import fit_copula, log_copula
from skentropy._compose.table.margin import Margin, fit_margin
from skentropy._compose.table.roles import arrange
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._table.column import Column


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
        levels, logs = zip(*map(Margin.locate, self.margins, rows.T), strict=True)
        features = dict(
            enumerate(map(features_of, levels, self.margins, self.are_categories))
        )
        total = np.sum(logs, axis=0)
        if self.estimator is not None:
            boxes = np.stack([levels[j] for j in self.leading], axis=2)
            total += log_copula(self.density, boxes)
        for classifier in self.classifiers:
            total += classifier.log_ratios(levels[classifier.column], features)
        return total

    def spreading(self, rows: Array) -> Array:
        """The log factor that makes densities of the chances of masses and gaps."""
        return self.typical @ ~np.array(
            list(map(Margin.is_smooth, self.margins, rows.T))
        )

    def draw_leading(self, n_rows: int, rng: np.random.Generator) -> Array:
        """The quantile levels of the leading columns."""
        if self.estimator is None:
            return open_uniform(rng, (n_rows, 1))
        return ndtr(draws_from(self.density, n_rows, rng))

    def complete(
        self, leading: Array, given: dict[int, float], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Rows from those levels, and how much likelier each makes the given classes."""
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
    levels, logs = zip(
        *(m.locate(c.values) for m, c in zip(margins, columns, strict=True)),
        strict=True,
    )
    features = dict(enumerate(map(features_of, levels, margins, are_categories)))
    leading, classified = arrange(columns)
    order = leading + classified

    fitted, shared = None, 0.0
    if len(leading) > 1:
        boxes = np.stack([levels[j] for j in leading], axis=2)
        fitted, shared = fit_copula(
            estimator, boxes, [columns[j] for j in leading], rng
        )
    streams = map(np.random.default_rng, rng.integers(2**63, size=len(order)))
    tasks = [
        partial(fit_classifier, j, order[:i], columns, margins[j], features, stream)
        for i, (j, stream) in enumerate(zip(order, streams, strict=True))
        if j not in leading
    ]
    fits = workers.run(tasks, "growing forests", "threads")
    are_smooth = np.array(
        [m.is_smooth(c.values) for m, c in zip(margins, columns, strict=True)]
    )
    typical = np.array(
        [
            log[own].mean() - np.log(own.mean()) if own.any() else 0.0
            for log, own in zip(logs, are_smooth, strict=True)
        ]
    )
    marginal = np.mean(logs, axis=1).sum()
    usual = float(marginal + typical @ (1 - are_smooth.mean(axis=1)))
    classifiers = [fit[0] for fit in fits]
    model = TableModel(
        margins, are_categories, leading, classifiers, typical, usual, fitted
    )
    entropy = -marginal - shared - sum(fit[1] for fit in fits)
    return model, float(entropy + sum(np.log1p(-margin.unseen) for margin in margins))


def to_plain(model: TableModel) -> dict[str, Any]:
    """All but the estimator. The fields of these classes are the pickle format."""
    state = asdict(replace(model, estimator=None))
    del state["estimator"]
    return state


def from_plain(state: dict[str, Any], estimator: Any) -> TableModel:
    parts = {
        "margins": [Margin(**margin) for margin in state["margins"]],
        "classifiers": [Classifier(**fields) for fields in state["classifiers"]],
    }
    return TableModel(**state | parts, estimator=estimator)
