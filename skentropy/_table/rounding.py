"""Find how a column was rounded: its steps, their cells, and the ties left over."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.cells import Cells, orientation
from skentropy._table.conversion import first_lattice
from skentropy._table.headers import in_column_order
from skentropy._table.heaps import find_layers
from skentropy._table.lattice import (
    FEWEST_SITES,
    NEGLIGIBLE,
    Lattice,
    find_lattice,
    lattice_of_ties,
)
from skentropy._table.logarithm import candidate_rates, logged_reach, unlogged
from skentropy._table.ties import (
    NO_TIES,
    Ties,
    exact_suspects,
    float32_explains,
    float32_steps,
    lattice_suspects,
    loose_widths,
    tie_effects,
    towers_at_an_end,
)

_FLOAT_NOISE = 1e-7  # relative: values this close differ by their arithmetic
_MANY_VALUES = 5000  # from here on float32 ties values, and its steps look like heaps
_NO_EFFECT = 1e-4  # nats, of ties that are left: no other scale could do better

Resolution = float | None  # None asks for detection; 0 means "not rounded"


class Rounding(NamedTuple):
    """What the ties in a column say about it."""

    step: float  # the finest, or 0 if most values are exact or the step varies
    steps: dict[float, float]  # the share of the rows that each step has
    cells: Cells | None  # None if all the values are exact
    ties: Ties


class _Layers(NamedTuple):
    """The rows of each step, on a scale where the steps are even."""

    places: Array  # the distinct values, on that scale
    steps: Array  # (n_layers,); 0 for exact values
    holds: Array  # (n_layers, n_distinct): whether that step can give that value
    rows: Array  # (n_layers, n_distinct)
    rate: float = 0.0  # of the logarithm that was taken of that scale, if any


def parse_resolution(resolution: Any, headers: Sequence[Any]) -> list[Resolution]:
    """Return one entry per column: a step, 0 for off, or None for ``"auto"``."""
    n_columns = len(headers)
    resolution = in_column_order(resolution, headers, "resolution", "auto")
    flat = isinstance(resolution, str) or not np.iterable(resolution)
    entries = [resolution] * n_columns if flat else list(resolution)

    def parse(entry: Any) -> Resolution:
        if isinstance(entry, str) and entry == "auto":
            return None
        if entry is None:
            return 0.0
        if isinstance(entry, int | float | np.number) and 0 <= entry < np.inf:
            return float(entry)
        raise ValueError(
            f"resolution must be 'auto', None or a positive step; got {entry!r}."
        )

    if len(entries) != n_columns:
        raise ValueError(
            f"resolution has {len(entries)} entries for {n_columns} column(s). Give "
            "one value, or one per column."
        )
    return [parse(entry) for entry in entries]


def find_rounding(ordered: Array, resolution: Resolution) -> Rounding:
    """Examine a sorted column for rounding and for ties beyond it."""
    changes = ordered[1:] != ordered[:-1]
    if changes.all() and not resolution:
        return Rounding(0.0, {0.0: 1.0}, None, NO_TIES)
    starts = np.flatnonzero(np.r_[True, changes])
    return rounding_of(
        ordered[starts], np.diff(np.r_[starts, len(ordered)]), resolution
    )


def rounding_of(distinct: Array, counts: Array, resolution: Resolution) -> Rounding:
    """The same for rising distinct values, and the whole number of rows at each."""
    uneven = (counts - counts[::-1])[counts != counts[::-1]]
    if (orientation(distinct) or uneven[:1].sum()) < 0:  # so that -x gets the same
        step, steps, cells, ties = rounding_of(
            -distinct[::-1], counts[::-1], resolution
        )
        assert cells is not None
        mirrored = ties._replace(values=0 - ties.values)
        return Rounding(step, steps, cells.mirrored(), mirrored)
    if resolution is not None or len(distinct) == 1:
        return _declared(distinct, counts, resolution or 0.0)

    kept, counts = _merge_noise(distinct, counts, _float_noise(distinct))
    distinct = distinct[kept]
    if len(distinct) > _MANY_VALUES and float32_explains(distinct, counts):
        return _declared(distinct, counts, 0.0)
    lattice = find_lattice(distinct, counts)
    if lattice and (converted := first_lattice(distinct, counts, lattice)):
        return _detected(distinct, counts, *converted)
    best = _detected(distinct, counts, distinct, lattice)
    is_settled = len(best.ties.values) < FEWEST_SITES and (
        not lattice or lattice.is_steady
    )
    if is_settled or np.count_nonzero(counts > 1) < FEWEST_SITES:
        return best
    for places, lattice, rate in _other_scales(distinct, counts):
        if lattice and lattice.is_steady:
            other = _detected(distinct, counts, places, lattice, rate)
            if other.ties.effects.sum() < _NO_EFFECT:
                return other
            best = min(other, best, key=lambda rounding: rounding.ties.effects.sum())
    return best


def _other_scales(
    distinct: Array, counts: Array
) -> Iterator[tuple[Array, Lattice | None, float]]:
    """Heaps among values whose own step is only that of storage, then logarithms."""
    yield distinct, lattice_of_ties(distinct, counts), 0.0
    for rate in candidate_rates(distinct, counts):
        places = unlogged(distinct, rate)
        if np.diff(places).all():
            yield places, find_lattice(places, counts), rate


def _one_layer(places: Array, counts: Array, step: float) -> _Layers:
    return _Layers(places, np.array([step]), counts[None] > 0, counts[None] * 1.0)


def _float_noise(distinct: Array) -> Array:
    """For each gap, a size that is tiny beside both the usual gap and its values."""
    # Above the median, since half of the gaps are noise if each value has a twin.
    usual = np.quantile(np.diff(distinct), 0.7, method="lower")
    return _FLOAT_NOISE * np.minimum(usual, np.abs(distinct[1:]))


def _merge_noise(
    places: Array, counts: Array, noise: Array | float
) -> tuple[Array, Array]:
    """Values that differ by float noise are one. Return the commonest, and all rows."""
    is_first = np.r_[True, np.diff(places) > noise]
    first = np.flatnonzero(is_first)
    if is_first.all():
        return first, counts
    commonest = np.lexsort([-counts, np.cumsum(is_first)])[first]
    return commonest, np.add.reduceat(counts, first)


def _declared(distinct: Array, counts: Array, step: float) -> Rounding:
    kept, counts = _merge_noise(distinct, counts, NEGLIGIBLE * step)
    layers = _one_layer(distinct[kept], counts, step)
    return _with_cells(distinct[kept], counts, layers, is_final=step > 0)


def _detected(
    distinct: Array,
    counts: Array,
    places: Array,
    lattice: Lattice | None,
    rate: float = 0.0,
) -> Rounding:
    if lattice is None:
        return _with_cells(distinct, counts, _one_layer(distinct, counts, 0.0))
    step, sites, is_on, is_partial, _ = lattice
    kept, counts = _merge_noise(places, counts, 0 if is_partial else NEGLIGIBLE * step)
    distinct, places, sites, is_on = (a[kept] for a in (distinct, places, sites, is_on))

    positions, index = np.unique(sites[is_on], return_inverse=True)
    totals = np.bincount(index, counts[is_on])
    found, site_rows = find_layers(positions, totals)
    steps = step * np.array([layer.period for layer in found])
    holds = np.array([layer.holds(sites) & is_on for layer in found])
    rows = np.zeros(holds.shape)
    rows[:, is_on] = (site_rows / totals)[:, index] * counts[is_on]
    if is_partial:
        steps, holds = np.r_[0.0, steps], np.vstack([~is_on, holds])
        rows = np.vstack([counts * ~is_on, rows])
    else:  # a few strays count as having the finest step
        holds[0], rows[0, ~is_on] = True, counts[~is_on]
    return _with_cells(distinct, counts, _Layers(places, steps, holds, rows, rate))


def _with_cells(
    distinct: Array, counts: Array, layers: _Layers, is_final: bool = False
) -> Rounding:
    """Give each layer its cells. The user's word on the step ``is_final``."""
    places, steps, holds, rows, rate = layers
    widths, ties = steps[:, None] * holds, NO_TIES
    if len(distinct) > 1:
        ties, loose, rows = _unexplained(distinct, counts, layers, is_final)
        if len(ties.values) and not rate and float32_explains(distinct, counts):
            widths, ties = np.maximum(widths, float32_steps(distinct) * holds), NO_TIES
        else:
            widths = np.maximum(widths, loose)
    below = above = widths / 2
    if not rate:  # a second rounding has moved the values off their cells' centres
        shift = (places - distinct) * holds
        below, above = below - shift, above + shift
    else:
        below, above = (
            -logged_reach(places, -below, rate),
            logged_reach(places, above, rate),
        )
        middle = np.searchsorted(np.cumsum(counts), counts.sum() / 2)
        steps = steps / (rate * places[middle])
    shares: dict[float, float] = {}
    for step, share in zip(steps, rows.sum(axis=1) / counts.sum(), strict=True):
        if share > 0:
            name = float(f"{step:.9g}")  # 0.1, and not 0.10000000000000009
            shares[name] = shares.get(name, 0.0) + float(share)
    return Rounding(
        0.0 if rate else float(steps[0]),
        shares,
        Cells(distinct, counts, rows / counts, below, above),
        ties,
    )


