"""From a table's checked columns to its distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skentropy._compose.table.layout import Layout
from skentropy._compose.table.layout_fit import fit_layout
from skentropy._compose.table.model import fit_model
from skentropy._compose.table.rules import Rule
from skentropy._compose.table.schema import Field
from skentropy._compose.table.whole import LEAST_KEPT, Whole, with_share_kept
from skentropy._core.exceptions import warn
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._table.column import Column, stack


def fit_whole(
    fields: list[Field],
    columns: list[Column],
    bounds: Array,
    estimator: Any,
    workers: Workers,
    rng: np.random.Generator,
    *,
    has_rules: bool,
) -> tuple[Whole, Callable[[], float]]:
    """The distribution, and a function for its entropy."""
    layout, parts = fit_layout(fields, columns, bounds, has_rules=has_rules)
    model, entropy = fit_model(*parts, len(layout.gaps), estimator, workers, rng)
    with single_threaded():
        whole, lost = with_share_kept(Whole(layout, model), rng)
    is_hopeless = whole.kept < LEAST_KEPT
    if is_hopeless and not layout.rules:
        raise ValueError(
            "Hardly any draw keeps the calendars of all columns of dates at once. Drop "
            "some of those columns, or convert them to numbers."
        )
    if lost := layout.rules if is_hopeless else lost:
        warn(
            f"Hardly any draw would obey all the table's rules at once, so {len(lost)} "
            f"are not kept, such as: {in_words(lost[:1], fields, layout)[0]}. Drop "
            "columns that follow from others, or pass rules=None.",
            UserWarning,
        )
    if is_hopeless:
        return fit_whole(
            fields, columns, bounds, estimator, workers, rng, has_rules=False
        )
    extra = (
        np.log(whole.kept) - whole.log_underived(layout.extended(stack(columns))).mean()
    )
    return whole, lambda: entropy() + float(extra)


def in_words(rules: list[Rule], fields: list[Field], layout: Layout) -> list[str]:
    names = [repr(f.header) if isinstance(f.header, str) else f.label for f in fields]
    are_times = [f.is_time or j in layout.digits for j, f in enumerate(fields)]
    return [rule.words(names, are_times) for rule in rules]
