"""The entropy of several columns."""

from functools import partial

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.peers.entropy import classical
from benchmarks.tasks import blurred, planted, textbook

UNSEEN_SEEDS = 2701, 2702, 2703  # used nowhere else
SETTINGS = ("cv", 2), ("cv", 10), ("k", 1), ("k", 10), ("method", "kl")


def sample(seed: int, task: str, form: str = "", rows: int = 5000, **_: str) -> Case:
    if task in textbook.TASKS:
        X, truth = textbook.sample(task, seed)
    elif task in blurred.TASKS:
        X, truth = blurred.sample(task, form, rows, seed)
    else:
        X, truth = planted.joint_sample(task, rows, seed)
    return Case((X,), truth)


def entropy_with(**parameters: object) -> partial:
    return partial(sk.entropy, estimator=sk.UniformizedKNNEntropy(**parameters))


joint = partial(
    Benchmark,
    sample=sample,
    methods={"ours": sk.entropy},
    judge=judges.estimate,
    peers=classical(1),
    warning="StructureWarning",
)
aside = partial(grid, UNSEEN_SEEDS, kept_aside=True)

TEXTBOOK = joint(
    "Joint entropy of distributions with closed forms, in 6 to 40 columns.",
    grid(3, quick=1, task=textbook.STANDARD) + grid(3, quick=2, task=textbook.FURTHER),
)
REAL_SHAPED = joint(
    "Joint entropy of real tables and curved surfaces, blurred by a known noise.",
    grid([900], task=blurred.TUNING, form=blurred.FORMS, rows=300)
    + grid(
        [900], kept_aside=True, task=blurred.KEPT_ASIDE, form=blurred.FORMS, rows=300
    )
    + grid([900], quick=1, task=blurred.TUNING, form="twisted", rows=1500)
    + grid([900], task=blurred.TUNING, form=["straight", "bent"], rows=5000),
)
PLANTED_JOINT = joint(
    "Joint entropy of tables drawn from models of real ones, with steps and edges.",
    grid([900], task=planted.JOINT[:11], rows=1000)
    + grid([900], quick=1, task=planted.JOINT[11:], rows=1000)
    + grid([900], task=planted.JOINT, rows=5000),
)
KEPT_ASIDE = joint(
    "Joint entropy on 28 tasks that are kept aside from tuning, beside nine peers.",
    aside(family="Curved or skewed families", task=textbook.KEPT_ASIDE, form="straight")
    + aside(family="Blurred tables", task=blurred.KEPT_ASIDE, form="straight")
    + aside(family="The same, twisted", task=blurred.KEPT_ASIDE, form="twisted")
    + aside(
        family="Tables with steps and edges", task=planted.JOINT_ASIDE, form="straight"
    ),
    peers=classical(1, 3, 5, 10),
)
PARAMETERS = joint(
    "What k, method, cv and a linear map change in a joint entropy and its interval.",
    grid(2, task=textbook.FURTHER),
    methods={"the defaults": sk.entropy}
    | {
        f"{k}={v!r}": entropy_with(**{k: v}) for k, v in [*SETTINGS, ("flow", "linear")]
    },
    peers={},
)
