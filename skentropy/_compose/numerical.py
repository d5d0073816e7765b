"""Any other change: its Jacobian by differences, and its inverse by Newton's method."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from skentropy._compose.change import Change, Step, loses_information, shared_out
from skentropy._core.batches import batches
from skentropy._core.typing import Array

_STEP = 1e-5  # of a central difference: the cube root of the rounding error
_ROUGH = 1e-3  # the two sides differ by more at a kink, an edge or a rounding error
_MAX_ANCHORS = 500  # training rows that are kept, to start root searches from
_MAX_STEPS = 200  # of Newton's; near an edge of the domain each only halves the gap
_SOLVED = 1e-9  # in the outputs' standard deviations
_SAME_ROW = 1e-4  # in the inputs'; a flat stretch magnifies the solver's error
_SINGULAR = 1e-7  # differences err by about 1e-10
_ENTRIES_AT_ONCE = 2**22  # of Jacobians


@dataclass
class Numerical(Change):
    """A step that is only called. Rows that it does not give back have no density."""

    step: Step
    anchors: Array
    images: Array  # of the anchors
    has_inverse: bool = False  # whether its inverse_transform is one
    order: Array | None = None

    is_onto = False

    @property
    def sources(self) -> Array | None:
        return self.order

    def jacobians(self, x: Array, z: Array) -> Array:
        """Of shape (rows, outputs, inputs). Where a step is rough, try a finer one."""
        result, units = np.full((*z.shape, x.shape[1]), np.nan), self.images.std(axis=0)
        for j, sd in enumerate(self.anchors.std(axis=0)):
            roughness = np.full(len(x), np.inf)
            for size in sd, np.abs(x[:, j]), sd * _ROUGH, sd * _ROUGH**2:
                rows = np.flatnonzero(roughness > _ROUGH)
                moves = np.zeros(x.shape)
                moves[:, j] = x[:, j] + _STEP * size - x[:, j]
                up, down = (
                    sign * (self.step.transform((x + sign * moves)[rows]) - z[rows])
                    for sign in (1, -1)
                )
                error = np.abs(up - down) + np.spacing(np.abs(z[rows])) * (up != 0)
                rough = np.sum(error / units, 1) / np.sum(np.abs(up + down) / units, 1)
                better = rough < roughness[rows]
                slopes = (up + down) / (2 * moves[rows, j, None])
                result[rows[better], :, j] = slopes[better]
                roughness[rows[better]] = rough[better]
        return result

    def forward(self, x: Array) -> tuple[Array, Array]:
        z, terms = self.step.transform(x), np.empty(x.shape)
        for rows in self._batches(x):
            jacobians = self.jacobians(x[rows], z[rows])
            if self.order is None:
                terms[rows] = shared_out(np.linalg.slogdet(jacobians)[1], z[rows])
            else:
                terms[rows] = np.log(np.abs(jacobians.sum(axis=2)))
        # Two rows with one image, as under a square, must not both get its density.
        return np.where(self.comes_back(x, z)[:, None], z, np.nan), terms

    def comes_back(self, x: Array, z: Array) -> Array:
        allowed = _SAME_ROW * (self.anchors.std(axis=0) + np.abs(x - self.anchors[0]))
        return np.all(np.abs(self._undo(z) - x) <= allowed, axis=1)

    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        return self._undo(z)

    def _undo(self, z: Array) -> Array:
        if self.has_inverse:
            x = self.step.inverse_transform(z)
        else:
            x = np.vstack([self._solve(z[rows]) for rows in self._batches(z)])
        is_image = self._distances(self.step.transform(x), z) < _SAME_ROW
        return np.where(is_image[:, None], x, np.nan)

    def _batches(self, x: Array) -> list[slice]:
        return list(batches(len(x), _ENTRIES_AT_ONCE // x.shape[1] ** 2 + 1))

    def _distances(self, z: Array, wanted: Array) -> Array:
        units = self.images.std(axis=0) + _SAME_ROW * np.abs(wanted)
        return np.linalg.norm((z - wanted) / units, axis=1)

    def _solve(self, wanted: Array) -> Array:
        """From the nearest anchor, halving any step that does not come closer."""
        units = self.images.std(axis=0)
        queries = np.clip(np.nan_to_num(wanted / units), -1e100, 1e100)
        nearest = cKDTree(self.images / units).query(queries)[1]
        x, z = self.anchors[nearest], self.images[nearest]
        distances, lengths = self._distances(z, wanted), np.ones(len(x))
        for _ in range(_MAX_STEPS):
            rows = np.flatnonzero((distances > _SOLVED) & (lengths > _SOLVED))
            if len(rows) == 0:
                break
            jacobians = self.jacobians(x[rows], z[rows])
            is_stuck = ~np.isfinite(np.linalg.slogdet(jacobians)[1])
            jacobians[is_stuck], lengths[rows[is_stuck]] = np.eye(x.shape[1]), 0
            moves = np.linalg.solve(jacobians, (wanted - z)[rows, :, None])[..., 0]
            tried = x[rows] + lengths[rows, None] * moves
            images = self.step.transform(tried)
            new = self._distances(images, wanted[rows])
            better = new < distances[rows]
            lengths[rows] = np.minimum(lengths[rows] * np.where(better, 2, 0.5), 1)
            rows = rows[better]
            x[rows], z[rows], distances[rows] = (
                tried[better],
                images[better],
                new[better],
            )
        return x


def as_numerical(step: Step, x: Array, z: Array) -> Numerical:
    """Check that the step can be undone, on training rows that are no anchors."""
    by_size = np.argsort(x[:, 0])
    some = by_size[
        np.linspace(0, len(x) - 1, min(len(x), 2 * _MAX_ANCHORS)).astype(int)
    ]
    x, z = x[some], z[some]
    change = Numerical(step, x[::2], z[::2])
    try:
        jacobians = change.jacobians(x, z) * x.std(axis=0) / z.std(axis=0)[:, None]
    except ValueError as error:
        reason = "it refuses rows that lie between the training rows"
        raise loses_information(step.transformer, reason) from error
    # A row on an edge of the domain has no central difference.
    jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
    if len(jacobians) < len(x) / 2:
        raise loses_information(step.transformer, "its output is flat at most rows")
    is_used = np.any(jacobians != 0, axis=0)
    if is_used.sum() == len(is_used):
        change.order = np.argmax(is_used, axis=1)
    singular = np.linalg.svdvals(
        jacobians / np.abs(jacobians).max(axis=2, keepdims=True).clip(1e-300)
    )
    is_flat = np.median(singular[:, -1] / singular[:, 0]) < _SINGULAR
    is_folded = np.ptp(np.linalg.slogdet(jacobians)[0]) == 2
    # FunctionTransformer's inverse is the identity unless it is given one.
    for has_inverse in [True] * hasattr(step.transformer, "inverse_transform") + [
        False
    ]:
        change.has_inverse = has_inverse
        if not (is_flat or is_folded) and change.comes_back(x, z).all():
            return change
    raise loses_information(step.transformer, "it sends different rows to one")
