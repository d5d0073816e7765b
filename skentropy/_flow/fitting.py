"""From checked rows to the stored chain: all the work that `k` leaves unchanged."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.exceptions import Caught, collected_warnings, reissue
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._flow.chain import MARGINAL, Chain, fit_steps, to_chain
from skentropy._flow.fits import Fits
from skentropy._flow.maps.base import Map
from skentropy._flow.maps.soft import fit_standard
from skentropy._flow.maps.support import fit_support
from skentropy._flow.plan import Plan
from skentropy._flow.search import Choice
from skentropy._flow.tails import with_short_tails
from skentropy._table.column import Column
from skentropy._table.joint import collinear_columns, untie, warn_of_collinearity
from skentropy._table.rounding import Resolution


class Request(NamedTuple):
    """What a map is fitted to."""

    values: Array
    labels: list[str]
    bounds: Array  # the support, one row per column
    resolutions: list[Resolution]
    every_fold: bool  # whether to ready the map for cross-fitting too


class Fitted(NamedTuple):
    """The chain, and what fitting it leaves for an entropy and a density to use."""

    chain: Chain  # from the user's units
    signs: Array
    steps: Array
    spread: Array  # the rows in the user's units, with their ties broken
    bounds: Array
    fits: Fits  # of the standardized rows
    log_det: Array  # of standardizing them
    choice: Choice
    maps: list[Map]  # from there on
    is_collinear: bool
    order: Array  # a random one, of the rows


def fit_map(request: Request, plan: Plan, rng: np.random.Generator) -> Fitted:
    """Choose and fit the map, or take it from the workers' memory."""
    task = partial(_fit_quietly, request, replace(plan, workers=Workers()), rng)
    fitted, caught = plan.workers.recall(task)
    reissue(caught)
    fitted.fits.workers = plan.workers
    return fitted


def _fit_quietly(
    request: Request, plan: Plan, rng: np.random.Generator, workers: Workers
) -> tuple[Fitted, Caught]:
    with collected_warnings() as caught:
        fitted = _fit(request, replace(plan, workers=workers), rng)
    fitted.fits.workers = Workers()  # a progress bar does not pickle
    return fitted, caught


def _fit(request: Request, plan: Plan, rng: np.random.Generator) -> Fitted:
    values, labels, bounds, resolutions, every_fold = request
    collinear = collinear_columns(values)
    columns = [
        Column(x, label, resolution=step)
        for x, label, step in zip(values.T, labels, resolutions, strict=True)
    ]
    x, origins, signs, _, steps = untie(columns, rng, bounds)
    opened = spread = np.clip(origins + signs * x, *bounds.T)
    opening, log_det = [], np.zeros(len(x))
    if np.isfinite(bounds).any():
        opening = [fit_support(values, spread, bounds)]
        opened, log_det = opening[0].forward(spread)
        x = signs * (opened - origins)
    standard = fit_standard(x)
    x, log_slopes = standard.forward(x)
    if len(collinear):
        warn_of_collinearity(collinear, labels)
        # A plane has no density, so the map is that of a thin slab around it.
        x[:, collinear] += 1e-3 * rng.standard_normal((len(x), len(collinear)))

    fits = plan.fits(x)
    choice = plan.choose(fits)
    if choice.ensemble and choice.ensemble_won:
        maps = choice.ensemble.as_maps()
    else:
        recipe = (*choice.recipe, MARGINAL)
        on_all = partial(fit_steps, recipe, x, np.arange(len(x)), plan.settings)
        folds = range(len(plan.folds) if every_fold else 0)
        maps = fits.fit([choice.recipe], folds, [on_all])[0][1]
    fits.forget_all_but(choice.recipe)

    from_user_units = replace(
        standard, centre=origins + signs * standard.centre, scale=signs * standard.scale
    )
    chain = with_short_tails(to_chain([from_user_units, *maps]), opened)
    return Fitted(
        to_chain(opening) + chain,
        signs,
        steps,
        spread,
        bounds,
        fits,
        log_det + log_slopes,
        choice,
        maps,
        len(collinear) > 0,
        rng.permutation(len(x)),
    )
