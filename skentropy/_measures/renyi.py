"""renyi_entropy."""

from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.exceptions import warn
from skentropy._core.random import seeded
from skentropy._core.terms import Terms
from skentropy._core.typing import Seed
from skentropy._core.validation import check_between
from skentropy._core.workers import open_workers
from skentropy._information.renyi import renyi_terms
from skentropy._measures.entropies import allowing_for_dependence, entropy_of
from skentropy._table.column import Columns, with_resolution
from skentropy._table.table import read_table

_MEASURED_ORDERS = 0.5, 3.0
_AS_ONE = 1e-6  # nearer to order 1, dividing by the distance would magnify rounding


def renyi_entropy(
    X: Any,
    order: float,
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
    """Estimate Rényi's entropy of a sample, jointly over its columns.

    For a density f it is ``log(integral(f ** order)) / (1 - order)``, and for
    categories the integral is a sum. A low order stresses the tails, and a high one
    the peaks. See :doc:`/renyi`.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The sample, in :doc:`columns of any kinds </columns>`. Rounded values are fine.
        Numbers are measured within each combination of categories, so each of those
        needs enough rows.
    order : float
        From 0.5 to 3. Order 1 is :func:`entropy`. Other positive orders draw a warning.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which the values of ``X`` were rounded. ``"auto"`` detects it, and
        ``None`` declares them exact. See :doc:`/rounding`.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The entropy, in the units of ``X``. An end of its interval can be infinite.

    Warns
    -----
    StructureWarning
        If a heavy tail, below order 1, or a spike, above it, may make it infinite.

    See Also
    --------
    entropy : Shannon's entropy, the limit at order 1.
    LMomentPDQ : The distribution of most Rényi entropy with given L-moments.

    References
    ----------
    Rényi, A. (1961). On measures of entropy and information. *Proceedings of the Fourth
    Berkeley Symposium on Mathematical Statistics and Probability*, 1, 547-561.

    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Examples
    --------
    The exponential distribution has ``log(order) / (order - 1)``: 1.39, 1 and 0.69.

    >>> import numpy as np
    >>> from skentropy import renyi_entropy
    >>> x = np.random.default_rng(0).exponential(size=10_000)
    >>> [round(renyi_entropy(x, order), 2) for order in (0.5, 1, 2)]
    [1.38, 0.99, 0.68]
    """
    unit, order = nats_per_unit(base), check_between("order", order, 0, np.inf)
    if not _MEASURED_ORDERS[0] <= order <= _MEASURED_ORDERS[1]:
        warn(
            f"At order {order:g} a few rows decide the entropy, and its interval may "
            "be too narrow. Orders from 0.5 to 3 are reliable.",
            UserWarning,
        )
    table = read_table({"X": X}, nan_policy, groups, serial, min_rows=1)
    columns, rows = with_resolution(table.columns, resolution), table.rows

    def measure(columns: Columns, _: Columns) -> Terms:
        return renyi_terms(columns, order)

    with seeded(random_state), open_workers(n_jobs, verbose):
        if abs(order - 1) < _AS_ONE:
            return entropy_of(columns, None, rows).estimate(unit, rows)
        return allowing_for_dependence(measure, columns, [], rows).estimate(unit, rows)
