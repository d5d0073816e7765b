"""compare_densities."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import KFold
from sklearn.utils import _safe_indexing  # public, in spite of its name
from sklearn.utils.validation import has_fit_parameter

from skentropy._comparison.candidates import is_conditional, named_candidates
from skentropy._comparison.footing import Footing
from skentropy._comparison.inference import error_of, pvalues_of
from skentropy._comparison.result import DensityComparison
from skentropy._compose.densities import unwrapped
from skentropy._core.exceptions import TiesWarning, collected_warnings, warn
from skentropy._core.random import as_generator, noise_stream
from skentropy._core.rows import Rows
from skentropy._core.typing import Array, Seed
from skentropy._core.workers import open_workers
from skentropy._flow.folds import Fold, Passed, make_folds
from skentropy._information.row_warnings import warn_for_entropy
from skentropy._table.checks import check_enough_rows
from skentropy._table.column import joint_codes
from skentropy._table.gaps import with_gaps_kept
from skentropy._table.reading import as_measurements, collected
from skentropy._table.table import Table, open_table

_MIN_ROWS = 10  # two for each of the default folds


def compare_densities(
    estimators: Any,
    X: Any,
    y: Any = None,
    *,
    cv: Any = 5,
    groups: Any = None,
    serial: bool = False,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: Seed = 0,
) -> DensityComparison:
    """Find which of several densities fits best, and how surely.

    Every row is scored by every candidate, held out and on the same folds. A rounded or
    tied value is scored by the probability of its step, so spikes gain nothing and
    point masses compare with densities. See :doc:`/model_selection`.

    Parameters
    ----------
    estimators : "auto", list, or dict from names
        Density estimators of this package or of scikit-learn, a
        :class:`DensityPipeline`, a search over any of those, or SciPy's continuous
        families. A search is run anew within each fold. ``"auto"`` takes our
        estimators and, for one column, the usual families that suit its values.
    X : array-like of shape (n_samples, n_features) or (n_samples,)
        At least ten rows, as the candidates take them.
    y : array-like of shape (n_samples,) or None, default=None
        The target, if the candidates are densities of ``y`` given ``X``. They then need
        ``score_samples(X, y)`` and, if ``y`` has ties, ``cdf(X, y)``.
    cv : int, splitter or iterable of splits, default=5
        An integer gives shuffled folds, whole groups with ``groups``, and consecutive
        blocks with ``serial``. A row is scored in the first split that holds it out, or
        else in a fold that is added.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`. Errors then take each group
        as one unit.
    serial : bool, default=False
        Whether the rows are consecutive steps. Errors then allow for autocorrelation.
    n_jobs : int or None, default=None
        Fits to run at once, through joblib. The results do not depend on it.
    verbose : int, default=0
        If nonzero, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and any candidate whose own ``random_state`` is ``None``.

    Returns
    -------
    DensityComparison
        The scores and their differences, the ``plausible`` candidates, and the
        ``best_estimator``.

    Warns
    -----
    FitFailedWarning
        If a candidate that you passed could not be fitted. The others still count.

    Raises
    ------
    ValueError
        If no candidate has a finite score. It gives each one's reason.

    See Also
    --------
    ParametricDensity : One of SciPy's families, by maximum likelihood.
    entropy_test : Whether one distribution or family fits at all.
    skentropy.plot.ComparisonDisplay : Draws the differences with their errors.

    Examples
    --------
    >>> from scipy import stats
    >>> from skentropy import LMomentPDQ, compare_densities
    >>> X = stats.gumbel_r(30, 5).rvs(300, random_state=0)
    >>> result = compare_densities([stats.norm, stats.gumbel_r, LMomentPDQ()], X)
    >>> result.plausible
    ['gumbel_r']
    >>> round(result.best_estimator.ppf(0.99))  # truly 53
    53
    """
    X, rng = _as_table(collected(X)), noise_stream(as_generator(random_state))
    table = open_table(
        {"X": X} | ({} if y is None else {"y": y}), "omit", groups, serial
    )
    scored = table.sides[-1]
    check_enough_rows(len(scored[0]), scored[0].label, _MIN_ROWS)
    candidates = named_candidates(estimators, scored, int(rng.integers(2**31)))
    _check_target(candidates, None if y is None else table)
    rows = _dependence(table)
    task = _Task(X, y, groups, Footing.of(scored, rng))
    folds = _folds(cv, task, rows, rng)

    with open_workers(n_jobs, verbose) as workers:
        pairs = list(product(candidates.values(), folds))
        outcomes = workers.map(partial(_held_out, task), pairs, "comparing")
        scores = {name: np.full(len(scored[0]), np.nan) for name in candidates}
        failures: dict[str, str] = {}
        for (name, fold), outcome in zip(product(scores, folds), outcomes, strict=True):
            if isinstance(outcome, str):
                failures.setdefault(name, outcome)
            else:
                scores[name][fold[1]] = outcome
        is_chosen = not isinstance(estimators, str)
        if is_chosen and 0 < len(failures) < len(candidates):
            warn(f"Some candidates failed. {_reasons(failures)}", FitFailedWarning)
        return _ranked(candidates, np.array([*scores.values()]), failures, rows, task)


@dataclass
class _Task:
    X: Any
    y: Any
    groups: Any
    footing: Footing

    def take(self, rows: Array) -> "_Task":
        X, y, groups = (
            part if part is None else _safe_indexing(part, rows)
            for part in (self.X, self.y, self.groups)
        )
        return _Task(X, y, groups, self.footing.take(rows))

    def fit(self, template: Any) -> Any:
        """Groups go to a model that holds out rows of its own, if it can use them."""
        model = clone(template)
        splitter: Any = getattr(model, "cv", None)
        takes_groups = has_fit_parameter(model, "groups") or (
            hasattr(splitter, "split")
            and splitter.get_metadata_routing().consumes("split", ["groups"])
        )
        if takes_groups and self.groups is not None:
            return model.fit(self.X, self.y, groups=self.groups)
        return model.fit(self.X, self.y)


def _as_table(X: Any) -> Any:
    if hasattr(X, "to_frame") and len(X.shape) == 1:
        return X.to_frame()
    X = X if hasattr(X, "shape") else np.asarray(X)
    return X[:, None] if len(X.shape) == 1 else X


def _check_target(candidates: dict[str, Any], with_target: Table | None) -> None:
    for name, model in candidates.items():
        if is_conditional(model) and with_target is None:
            raise ValueError(f"{name} is a density of y given X, so pass y.")
        if not is_conditional(model) and with_target is not None:
            raise ValueError(
                f"y was passed, but {name} is no density of y given X. Leave y out to "
                "compare densities of X, or pass it as X."
            )
    if with_target is not None:
        if len(targets := with_target.sides[-1]) > 1:
            raise ValueError(f"y must be one column; got {len(targets)}.")
        as_measurements(targets[0])


def _dependence(table: Table) -> Rows:
    """As declared. Copies are groups too, or a spike on one would predict the other."""
    if not table.rows.are_independent:
        return table.rows
    columns = list(map(with_gaps_kept, table.columns))
    with collected_warnings():
        n_copies = len(columns[0]) - len(table.rows_to_count())
    if not n_copies:
        n_given = len(columns) - len(table.sides[-1])
        warn_for_entropy(columns[n_given:], columns[:n_given])
        return table.rows
    warn(
        f"{n_copies} row(s) repeat others more exactly than rounding explains, so "
        "equal rows are held out together. To silence this, remove the copies or pass "
        "groups.",
        TiesWarning,
    )
    return Rows(joint_codes(columns))


def _folds(cv: Any, task: _Task, rows: Rows, rng: np.random.Generator) -> list[Fold]:
    n = len(task.footing.values)
    is_count = isinstance(cv, Integral)
    groups = rows.groups if is_count else task.groups
    if is_count and rows.serial and len(rows.sizes) < cv:
        cv, groups = KFold(cv), None
    elif is_count and 0 < len(rows.sizes) < cv:
        cv = len(rows.sizes)
    folds = make_folds(cv, Passed(n, None, task.y, groups, task.X), rng)
    if rows.are_independent:
        return folds
    # A search splits its rows in order, and so keeps groups and neighbours together.
    key = np.arange(n) + (0 if rows.groups is None else n * rows.groups)
    return [(training[np.argsort(key[training])], rest) for training, rest in folds]


def _held_out(task: _Task, pair: tuple[Any, Fold]) -> Array | str:
    """The scores, or else why there are none."""
    template, (training, held_out) = pair
    new = task.take(held_out)
    try:
        with collected_warnings():  # the winner's refit gives those that matter
            model = task.take(training).fit(template)
            if task.y is None:
                return new.footing.scores(model, new.X)
            return new.footing.conditional_scores(model, new.X)
    except Exception as error:
        return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _reasons(failures: dict[str, str]) -> str:
    return " ".join(f"{name}: {reason}" for name, reason in failures.items())


def _ranked(
    candidates: dict[str, Any],
    scores: Array,
    failures: dict[str, str],
    rows: Rows,
    task: _Task,
) -> DensityComparison:
    for name, own in zip(candidates, scores, strict=True):
        if name not in failures and len(bad := np.flatnonzero(~np.isfinite(own))):
            failures[name] = (
                f"It scores {own[bad[0]]} on {len(bad)} held-out row(s), first row "
                f"{bad[0]}. Its support may be too narrow."
            )
            own[own == np.inf] = np.nan
    if len(failures) == len(candidates):
        raise ValueError(f"No candidate has a finite score. {_reasons(failures)}")
    order = np.argsort(-scores.mean(axis=1), kind="stable")
    names, scores = [list(candidates)[j] for j in order], scores[order]
    means, finite = scores.mean(axis=1), scores[: len(names) - len(failures)]
    if rows.groups is not None:  # the steps of each group, one after another
        by_group = np.argsort(rows.groups, kind="stable")
        finite, rows = finite[:, by_group], rows.take(by_group)
    errors = np.full((2, len(names)), np.nan)
    errors[:, : len(finite)] = [
        [error_of(own, rows) for own in terms] for terms in (finite, finite - finite[0])
    ]
    pvalues = np.where(np.isnan(means), np.nan, 0)
    pvalues[: len(finite)] = pvalues_of(finite, rows)
    best = unwrapped(task.fit(candidates[names[0]]))
    differences = means - means[0]
    return DensityComparison(
        names,
        means,
        errors[0],
        differences,
        errors[1],
        pvalues,
        scores.T,
        best,
        failures,
    )
