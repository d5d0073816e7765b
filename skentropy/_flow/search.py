"""The one place that chooses a map, by its loss on held-out rows."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._flow.chain import MARGINAL, SOFT, Recipe, recipe_name
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.fits import Fits
from skentropy._flow.folds import Fold
from skentropy._flow.maps import KINDS
from skentropy._flow.maps.base import Settings
from skentropy._flow.race import MIN_GAIN, ROUNDING, deciding_folds, least_mean, race
from skentropy._flow.residual_check import looks_independent

_RIGID = ("linear", "additive", "spread", "radial", "ica")
_FLEXIBLE = ("mixture", "tree")
WARP, PAIRS, PREVIEW = "warp", "pairs", (SOFT, "preview")
_MAX_ROWS = 8000  # enough to rank maps; the winner is then fitted on all
_MIN_ENSEMBLE_ROWS = 50  # with fewer, a fold can fill only a few components
_MIN_NEURAL_ROWS = 500  # with fewer, under 40 are left to stop its training
_MIN_NEURAL_COLUMNS = 5  # in fewer, an ensemble leaves a network nothing to find
_MAX_CLUSTERS = 8  # where an ensemble wants more components, one mixture loses to it
_MAX_ROUNDS = 4  # maps in a chain; each adds its own overfit
# How many nats a map may be behind, and still be worth more work.
_IN_REACH = 0.5
_ROUND_REACH = 0.25  # later rounds add little
_NETWORK_REACH = 0.1  # calibration gives an ensemble a lead that held-out loss omits
# A map of single columns is fitted to all rows, which flatters an ensemble's loss.
_PARAMETERS_PER_COLUMN = 3


class Choice(NamedTuple):
    """The best recipe, and the best ensemble if it came near."""

    recipe: Recipe
    ensemble: Ensemble | None = None
    ensemble_won: bool = False
    is_imposed: bool = False  # by the user, through the estimator's flow

    @property
    def name(self) -> str:
        if self.ensemble and self.ensemble_won:
            return recipe_name(self.ensemble.recipe) + "+ensemble"
        return recipe_name(self.recipe)


def search(fits: Fits) -> Choice:
    """Return the best map found."""
    ranking = fits.thinned(_MAX_ROWS)
    choice = _Search(ranking).choose()
    if choice.ensemble is None or ranking is fits:
        return choice
    ensemble = Ensemble(fits.x, fits.folds, fits.settings, choice.ensemble.recipe)
    ensemble.find_size(fits.workers, max(choice.ensemble.best_size // 2, 1))
    ensemble.fill(fits.workers, 2 * ensemble.best_size, ensemble.best_size)
    return choice._replace(ensemble=ensemble)


class _Search:
    """Try cheap maps first, and dearer ones only while they have a chance."""

    def __init__(self, fits: Fits):
        self.fits, self.n_given = fits, fits.settings.n_given
        self.n, self.d = fits.x.shape
        self.wants_ensemble = (
            self.n >= max(_MIN_ENSEMBLE_ROWS, 5 * self.d)
            and all(len(a) >= _MIN_ENSEMBLE_ROWS // 2 for a, _ in fits.folds)
            and self.d <= KINDS[WARP].max_columns
        )
        self.wants_networks = self.n >= _MIN_NEURAL_ROWS and (
            self.d >= _MIN_NEURAL_COLUMNS or not self.wants_ensemble
        )
        self.ensemble: Ensemble | None = None
        self.ensemble_losses = np.full(self.n, np.inf)
        self.verdicts: dict[Recipe, bool] = {}

    def choose(self) -> Choice:
        if self.n < 1.5 * self.d or self.d == 1:
            return Choice(())
        candidates = self._candidates((), _RIGID)
        self.fits.fit([()], [0])  # first, since the candidates build on it
        self._try_ensemble((WARP,), candidates)
        best = self._race((), candidates)
        if self._deficit(best) < 0 and self._is_finished(best):
            return Choice(best)

        # Normal margins first can help, as with heaps, or can bend a flat shape.
        previews = [PREVIEW] if self.wants_networks else []
        self._try_ensemble((MARGINAL, WARP), [*previews, (PAIRS,)])
        best = self._grow(self._try_flexible(best), ())
        if self.wants_networks and not self._is_finished(best):
            best = self._try_networks(best)
        return self._settle(best)

    def _settle(self, best: Recipe) -> Choice:
        """Decide between the best recipe and the ensemble."""
        # One component is a normal, which the recipes fit with less bias.
        if self.ensemble is None or self.ensemble.best_size == 1:
            return Choice(best)
        # Calibration can take off what the parameters cost on held-out rows.
        size = self.ensemble.best_size
        if self._deficit(best) < -_IN_REACH - size * self.d**2 / (2 * self.n):
            return Choice(best)
        self.ensemble.fill(self.fits.workers, 2 * size, size)
        self.ensemble_losses = self._fair_losses(self.ensemble)
        return Choice(best, self.ensemble, self._deficit(best, n_errors=1) > MIN_GAIN)

    def _is_finished(self, recipe: Recipe) -> bool:
        """A quick look can miss fine structure, so trust it only beside an ensemble."""
        if self.ensemble is None:
            return False
        if recipe not in self.verdicts:
            z, rng = self.fits.mapped(recipe, 0).z, self.fits.settings.rng()
            self.verdicts[recipe] = looks_independent(z, self.n_given, rng)
        return self.verdicts[recipe]

    def _try_ensemble(self, recipe: Recipe, meanwhile: list[Recipe]) -> None:
        """That is one long task, so other workers fit recipes that are needed next."""
        if not self.wants_ensemble:
            return
        fits = self.fits
        task = partial(_sized_ensemble, fits.x, fits.folds, fits.settings, recipe)
        (ensemble,) = fits.fit(meanwhile[::-1], [0], [task])
        losses = self._fair_losses(ensemble)
        if losses.mean() < self.ensemble_losses.mean() - ROUNDING:
            self.ensemble, self.ensemble_losses = ensemble, losses

    def _fair_losses(self, ensemble: Ensemble) -> Array:
        n_parameters = _PARAMETERS_PER_COLUMN * len(ensemble.recipe) * self.d
        return ensemble.losses() + n_parameters / self.n

    def _deficit(self, recipe: Recipe, n_errors: float = 0) -> float:
        """How far a recipe is behind the ensemble, less some standard errors."""
        if self.ensemble is None:
            return -np.inf
        return least_mean(self._gaps(recipe, deciding_folds(self.fits)), n_errors)

    def _gaps(self, recipe: Recipe, folds: Sequence[int]) -> Array:
        self.fits.fit([recipe], folds)
        rows = np.concatenate([self.fits.folds[fold][1] for fold in folds])
        losses = np.concatenate([self.fits.losses(recipe, fold) for fold in folds])
        return losses - self.ensemble_losses[rows]

    def _is_within(self, recipe: Recipe, reach: float) -> bool:
        """Of the ensemble. One fold often shows that it is not, and spares the rest."""
        is_far = least_mean(self._gaps(recipe, [0]), n_errors=3) > reach
        return not is_far and self._deficit(recipe) < reach

    def _try_flexible(self, best: Recipe) -> Recipe:
        if self.ensemble is None:
            return self._extend(best, (), _FLEXIBLE)
        # Pairs are a quick preview of trees.
        if self._is_within((PAIRS,), _IN_REACH):
            return self._extend(best, (), ("mixture", "pairs", "tree"))
        if self.ensemble.best_size <= _MAX_CLUSTERS:
            return self._extend(best, (), ("mixture",))
        return best

    def _grow(self, best: Recipe, previous: Recipe) -> Recipe:
        """Add one map at a time, while that gains and may overtake the ensemble."""
        for _ in range(_MAX_ROUNDS - 1):
            if best == previous or self._deficit(best) > _ROUND_REACH:
                break
            if self._is_finished(best):
                break
            previous, best = best, self._extend(best, best)
        return best

    def _try_networks(self, best: Recipe) -> Recipe:
        if self._deficit(best) > 0:
            has_chance = self._is_within(PREVIEW, _NETWORK_REACH)
        else:
            behind = self.fits.losses(PREVIEW, 0) - self.fits.losses(best, 0)
            has_chance = behind.mean() < _IN_REACH
        winner = self._race(best, [(SOFT, "maf")]) if has_chance else best
        if winner == best or self._deficit(winner) > 0:
            return winner
        return self._extend(winner, winner, _RIGID)

    def _extend(
        self,
        best_so_far: Recipe,
        base: Recipe,
        names: tuple[str, ...] = _RIGID + _FLEXIBLE,
    ) -> Recipe:
        return self._race(best_so_far, self._candidates(base, names))

    def _candidates(self, base: Recipe, names: tuple[str, ...]) -> list[Recipe]:
        """Each named map after ``base``, with and without normal margins between."""
        useless = ("ica", "radial") if self.d == self.n_given + 1 else ()
        return [
            (*before, name)
            for name in names
            if self.d <= KINDS[name].max_columns and name not in useless
            for before in (base, (*base, MARGINAL))
        ]

    def _race(self, best_so_far: Recipe, candidates: list[Recipe]) -> Recipe:
        best_so_far = race(self.fits, best_so_far, candidates)
        self.fits.forget_all_but(best_so_far, (), PREVIEW)
        return best_so_far


def _sized_ensemble(
    x: Array, folds: Sequence[Fold], settings: Settings, recipe: Recipe
) -> Ensemble:
    return Ensemble(x, folds, settings, recipe).find_size(Workers())