def _unexplained(
    distinct: Array, counts: Array, layers: _Layers, is_final: bool
) -> tuple[Ties, Array, Array]:
    """Return the ties that no layer explains, and widths for those that need one.

    Also return each layer's rows. A point mass was not rounded to the heap that it
    sits on, so its rows go to the finest layer: if it lies at an end or dwarfs all
    other values, since any other may be only a tall heap.
    """
    is_mass, usual = np.zeros(len(counts), bool), counts.astype(float)
    is_loose = np.zeros(layers.rows.shape, bool)
    for k, step in enumerate(layers.steps):
        rows, finer = np.round(layers.rows[k]).astype(int), layers.rows[:k].sum(axis=0)
        if len(own := np.flatnonzero(rows)) == 0:
            continue
        loose, masses, beside = (
            lattice_suspects(layers.places[own], rows[own], step)
            if step
            else exact_suspects(rows[own])
        )
        is_loose[k, own] = loose & (not is_final)
        if k:
            masses |= towers_at_an_end(rows, finer)[own]
        is_mass[own] |= masses
        usual[own] -= (is_loose[k, own] | masses) * np.maximum(rows[own] - beside, 0)
    is_finest = np.cumsum(layers.holds, axis=0) * layers.holds == 1
    is_sure = counts > 2 * np.partition(counts, -2)[-2]
    is_sure[[0, -1]] = True
    is_moved = is_mass & is_sure & np.any(layers.rows * ~is_finest, axis=0)
    is_loose |= is_finest & is_moved
    at, n_rows = is_mass | is_loose.any(axis=0), int(counts.sum())
    effects = tie_effects(counts[at], usual[at], n_rows)
    widths = loose_widths(layers.places, counts, is_mass) if is_loose.any() else 0.0
    ties = Ties(distinct[at], counts[at], effects, is_mass[at], n_rows)
    return ties, is_loose * widths, np.where(is_moved, is_finest * counts, layers.rows)
