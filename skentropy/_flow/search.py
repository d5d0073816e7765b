"""The one place that chooses a recipe, by its loss on held-out rows."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skentropy._core.outliers import cap_terms
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._flow.chain import MARGINAL, SOFT, Mapped, Recipe, Step
from skentropy._flow.maps import KINDS
from skentropy._flow.maps.base import Settings

Fold = tuple[Array, Array]  # training rows, held-out rows
Report = Callable[[str], None]  # told of each map that is fitted

_QUICK = ("linear", "additive", "spread", "radial", "ica", "mixture", "tree")
_FLEXIBLE = ("mixture", "tree", "made", "maf")
_MAX_ROWS = 12_000  # enough to rank maps; the winner is then fitted on all
_ENOUGH_HELD_OUT = 1000
_MIN_NEURAL_ROWS = 500
_MAX_ROUNDS = 4
_MIN_GAIN = 0.01  # nats
_ROUNDING = 1e-6  # two recipes can be the same map, and noise must not part them


def _extend(
    start: Mapped, steps: Recipe, training: Array, settings: Settings
) -> list[Mapped]:
    states = [start]
    with single_threaded():
        for step in steps:
            states.append(states[-1].advance(step, training, settings)[0])
    return states[1:]


class Search:
    """Grow a recipe one map at a time, racing the candidates fold by fold."""

    def __init__(
        self,
        x: Array,
        folds: Sequence[Fold],
        settings: Settings,
        n_jobs: int | None,
        report: Report,
    ):
        rows = np.sort(settings.rng().permutation(len(x))[:_MAX_ROWS])
        self.folds = [
            tuple(np.searchsorted(rows, part[np.isin(part, rows)]) for part in fold)
            for fold in folds
        ]
        self.shape = len(rows), x.shape[1]
        self.settings, self.n_jobs, self.report = settings, n_jobs, report
        start = Mapped(x[rows], np.zeros(len(rows)))
        self.states: list[dict[Recipe, Mapped]] = [{(): start} for _ in folds]

    def choose(self, start: Recipe = ()) -> Recipe:
        """Return the best recipe found. Others must clearly beat ``start``."""
        n, d = self.shape
        if n < 1.5 * d or d == 1:
            return start
        best = self._grow(start)
        if start:
            best = self._race(best, [self._grow(())])
        if n < _MIN_NEURAL_ROWS:
            return best
        rivals = [(SOFT, Step("made")), (*best, MARGINAL, Step("made"))]
        if d > self.settings.n_given + 1:  # one column gains nothing from layers
            rivals.append((SOFT, Step("maf")))
        winner = self._race(best, rivals)
        # Splines are slow, and have no chance where the rigid maps were enough.
        if any(step.name in _FLEXIBLE for step in winner):
            winner = self._race(winner, [(SOFT, Step("splines"))])
        return best if winner == best else self._grow(winner, rounds=1)

    def _grow(self, best: Recipe, rounds: int = _MAX_ROUNDS) -> Recipe:
        d, n_free = self.shape[1], self.shape[1] - self.settings.n_given
        names = [name for name in _QUICK if d <= KINDS[name].max_columns]
        if n_free == 1:
            names = [name for name in names if name not in ("ica", "radial")]
        for _ in range(rounds):
            bases = (best, (*best, MARGINAL))
            rivals = [(*base, Step(name)) for name in names for base in bases]
            previous, best = best, self._race(best, rivals)
            if best == previous:
                break
        return best

    def _race(self, holder: Recipe, rivals: list[Recipe]) -> Recipe:
        """Return the first rival that is clearly best, or else the holder."""
        losses: dict[Recipe, Array] = {r: np.empty(0) for r in (holder, *rivals)}

        def lead(ahead: Recipe, behind: Recipe, n_errors: float) -> float:
            """The gain of one recipe over another, less some standard errors."""
            gains = losses[behind] - losses[ahead]
            return gains.mean() - n_errors * gains.std() / np.sqrt(len(gains))

        for fold in range(len(self.folds)):
            self._fit(list(losses), fold)
            losses = {r: np.r_[old, self._loss(r, fold)] for r, old in losses.items()}
            leader = min(losses, key=lambda r: losses[r].mean())
            alive = [
                r
                for r in losses
                if lead(leader, r, 2) < _ROUNDING and lead(r, holder, -2) > _MIN_GAIN
            ]
            losses = {r: losses[r] for r in (holder, *alive)}
            settled = len(alive) == 1 and lead(alive[0], holder, 3) > _MIN_GAIN
            if not alive or settled or len(losses[holder]) >= _ENOUGH_HELD_OUT:
                break
        clear = [r for r in alive if lead(r, holder, 1) > _MIN_GAIN]
        if clear:  # rivals come simplest first, and a near tie goes to the simpler
            least = min(losses[r].mean() for r in clear)
            holder = next(r for r in clear if losses[r].mean() < least + _MIN_GAIN)
        self._forget_all_but(holder)
        return holder

    def _fit(self, recipes: list[Recipe], fold: int) -> None:
        """Fit what is not yet known of each recipe, and of its closing marginal map."""
        states, training = self.states[fold], self.folds[fold][0]
        # The holder goes first, since the rivals build on it.
        for group in recipes[:1], recipes[1:]:
            chains = [(*r, MARGINAL) for r in group if (*r, MARGINAL) not in states]
            known = [max(k for k in range(len(c)) if c[:k] in states) for c in chains]
            results = Parallel(self.n_jobs, return_as="generator")(
                delayed(_extend)(states[c[:k]], c[k:], training, self.settings)
                for c, k in zip(chains, known, strict=True)
            )
            for new, chain, k in zip(results, chains, known, strict=True):
                states.update({chain[: k + i + 1]: s for i, s in enumerate(new)})
                self.report(f"trying {recipe_name(chain[:-1])}")

    def _loss(self, recipe: Recipe, fold: int) -> Array:
        z, log_det = self.states[fold][*recipe, MARGINAL]
        losses = np.sum(z[:, self.settings.n_given :] ** 2, axis=1) / 2 - log_det
        return cap_terms(np.nan_to_num(losses, nan=1e9))[self.folds[fold][1]]

    def _forget_all_but(self, recipe: Recipe) -> None:
        keep = (), (MARGINAL,), recipe, (*recipe, MARGINAL)
        self.states = [{r: s[r] for r in keep if r in s} for s in self.states]


def recipe_name(recipe: Recipe) -> str:
    """Name a recipe for users, as in ``"marginal+linear"``."""
    return (
        "+".join(step.name for step in recipe if step.name != SOFT.name) or "marginal"
    )
