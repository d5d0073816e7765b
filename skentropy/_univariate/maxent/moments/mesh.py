"""A mesh for functions of which nothing is known, not even their scale."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.maxent.moments.distribution import Functions, apply
from skentropy._univariate.maxent.moments.prior import LOG_ZERO, Domain
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    ORDER,
    find_hidden,
    find_kinks,
    gauss_rule,
    ladder,
    restrict,
)

_SPAN = 1e30  # the mesh covers distances from 1 / _SPAN to _SPAN units
_PROBED = 1e-4, 1e10, 1.0004  # the least and the greatest distance, and their step


class Frame(NamedTuple):
    """Where the mass is expected."""

    centre: float
    unit: float
    reach: float  # in units: the interval to fall back on if there is no maximizer
    landmarks: Array  # further points for the mesh
    probes: Array = np.empty(0)  # sorted; where to look for narrow features


def first_mesh(domain: Domain, frame: Frame) -> Array:
    """A graded mesh with the landmarks, as far as the prior has any density."""
    edges = _graded(domain.low, domain.high, frame.centre, frame.unit)
    edges = restrict(np.r_[edges, frame.landmarks], edges[0], edges[-1])
    if domain.prior is None:
        return edges
    edges = restrict(np.r_[edges, domain.landmarks()], edges[0], edges[-1])
    nodes = gauss_rule(edges)[0]
    has_mass = domain.log_prior(nodes) > LOG_ZERO
    if not has_mass.any():
        raise ValueError("The prior has no density on the support. Widen the support.")
    first, last = np.where(has_mass[[0, -1]], edges[[0, -1]], nodes[has_mass][[0, -1]])
    return restrict(edges, first, last)


def _anchors(low: float, high: float, centre: float) -> list[float]:
    return [a for a in {low, high, 0.0, centre} if np.isfinite(a) and low <= a <= high]


def known_frame(domain: Domain, landmarks: Array, values: Array) -> Frame:
    """Without data, probe finely at every scale. A mean may also point at a feature."""
    low, high, prior = domain
    centre, unit = 0.0, high - low if np.isfinite(high - low) else 1.0
    if prior is not None:
        centre, unit = float(np.median(domain.landmarks())), domain.unit()
    with np.errstate(over="ignore"):
        steps = unit * ladder(*_PROBED)
        near = np.add.outer(_anchors(low, high, centre), np.r_[-steps[::-1], steps])
    probes = np.r_[values, near[(near > low) & (near < high)]]
    return Frame(centre, unit, np.inf, landmarks, np.sort(probes, kind="stable"))


def _graded(low: float, high: float, centre: float, unit: float) -> Array:
    """Grade a mesh toward the places where functions tend to be singular."""
    steps = unit * ladder(1 / _SPAN, min(_SPAN, 1e305 / unit), 8)
    anchors = _anchors(low, high, centre)
    edges = [np.array(anchors)]
    for anchor in anchors:
        resolved = steps[steps > 256 * EPS * abs(anchor)]
        edges += [anchor - resolved, anchor + resolved]
    points = np.concatenate(edges)
    return restrict(points, max(low, points.min()), min(high, points.max()))


def resolved_mesh(
    functions: Functions, sizes: Array, domain: Domain, frame: Frame
) -> Array:
    """A mesh with an edge at each kink or jump of the functions, and of the prior."""
    edges = _where_finite(first_mesh(domain, frame), functions, sizes)
    for j in range(len(functions) if len(frame.probes) else 0):
        function = partial(_apply_one, functions, j)
        edges = np.union1d(edges, find_hidden(edges, function, frame.probes))
    edges = np.union1d(edges, find_kinks(edges, partial(apply, functions)))
    if domain.prior is None:
        return edges
    return np.union1d(edges, find_kinks(edges, lambda x: domain.log_prior(x)[None]))


def _apply_one(functions: Functions, index: int, x: Array) -> Array:
    return apply([functions[index]], x, start=index)[0]


def _where_finite(edges: Array, functions: Functions, sizes: Array) -> Array:
    """Drop the outer panels where a function overflows. Refuse any other gap."""
    nodes = gauss_rule(edges)[0]
    values = apply(functions, nodes)
    usable = np.abs(values) / 1e100 < sizes[:, None]
    panels = np.flatnonzero(usable.all(axis=0).reshape(-1, ORDER).all(axis=1))
    first, last = (panels[0], panels[-1]) if len(panels) else (0, len(edges) - 2)
    index = np.arange(len(nodes)) // ORDER
    faults = ~usable & (index >= first) & (index <= last)
    faults |= np.isnan(values) & (index >= first - 1) & (index <= last + 1)
    if faults.any():
        j, node = np.argwhere(faults)[0]
        raise ValueError(
            f"functions[{j}] is {values[j, node]:g} at x = {nodes[node]:g}, inside the "
            "support. Set support to a range on which every function is finite."
        )
    return edges[first : last + 2]


def guess_sizes(
    functions: Functions, values: Array, edges: Array, unit: float
) -> Array:
    """Guess each function's magnitude, which an expectation near 0 does not reveal."""
    nodes, weights = gauss_rule(edges)
    outward = np.argsort(np.abs(nodes))
    distances = np.abs(nodes[outward]) - np.abs(nodes).min()
    rows = np.nan_to_num(apply(functions, nodes[outward]))
    magnitudes = np.abs(rows)
    wanted = np.abs(values)[:, None]
    # Look as far out as it takes for each function to come near its value.
    arrivals = ((magnitudes > wanted / 4) & (magnitudes / 4 < wanted)).argmax(axis=1)
    count = (arrivals.max() or np.searchsorted(distances, unit)) + 1
    typical = np.quantile(
        magnitudes[:, :count],
        0.5,
        axis=1,
        weights=weights[outward][:count],
        method="inverted_cdf",
    )
    can_cancel = (rows.min(axis=1) < 0) & (rows.max(axis=1) > 0)
    sizes = np.maximum(np.abs(values), typical * can_cancel)
    return np.where(sizes > 0, sizes, 1)
