"""Changes with a constant Jacobian: scalers, rotations and projections."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from skentropy._compose.change import Change, Step, loses_information, shared_out
from skentropy._core.typing import Array

_FAR = 1000  # times the data's reach, where a step that only seems straight has bent
_TOLERANCE = 1e-4  # of an output's spread; float32 has a few digits more
_SINGULAR = 1e-9  # a direction this much thinner than the widest is rounding error


@dataclass
class Affine(Change):
    """z = image + (x - centre) @ matrix. What that drops is round normal noise."""

    step: Step
    centre: Array
    image: Array
    matrix: Array
    dropped: Array  # orthonormal columns, if there are fewer outputs than inputs
    noise: float  # their standard deviation

    @property
    def sources(self) -> Array | None:
        is_used = self.matrix != 0
        is_columnwise = is_used.sum() == len(is_used) and not self.dropped.size
        return np.argmax(is_used, axis=0) if is_columnwise else None

    def _completed(self) -> Array:
        return np.hstack([self.matrix, self.dropped / self.noise])

    def forward(self, x: Array) -> tuple[Array, Array]:
        z = self.step.transform(x)
        if self.sources is not None:
            return z, np.broadcast_to(np.log(np.abs(self.matrix.sum(axis=0))), z.shape)
        rest = (x - self.centre) @ self.dropped / self.noise
        log_noise = -np.sum(rest**2 + np.log(2 * np.pi), axis=1) / 2
        return z, shared_out(np.linalg.slogdet(self._completed())[1] + log_noise, z)

    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        rest = rng.standard_normal((len(z), self.dropped.shape[1]))
        whole = np.hstack([z - self.image, rest])
        return self.centre + whole @ np.linalg.inv(self._completed())


def as_affine(step: Step, x: Array, z: Array) -> Affine | None:
    """Read the matrix off the step's outputs, if those lie on one plane."""
    centre = x.mean(axis=0)
    reach = np.abs(x - centre).max(axis=0)
    moves = np.diag(centre + _FAR * np.where(reach > 0, reach, 1) - centre)
    try:
        probes = step.transform(np.vstack([centre, centre + moves, centre - moves]))
    except ValueError:  # it refuses far rows
        return None
    image, (above, below) = probes[0], np.split(probes[1:], 2)
    with np.errstate(all="ignore"):
        matrix = (above - below) / (2 * np.diag(moves)[:, None])
        misses = np.vstack(
            [z - image - (x - centre) @ matrix, (above + below - 2 * image) / _FAR]
        )
        # Float32 rounds an output by its size, which an offset can make large.
        allowed = _TOLERANCE * (np.ptp(z, axis=0) + np.abs(image) / _FAR)
        if not np.all(np.abs(misses) <= allowed):
            return None

    scaled = moves @ matrix
    singular = np.linalg.svdvals(scaled / (np.abs(scaled).max(axis=0) + 1e-300))
    if singular[-1] <= _SINGULAR * singular[0]:
        raise loses_information(step.transformer, "it sends different rows to one")
    if z.shape[1] == x.shape[1]:
        return Affine(step, centre, image, matrix, np.empty((len(centre), 0)), 1.0)
    dropped = null_space((matrix / np.linalg.norm(matrix, axis=0)).T)
    # The likeliest variance, as in probabilistic PCA (Tipping and Bishop, 1999).
    noise = float(np.sqrt(np.mean(((x - centre) @ dropped) ** 2)))
    if noise <= _SINGULAR * reach.max():
        raise ValueError(
            "The rows do not vary along the components that PCA drops, so X has no "
            "density. Drop the columns that are constant or follow from the others."
        )
    return Affine(step, centre, image, matrix, dropped, noise)
