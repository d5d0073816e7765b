"""Draw the 40 tasks of benchmark-mi (Czyż and others, MIT licence) as outside data.

That package needs old libraries, so run this in an environment of its own:

    pip install benchmark-mi && pip install jax==0.4.23 jaxlib==0.4.23 "scipy<1.13"
    export JAX_ENABLE_X64=1
    python -P benchmarks/tasks/save_benchmark_mi.py DATA/benchmark-mi
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
from bmi.benchmark import BENCHMARK_TASKS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--seeds", type=int, nargs="+", default=[0, 6, 7, 8])
options = parser.parse_args()

for seed, (name, task) in product(options.seeds, BENCHMARK_TASKS.items()):
    path = options.folder / str(seed) / f"{name}.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    first, second = map(np.asarray, task.sample(5000, seed=seed))
    np.savez(path, x=first, y=second, mi=task.mutual_information)
