"""The search does the work that can pay, and no more."""

from collections import Counter

import numpy as np
import pytest

from skentropy import UniformizedKNNEntropy, datasets
from skentropy._flow import maps
from skentropy._flow.residual_check import looks_independent


@pytest.fixture
def fitted(monkeypatch):
    """Counts the fits of each map, by name."""
    counts = Counter()

    def counting(name, fit):
        def spy(x, settings):
            counts[name] += 1
            return fit(x, settings)

        return spy

    for name, kind in maps.KINDS.items():
        monkeypatch.setitem(
            maps.KINDS, name, kind._replace(fit=counting(name, kind.fit))
        )
    return counts


def test_a_map_that_leaves_nothing_ends_the_search_and_is_not_fitted_twice(fitted):
    model = UniformizedKNNEntropy().fit(datasets.make_even_rosenbrock(4000, 6)[0])
    assert model.flow_name_ == "additive"
    assert not fitted.keys() & {"tree", "mixture", "preview", "maf"}
    # Once for each fold and for all rows, and once as a rival after normal margins.
    assert fitted["additive"] == 4 + 1 + 1


def test_a_network_that_will_lose_gets_only_a_preview(fitted):
    angles = np.linspace(0, 2 * np.pi, 3000)[:, None]
    knot = np.cos(angles * [1, 2, 3, 4, 5] + np.arange(5))
    model = UniformizedKNNEntropy().fit(
        datasets.make_blurred(knot, 1500, noise=0.05)[0]
    )
    assert model.flow_name_.endswith("ensemble")
    assert fitted["preview"] > 0
    assert "maf" not in fitted


def test_a_network_that_can_win_is_trained():
    X, truth = datasets.make_volatile_products(2000, 6)
    model = UniformizedKNNEntropy().fit(X)
    assert "maf" in model.flow_name_
    assert model.entropy_ == pytest.approx(truth, abs=0.2)


DEPENDENCE = {
    "correlation": lambda z: z[:, 3] + 0.2 * z[:, 0],
    "spread": lambda z: z[:, 3] * np.exp(0.2 * z[:, 0]),
    "interaction": lambda z: np.abs(z[:, 3]) * np.sign(z[:, 0] * z[:, 1]),
    "fine waves": lambda z: np.sin(12 * z[:, 0]) + 0.1 * z[:, 3],
}


@pytest.mark.parametrize("n_given", [0, 3])
@pytest.mark.parametrize("kind", DEPENDENCE)
def test_the_quick_look_sees_dependence(rng, kind, n_given):
    z = rng.normal(size=(3000, 4))
    assert looks_independent(z, n_given, rng)
    z[:, 3] = DEPENDENCE[kind](z)
    assert not looks_independent(z, n_given, rng)


def test_the_quick_look_ignores_given_columns_and_needs_rows(rng):
    z = rng.normal(size=(3000, 4))
    assert not looks_independent(z[:100], 0, rng)
    z[:, 1] += z[:, 0] ** 2
    assert looks_independent(z, 2, rng)
