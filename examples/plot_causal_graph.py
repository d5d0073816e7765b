"""
A causal graph from tests of independence
=========================================

The PC algorithm finds a graph by asking which pairs of variables are independent given
which others. Here it runs in causal-learn (``pip install causal-learn``), with our test
in place of the default one, which sees only correlations.
"""

# %%
# Two causes meet in c, which drives d and e. Every link is curved, and the first has no
# correlation at all.
import matplotlib.pyplot as plt
import numpy as np
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT_Base, register_ci_test

from skentropy import independence_test

a, b, *noise = np.random.default_rng(0).normal(size=(5, 600))
c = np.abs(a) * 2 + np.sin(2 * b) + 0.4 * noise[0]
d = np.cos(c) + 0.3 * noise[1]
e = np.exp(c / 3) * (1 + 0.3 * noise[2])
data, truth = np.c_[a, b, c, d, e], {(0, 2), (1, 2), (2, 3), (2, 4)}


# %%
# causal-learn calls a test with the positions of two columns and of the given ones.
class InformationTest(CIT_Base):
    def __init__(self, data, **options):
        super().__init__(data, **options)
        self.method = "skentropy"

    def __call__(self, x, y, condition_set=()):
        given = self.data[:, list(condition_set)] if len(condition_set) else None
        return independence_test(self.data[:, x], self.data[:, y], given).pvalue


register_ci_test("skentropy", InformationTest)
places = np.array([[0, 2], [2, 2], [1, 1], [0, 0], [2, 0]])

_, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for ax, test in zip(axes, ["fisherz", "skentropy"], strict=True):
    # -1 marks the tail of an edge, so an edge with no direction has two.
    graph = pc(data, 0.01, test, show_progress=False).G.graph
    edges = {(int(i), int(j)) for i, j in np.argwhere(graph == -1)}
    for i, j in edges:
        style = "-" if (j, i) in edges else "-|>"
        arrow = {"arrowstyle": style, "shrinkA": 14, "shrinkB": 14, "color": "C0"}
        ax.annotate("", places[j], places[i], arrowprops=arrow)
    for name, place in zip("abcde", places, strict=True):
        ax.text(*place, name, ha="center", va="center", size=16)
    verdict = "the true graph" if edges == truth else "a wrong graph"
    ax.set(xlim=(-0.4, 2.4), ylim=(-0.3, 2.3), title=f"{test}: {verdict}")
    ax.set_axis_off()
plt.show()
