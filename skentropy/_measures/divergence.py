"""How far one distribution is from another."""

from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.random import seeded
from skentropy._core.terms import Terms
from skentropy._core.typing import Seed
from skentropy._core.workers import open_workers
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.divergence import (
    divergence,
    jensen_shannon,
    kullback_leibler,
)
from skentropy._information.models import checked_model, divergence_from_model, is_model
from skentropy._measures.entropies import allowing_for_dependence
from skentropy._table.column import Columns, headers_of, with_resolution
from skentropy._table.pooling import is_pair, read_samples
from skentropy._table.rounding import parse_resolution
from skentropy._table.table import read_table


def kl_divergence(
    P: Any,
    Q: Any,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    resolution: Any = "auto",
    random_state: Seed = 0,
    verbose: int = 0,
) -> Estimate:
    """Estimate the Kullback-Leibler divergence of P from Q: the mean of log(p / q).

    It is what is lost by using Q where P is true. It is not symmetric, and is not
    clipped at zero. See :doc:`/divergence`.

    Parameters
    ----------
    P : array-like of shape (n_samples,) or (n_samples, n_features)
        A sample, in :doc:`columns of any kinds </columns>`.
    Q : array-like, fitted estimator or SciPy distribution
        A sample of the same columns and of any length, or a model of them. An
        estimator's ``score_samples`` must be a log density of those columns, and it
        must not have been fitted to ``P``. A search stands for its best estimator.
        Outlier detectors are refused, and so is a ``Pipeline`` with transformers: use
        :class:`DensityPipeline`.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : pair of array-likes or None, default=None
        Labels for :doc:`rows that belong together </rows>`: those of P, and those of Q.
        Either may be ``None``.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which the values of ``P`` were rounded. ``"auto"`` detects it, and
        ``None`` declares them exact. See :doc:`/rounding`. It matters only if Q is
        a model, since two samples are compared as they were recorded.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The divergence. Where P has mass that Q's sample never reaches, it is only a
        lower bound, and where a model rules out a row it is ``inf``. Both warn.

    See Also
    --------
    js_divergence : A symmetric and bounded divergence.
    entropy_test : A test of goodness of fit.

    References
    ----------
    Kullback, S. and Leibler, R. A. (1951). On information and sufficiency. *Annals of
    Mathematical Statistics*, 22(1), 79-86.

    Examples
    --------
    Unit normals one apart have a divergence of 0.5:

    >>> import numpy as np
    >>> from scipy import stats
    >>> from skentropy import kl_divergence
    >>> P, Q = np.random.default_rng(0).normal([[1], [0]], size=(2, 5000))
    >>> print(f"{kl_divergence(P, Q):.1f} {kl_divergence(P, stats.norm()):.1f}")
    0.5 0.5
    """
    unit = nats_per_unit(base)
    with seeded(random_state), open_workers(n_jobs, verbose):
        if not is_model(Q):
            table = read_samples(P, Q, nan_policy, groups, serial, MIN_ROWS)
            parse_resolution(resolution, headers_of(table.sides[0]))
            return divergence(kullback_leibler, table).estimate(unit, table.rows)
        labels = groups[0] if is_pair(groups) else groups
        table = read_table({"P": P}, nan_policy, labels, serial, MIN_ROWS)
        model, columns = checked_model(Q, with_resolution(table.columns, resolution))

        def negated(columns: Columns, _: Columns) -> Terms:
            """Dependent rows act on this as on the entropy that it holds."""
            return -divergence_from_model(model, columns)

        return (-allowing_for_dependence(negated, columns, [], table.rows)).estimate(
            unit, table.rows
        )


def js_divergence(
    P: Any,
    Q: Any,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
) -> Estimate:
    """Estimate the Jensen-Shannon divergence between two samples.

    It is what a row tells of which sample it came from, if both are equally likely. It
    is symmetric, and at most log 2. See :doc:`/divergence`.

    Parameters
    ----------
    P, Q : array-like of shape (n_samples,) or (n_samples, n_features)
        Samples of the same :doc:`columns of any kinds </columns>`. Each has weight
        1/2, whatever its length.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : pair of array-likes or None, default=None
        Labels for :doc:`rows that belong together </rows>`: those of P, and those of Q.
        Either may be ``None``.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The divergence, which is the square of SciPy's ``jensenshannon`` distance.

    See Also
    --------
    kl_divergence : The divergence from a sample or from a model.
    independence_test : A p-value for dependence.

    References
    ----------
    Lin, J. (1991). Divergence measures based on the Shannon entropy. *IEEE Transactions
    on Information Theory*, 37(1), 145-151.

    Examples
    --------
    Half of each of these uniform samples lies outside the other, which is half a bit:

    >>> import numpy as np
    >>> from skentropy import js_divergence
    >>> P, Q = np.random.default_rng(0).uniform([[0], [1]], [[2], [3]], (2, 2000))
    >>> print(f"{js_divergence(P, Q, base=2):.1f}")
    0.5
    """
    unit = nats_per_unit(base)
    if is_model(P) or is_model(Q):
        raise TypeError(
            "js_divergence takes two samples. Draw one from the model, or use "
            "kl_divergence, whose Q may be a model."
        )
    table = read_samples(P, Q, nan_policy, groups, serial, MIN_ROWS)
    with seeded(random_state), open_workers(n_jobs, verbose):
        terms = divergence(jensen_shannon, table)
        return replace(terms, maximum=np.log(2)).estimate(unit, table.rows)
