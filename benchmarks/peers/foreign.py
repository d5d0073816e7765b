"""Call a peer whose libraries clash with ours."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np


def run_script(python: str, script: str, **arrays: Any) -> np.ndarray:
    """The script finds the arrays as variables, and leaves its answer in ``result``."""
    start = "import numpy as np; globals().update(np.load('job.npz'))"
    code = f"{start}\n{script}\nnp.save('result.npy', result)"
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "job.npz"), **arrays)
        command = [python, "-W", "ignore", "-c", code]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return np.load(Path(folder, "result.npy"))


def latentmi(python: str, X: np.ndarray, Y: np.ndarray) -> float:
    script = (
        "import torch; from latentmi import lmi; torch.manual_seed(0)\n"
        "np.random.seed(0); result = lmi.estimate(X, Y, quiet=True)[0]"
    )
    return np.nanmean(run_script(python, script, X=X, Y=Y)) * np.log(2)
