"""A table's distribution: each column's marginal, times how the columns depend.

The copula joins the numbers whose order matters. The other columns follow one by one,
each given all before it. Rows are floats, with codes for categories and NaN for gaps.

A gap hides a value. Indicators of gaps come right after the copula, and each sees only
the numbers that are known to be present or missing by then.
"""

from collections.abc import Callable, Container
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from skentropy._compose.densities import density_in, draws_from
from skentropy._compose.table.classifier import (
    NOTHING,
    Classifier,
    edges_between,
    features_of,
    fit_classifier,
)
from skentropy._compose.table.copula import fit_copula, log_copula
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.marginal_fit import fit_marginal, optimism, present
from skentropy._compose.table.roles import arrange, determining
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._flow.maps.gaussians import Gaussians
from skentropy._table.column import Column, stack

_RENAMED = {"margins": "marginals"}  # in format 5
_ALL_LEVELS = np.array([[0.0], [1.0]])  # which is what a gap has


@dataclass
class TableModel:
    marginals: list[Marginal]
    are_categories: list[bool]
    leading: list[int]  # the copula's columns, or else the first of the others
    classifiers: list[Classifier]
    typical: Array  # each column's mean log density, given that it is no mass or gap
    usual: float  # the mean of the marginals' scores, once those are spread
    estimator: Any  # of the copula, or None if that would have one column
    hidden_by: dict[int, list[int]] = field(default_factory=dict)  # by indicators
    guide: tuple[Array, ...] | None = None  # the fields of the copula's Gaussians

    @property
    def unseen(self) -> float:
        """The chance of half a training row."""
        return min(marginal.unseen for marginal in self.marginals)

    @property
    def density(self) -> Any:
        return density_in(self.estimator, "estimator")

    def log_density(self, rows: Array) -> Array:
        levels, logs, features = _located(
            self.marginals, self.are_categories, self.hidden_by, rows
        )
        total = logs.sum(axis=0)
        if self.estimator is not None:
            guide = Gaussians(*self.guide) if self.guide else None
            total += log_copula(self.density, guide, levels[..., self.leading])
        for classifier in self.classifiers:
            total += classifier.log_ratios(levels[..., classifier.column], features)
        return total

    def spreading(self, rows: Array) -> Array:
        """The log factor that makes densities of the chances of masses and gaps."""
        return self.typical @ ~_are_smooth(self.marginals, rows)

    def draw_leading(self, n_rows: int, rng: np.random.Generator) -> Array:
        """The quantile levels of the leading columns."""
        if self.estimator is None:
            return open_uniform(rng, (n_rows, 1))
        return ndtr(draws_from(self.density, n_rows, rng))

    def draw(self, n_rows: int, rng: np.random.Generator) -> Array:
        return self.complete(self.draw_leading(n_rows, rng), {}, rng)[0]

    def complete(
        self, leading: Array, given: dict[int, float], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Whole rows, and how much likelier each makes the given classes, in logs.

        The rows keep the values that their indicators hide.
        """
        n = len(leading)
        rows, log_ratios = np.zeros((n, len(self.marginals))), np.zeros(n)
        features = {NOTHING: np.zeros((n, 1), np.float32)}

        def record(j: int, drawn: Array) -> Array:
            marginal = self.marginals[j]
            rows[:, j] = given[j] if j in given else marginal.ppf(drawn)
            levels = marginal.locate(rows[:, j])[0]
            features[j] = features_of(levels, marginal, self.are_categories[j])
            for k, indicators in self.hidden_by.items():
                if k in features and j in (k, *indicators):
                    own = self.marginals[k], self.are_categories[k]
                    _hide(features[k], rows[:, indicators], *own)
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
    hidden_by: dict[int, list[int]],
    n_indicators: int,
    estimator: Any,
    workers: Workers,
    rng: np.random.Generator,
) -> tuple[TableModel, Callable[[], float]]:
    """The model, and a function for the table's entropy. Indicators come last."""
    own = [present(c) if j in hidden_by else c for j, c in enumerate(columns)]
    marginals = list(map(fit_marginal, own, *bounds.T))
    are_categories, table = (
        [column.is_categorical for column in columns],
        stack(columns),
    )
    levels, logs, features = _located(marginals, are_categories, hidden_by, table)
    n_values = len(columns) - n_indicators
    leading, classified = arrange(columns[:n_values])
    order = [*leading, *range(n_values, len(columns)), *classified]

    fitted, guide, shared = None, None, lambda: 0.0
    if len(leading) > 1:
        labels = [columns[j].label for j in leading]
        fitted, guide, shared = fit_copula(estimator, levels[..., leading], labels, rng)

    def classify(i: int, seed: int) -> tuple[Classifier, float]:
        j, before = order[i], set(order[:i])
        parents = [k for k in order[:i] if before.issuperset(hidden_by.get(k, ()))]
        rows = ~np.isnan(table[:, j]) if j in hidden_by else slice(None)
        # Among many classes, trees would lose a strict rule to other parents' noise.
        fixing = determining(columns[j], columns, parents)[:1]
        classifier, log_ratios = fit_classifier(
            j,
            [parents or [NOTHING], *([k] for k in fixing)],
            edges_between(own[j], marginals[j]),
            levels[:, rows, j],
            {k: x[rows] for k, x in features.items()},
            np.random.default_rng(seed),
            is_ordered=own[j].is_ordered,
            are_labels=True,
            unexplained=marginals[j].unseen,
        )
        return classifier, np.nanmean(log_ratios) * len(own[j]) / len(table)

    seeds = rng.integers(2**63, size=len(order))
    tasks = [partial(classify, i, seeds[i]) for i in range(len(leading), len(order))]
    fits = workers.run(tasks, "growing forests", "threads")
    classifiers, gain = [fit[0] for fit in fits], sum(fit[1] for fit in fits)
    typical, usual = _typical(
        logs, _are_smooth(marginals, table), _are_hidden(hidden_by, table)
    )
    model = TableModel(
        marginals,
        are_categories,
        leading,
        classifiers,
        typical,
        usual,
        fitted,
        hidden_by,
        guide and tuple(guide),
    )
    in_sample = -logs.mean(axis=1).sum() - gain

    def entropy() -> float:
        # The chance that is kept for what is never drawn is no part of it.
        errors = np.log1p([-m.unseen for m in marginals]) + list(
            map(optimism, own, *bounds.T)
        )
        return float(
            in_sample + errors @ list(map(len, own)) / len(columns[0]) - shared()
        )

    return model, entropy


def _located(
    marginals: list[Marginal],
    are_categories: list[bool],
    hidden_by: dict[int, list[int]],
    rows: Array,
) -> tuple[Array, Array, dict[int, Array]]:
    """Levels (2, rows, columns), log marginals (columns, rows) and features."""
    levels, logs = zip(*map(Marginal.locate, marginals, rows.T), strict=True)
    features = dict(enumerate(map(features_of, levels, marginals, are_categories)))
    features[NOTHING] = np.zeros((len(rows), 1), np.float32)
    for j, indicators in hidden_by.items():  # also where a formula reveals the value
        _hide(features[j], rows[:, indicators], marginals[j], are_categories[j])
    return (
        np.stack(levels, axis=2),
        np.where(_are_hidden(hidden_by, rows), 0, logs),
        features,
    )


def _hide(
    features: Array, indicators: Array, marginal: Marginal, is_category: bool
) -> None:
    """Give a column a gap's features, in the rows where any indicator is set."""
    features[indicators.any(axis=1)] = features_of(_ALL_LEVELS, marginal, is_category)


def _are_hidden(hidden: Container[int], rows: Array) -> Array:
    return np.array([np.isnan(x) & (j in hidden) for j, x in enumerate(rows.T)])


def _are_smooth(marginals: list[Marginal], rows: Array) -> Array:
    return np.array(list(map(Marginal.is_smooth, marginals, rows.T)))


def _typical(logs: Array, are_smooth: Array, are_hidden: Array) -> tuple[Array, float]:
    """The fields ``typical`` and ``usual`` of a model."""
    shares = are_smooth.mean(axis=1)
    divisors = np.where(shares > 0, shares, 1)
    own_shares = divisors / np.where(shares > 0, 1 - are_hidden.mean(axis=1), 1)
    typical = np.mean(logs * are_smooth, axis=1) / divisors - np.log(own_shares)
    return typical, float(logs.mean(axis=1).sum() + typical @ (1 - shares))


def to_plain(model: TableModel) -> dict[str, Any]:
    """All but the estimator. The fields of these classes are the pickle format."""
    state = asdict(replace(model, estimator=None))
    del state["estimator"]
    return state


def from_plain(state: dict[str, Any], estimator: Any) -> TableModel:
    state = {_RENAMED.get(key, key): value for key, value in state.items()}
    parts: dict[str, Any] = {
        "marginals": [Marginal(**marginal) for marginal in state["marginals"]],
        "classifiers": [Classifier(**fields) for fields in state["classifiers"]],
    }
    return TableModel(**state | parts, estimator=estimator)
