"""A start for Newton's method that finds far bumps and narrow peaks.

Newton's method cannot see a region where the density has underflowed, and it moves a
far bump by only the bump's width in a step. A primal-dual barrier method keeps some
mass at every node, so it needs a few dozen steps wherever the mass belongs.
"""

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.maxent.solver.dual import hessian_factor, solve_factored


def interior_start(
    basis: Array, log_weights: Array, targets: Array, sizes: Array
) -> tuple[Array, Array, int]:
    """Roughly maximize entropy on a rule, by Mehrotra's predictor-corrector method.

    It solves these equations while the barrier falls to zero::

        basis @ masses == targets
        log(masses) - log_weights + coef @ basis == slacks
        masses * slacks == barrier

    ``sizes`` is the typical magnitude of each constraint. Returns the coefficients,
    the masses and the number of steps.
    """
    reach = np.abs(basis / sizes[:, None]).max(axis=0)
    masses, slacks = 10 / (len(reach) * reach), 10 * reach
    coef = np.zeros(len(basis))
    n_iter = 0
    with np.errstate(all="ignore"):
        while n_iter < 100:
            excess = np.log(masses) - log_weights + coef @ basis
            residual = basis @ masses - targets
            mismatch = (masses * reach) @ np.abs(np.expm1(-excess))
            if max(mismatch, np.abs(residual / sizes).max()) < 1e-3:
                break
            step, growth, slack_step = _step(basis, masses, slacks, excess, residual)
            length = min(1, 0.99 * _room(growth, slack_step / slacks))
            if not (length > 1e-12 and np.isfinite(step).all()):
                break
            coef = coef + length * step
            masses, slacks = (
                masses * (1 + length * growth),
                slacks + length * slack_step,
            )
            n_iter += 1
    return coef, masses, n_iter


def _room(growth: Array, slack_growth: Array) -> float:
    """The step length at which the first mass or slack reaches zero."""
    return 1 / max(-growth.min(), -slack_growth.min(), 1e-9)


def _step(
    basis: Array, masses: Array, slacks: Array, excess: Array, residual: Array
) -> tuple[Array, Array, Array]:
    """Return the changes in the coefficients, the log masses and the slacks."""
    curvatures = masses / (1 + slacks)
    factor = hessian_factor(basis, curvatures)

    def toward(push: Array | float) -> tuple[Array, Array, Array]:
        step = solve_factored(factor, residual + basis @ (curvatures * (push - excess)))
        growth = (push - excess - step @ basis) / (1 + slacks)
        return step, growth, push - slacks * (1 + growth)

    _, growth, slack_step = toward(0.0)
    length = min(1, _room(growth, slack_step / slacks))
    gap = masses @ slacks
    shrink = (masses * (1 + length * growth)) @ (slacks + length * slack_step) / gap
    barrier = max(shrink**3, 1e-3) * gap / len(masses)
    return toward(barrier / masses - length * growth * slack_step)
