"""A frozen copy of the code to measure: the working tree, a commit, or an ablation.

Workers import the copy, so the tree may be edited during a run.
"""

import ast
import hashlib
import io
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path

ROOT = Path(__file__).parent.parent
_TASKS = ast.Constant("tasks")


class UsageError(Exception):
    """Shown to the user without a traceback."""


def output_of(*command: str, folder: Path = ROOT) -> bytes:
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode().strip().rpartition("\n")[2]
        raise UsageError(f"`{' '.join(command)}` failed: {cause}")
    return done.stdout


git = partial(output_of, "git")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


class _Essentials(ast.NodeTransformer):
    """Drop what changes no result: docstrings, and a benchmark's choice of tasks."""

    def __init__(self, is_suite: bool):
        self.is_suite = is_suite

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_grid = self.is_suite and getattr(node.func, "id", "") == "grid"
        return _TASKS if is_grid else self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _TASKS if node.left is node.right is _TASKS else node


@cache
def _syntax(path: Path) -> ast.Module:
    """Comments and layout are no part of it either."""
    return _Essentials(path.parent.name == "suites").visit(ast.parse(path.read_bytes()))


class Snapshot:
    """The library of ``ref``, or of the tree. The benchmarks are always the tree's."""

    def __init__(self, folder: Path, ref: str = "", ablation: str = ""):
        self.folder = folder
        skipped = shutil.ignore_patterns("__pycache__", "results", ".cache")
        shutil.copytree(ROOT / "benchmarks", folder / "benchmarks", ignore=skipped)
        if ref:
            archive = git("archive", "--format=zip", ref, "skentropy")
            zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        else:
            shutil.copytree(ROOT / "skentropy", folder / "skentropy", ignore=skipped)
        module = ablate(folder / "skentropy", ablation) if ablation else "skentropy"
        output_of(sys.executable, "-c", f"import {module}", folder=folder)
        self.library = self._digest(folder.glob("skentropy/**/*.py"))
        self.head = git("rev-parse", "--short", "HEAD").decode().strip()
        status = git("status", "--porcelain", "-uall", "--no-renames").decode()
        self.edited = {line[3:] for line in status.splitlines()}

    def _digest(self, paths: Iterable[Path]) -> str:
        named = {path.relative_to(self.folder).as_posix(): path for path in paths}
        return digest(*((n, ast.dump(_syntax(named[n]))) for n in sorted(named)))

    def sources(self, *modules: str) -> set[Path]:
        """Those modules of the benchmarks, and all others that they import."""
        found, waiting = set(), [*modules, "benchmarks.worker"]
        while waiting:
            name = waiting.pop()
            path = self.folder.joinpath(*name.split(".")).with_suffix(".py")
            if name.startswith("benchmarks.") and path.exists() and path not in found:
                found.add(path)
                for node in ast.walk(_syntax(path)):
                    if isinstance(node, ast.Import):
                        waiting += [alias.name for alias in node.names]
                    elif isinstance(node, ast.ImportFrom):
                        waiting += [f"{node.module}.{a.name}" for a in node.names]
                        waiting.append(str(node.module))
        return found

    def code(self, *modules: str, with_library: bool = True) -> str:
        """Changes whenever the code changes that those modules' results come from."""
        return digest(
            with_library and self.library, self._digest(self.sources(*modules))
        )

    def commit(self, module: str) -> str:
        """Marked if the code of that module's results is not all committed."""
        own = {p.relative_to(self.folder).as_posix() for p in self.sources(module)}
        is_edited = any(n in own or n.startswith("skentropy/") for n in self.edited)
        return self.head + "+edits" * is_edited


def ablate(package: Path, ablation: str) -> str:
    """Apply ``module.NAME=expression`` to a copy of the library, and name that module.

    The assignment is written just after the definition. So it also reaches defaults,
    derived constants, compiled loops, and modules that import the name.
    """
    if not (parts := re.fullmatch(r"(?:skentropy\.)?([\w.]+)\s*=(.+)", ablation, re.S)):
        raise UsageError(f"Write an ablation as module.NAME=VALUE, not {ablation!r}.")
    path, names, expression = package, parts[1].split("."), parts[2].strip()
    while names and ((path / names[0]).is_dir() or (path / f"{names[0]}.py").exists()):
        path /= names.pop(0)
    module = ".".join(path.relative_to(package.parent).parts)
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    try:
        ast.parse(expression, mode="eval")
    except SyntaxError as error:
        raise UsageError(f"{expression!r} is no Python expression.") from error
    lines = path.read_text("utf-8").splitlines()
    scope, ends = ast.parse("\n".join(lines)), []
    for name in names or [""]:
        defined = _definitions(scope)
        if name not in defined:
            raise UsageError(
                f"{path.relative_to(package)} does not define {'.'.join(names)!r}. "
                f"Name the module that does, or one of: {', '.join(defined)}."
            )
        scope = defined[name]
        ends.append(scope.end_lineno)
    lines.insert(ends[0], f"{'.'.join(names)} = ({expression})")
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return module


def _definitions(scope: ast.AST) -> dict[str, ast.stmt]:
    """The constants, functions and classes of a module, or the methods of a class."""
    found = {}
    for node in scope.body if isinstance(scope, ast.Module | ast.ClassDef) else []:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign) and type(scope) is ast.Module:
            for name in ast.walk(node):
                if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                    found[name.id] = node
    return found
