"""Composite Gauss-Legendre quadrature on panels that split where it is inaccurate.

A mesh is the sorted array of its panels' edges. A panel is checked by extending the
polynomial through its nodes to its two edges and comparing with the integrand there.
Unlike a comparison of two Gauss rules, that sees a kink or a spike beside an edge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from skentropy._core.typing import Array

EPS = float(np.finfo(np.float64).eps)
ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
# Values at the nodes, times this, are the Legendre series through them.
TO_LEGENDRE = (
    legendre.legvander(NODES, ORDER - 1) * WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)
)
_PROBES = np.array([-1, 1]) * (1 - 1e-14)  # just inside: an end may be singular
_NODES_AND_PROBES = np.r_[NODES, _PROBES]
_MISFIT = np.vstack(
    [TO_LEGENDRE @ legendre.legvander(_PROBES, ORDER - 1).T, -np.eye(2)]
)
_MAX_PANELS = 3000  # ends the refinement of a function that is only noise
_MAX_HIDDEN = 100  # features of one function
_LOG_NEGLIGIBLE = np.log(1e-40)  # below the 1e-30 that quantiles reach


class Integrand(NamedTuple):
    """The functions ``factors * exp(log_density)`` at some points."""

    log_density: Array  # (n_points,)
    factors: Array  # (n_functions, n_points)
    noise: Array  # (n_points,), the rounding error of log_density


def _points(left: Array, right: Array, abscissae: Array) -> Array:
    left, right = left[:, None], right[:, None]
    points = left + (right - left) * ((1 + abscissae) / 2)
    points = np.maximum(points, np.nextafter(left, right))
    return np.minimum(points, np.nextafter(right, left))


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Return the flat nodes and weights of a mesh, ``ORDER`` to a panel."""
    weights = np.diff(edges)[:, None] * (WEIGHTS / 2)
    return _points(edges[:-1], edges[1:], NODES).ravel(), weights.ravel()


def _can_cut(left: Array, right: Array) -> Array:
    return right - left > np.maximum(64 * EPS * np.abs(left), 1e-290)


def split(edges: Array, chosen: Array | slice = np.s_[:], parts: int = 2) -> Array:
    """Cut the chosen panels into equal parts, unless they are too narrow to cut."""
    left, right = edges[:-1][chosen], edges[1:][chosen]
    wide = _can_cut(left, right)
    cuts = left[wide, None] + (right - left)[wide, None] * (np.arange(1, parts) / parts)
    return np.union1d(edges, cuts)


def ladder(first: float, last: float, ratio: float) -> Array:
    """Return ``first * ratio**k`` for all k >= 0 that keep it below ``last``."""
    count = np.ceil((np.log(last) - np.log(first)) / np.log(ratio))
    return np.exp2(np.log2(first) + np.log2(ratio) * np.arange(count))


def restrict(edges: Array, low: float, high: float) -> Array:
    """Return the mesh of ``[low, high]`` that has the given edges inside it."""
    return np.unique(np.r_[low, edges[(edges > low) & (edges < high)], high])


def _misfit(values: Array, noise: Array | float, left: Array, right: Array) -> Array:
    """Interpolation error of each panel, less what rounding can explain."""
    # The nodes themselves are rounded, which matters in a narrow panel far from 0.
    jitter = EPS * np.maximum(np.abs(left), np.abs(right)) / (right - left)
    rounding = (np.abs(values) * (noise + 4 * EPS)).max(axis=-1)
    rounding += jitter * np.ptp(values, axis=-1)
    return np.abs((values - values[..., :1]) @ _MISFIT).max(axis=-1) - 8 * rounding


def refine(
    edges: Array,
    integrand: Callable[[Array], Integrand],
    *,
    pointwise: bool = False,
    max_passes: int = 60,
) -> Array:
    """Halve panels until the integrals are good to ten digits or more.

    With ``pointwise``, the interpolant must instead be that good at every point,
    however small the integrand, in all panels that hold more than 1e-40.
    """
    for _ in range(max_passes):
        left, right = edges[:-1], edges[1:]
        points = _points(left, right, _NODES_AND_PROBES)
        log_density, factors, noise = integrand(points.ravel())
        log_density = log_density.reshape(points.shape)
        top = log_density.max(axis=1)
        values = factors.reshape(-1, *points.shape) * np.exp(log_density - top[:, None])
        error = _misfit(values, noise.reshape(points.shape), left, right)
        log_size = top + np.log(right - left)
        if pointwise:
            bad = error > 1e-10 * np.abs(values).min(axis=-1)
            bad &= log_size > _LOG_NEGLIGIBLE
        else:
            size = np.exp(log_size - log_size.max())
            totals = np.abs(values[..., :ORDER]) @ WEIGHTS @ size / 2
            bad = error * size > 1e-10 * totals[:, None]
        finer = split(edges, bad.any(axis=0))
        if not len(edges) < len(finer) <= _MAX_PANELS:
            break
        edges = finer
    return edges


def find_hidden(
    edges: Array, function: Callable[[Array], Array], probes: Array
) -> Array:
    """Return a point in each narrow feature that the sorted probes see.

    There the function leaves the range that it has at its panel's edges and nodes. The
    two most extreme nodes do not count: a feature so narrow is lost when they move.
    """
    points = _points(edges[:-1], edges[1:], _NODES_AND_PROBES)
    seen = function(points.ravel()).reshape(points.shape)
    seen = np.c_[np.sort(seen[:, :ORDER])[:, 2:-2], seen[:, ORDER:]]
    least, most = seen.min(axis=1), seen.max(axis=1)
    slack = (most - least) / 4 + 1e-9 * np.maximum(most, -least)
    probes = probes[(probes > edges[0]) & (probes < edges[-1])]
    panels, values = np.searchsorted(edges, probes) - 1, function(probes)
    is_beyond = (values < (least - slack)[panels]) | (values > (most + slack)[panels])
    changes = np.flatnonzero(np.diff(is_beyond, prepend=False, append=False))
    return probes[(changes[::2] + changes[1::2] - 1) // 2][:_MAX_HIDDEN]


def find_kinks(edges: Array, functions: Callable[[Array], Array]) -> Array:
    """Return points that closely bracket each kink or jump of the functions.

    Splitting soon makes a smooth function a polynomial, but never a kink. Only the
    last bracket is kept, so that a kink costs one panel and not fifty.
    """
    wide = _can_cut(edges[:-1], edges[1:])
    left, right = edges[:-1][wide], edges[1:][wide]
    brackets = [np.empty(0)]
    for depth in range(60):
        # Off centre, so that no round number becomes an edge and hides its kink.
        middle = left + (right - left) * 0.4858143
        lefts, rights = np.r_[left, middle], np.r_[middle, right]
        points = _points(lefts, rights, _NODES_AND_PROBES)
        values = functions(points.ravel()).reshape(-1, *points.shape)
        error = _misfit(values, 0.0, lefts, rights)
        rough = (error > 1e-7 * np.ptp(values, axis=-1)).any(axis=0)
        rough &= _can_cut(lefts, rights)
        if depth >= 15:
            last = ~rough.reshape(2, -1).any(axis=0)
            brackets.append(np.column_stack([left[last], right[last]]).ravel())
        # A periodic function is rough in all the far panels. Follow only the finest.
        kept = np.flatnonzero(rough)
        kept = kept[np.argsort((rights - lefts)[kept])[:500]]
        left, right = lefts[kept], rights[kept]
        if not len(kept):
            break
    return np.concatenate(brackets[::-1])[:1000]
