"""Run a benchmark's function on an earlier release, which is taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def checkout(revision):
    """A temporary folder that holds the package as it was."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", revision, "skentropy"]
        archive = subprocess.check_output(command, cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def run_with(folder, code):
    """Run code in a process that imports the folder's package, and read its JSON."""
    path = os.pathsep.join(map(str, [folder, ROOT / "benchmarks"]))
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | {"PYTHONPATH": path}
    )
    return json.loads(output)
