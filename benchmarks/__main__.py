"""Run the benchmarks, show what a change costs, and keep the manual's figures true."""

import argparse
import shutil
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib

from benchmarks import comparison, manual, runner
from benchmarks.snapshot import Snapshot, UsageError


def peer_and_python(text: str) -> tuple[str, str]:
    peer, _, path = text.partition("=")
    if not (python := shutil.which(path)):
        raise argparse.ArgumentTypeError(f"{text!r} is no PEER=PATH to a Python")
    return peer, str(Path(python).absolute())


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    commands = main.add_subparsers(required=True, dest="command")
    summaries = {
        "list": "name each benchmark, with what it shows and how long it takes",
        "run": "run benchmarks, and replace their results and the manual's figures",
        "compare": "run a commit and the working tree on the same tasks and seeds",
        "ablate": "compare the working tree with itself, with one name replaced",
        "check": "fail if the manual or the README differs from the results",
        "write": "write the manual's and the README's figures from the results",
    }
    sub = {
        n: commands.add_parser(n, help=h, description=h) for n, h in summaries.items()
    }
    sub["compare"].add_argument("ref", help="a commit, branch or tag")
    sub["ablate"].add_argument(
        "ablation",
        metavar="MODULE.NAME=VALUE",
        help="a constant, function or method, and an expression in its module's names",
    )
    for name, default in ("run", "all"), ("compare", "quick"), ("ablate", "quick"):
        add = sub[name].add_argument
        add("names", nargs="*", help=f"benchmarks or subjects (default: {default})")
        add("--quick", action="store_true", help="only the quick tier")
        add("--data", type=Path, help="the folder of outside data")
        add("--jobs", type=int, default=joblib.cpu_count(), help="worker processes")
        add("--fresh", action="store_true", help="redo what this code has done before")
    sub["run"].add_argument(
        "--python",
        action="append",
        default=[],
        type=peer_and_python,
        metavar="PEER=PATH",
        help="the Python of a peer that needs its own environment",
    )
    return main


def subject(entry: runner.Entry) -> str:
    return entry.module.rpartition(".")[2]


def chosen(names: list[str]) -> list[runner.Entry]:
    entries, found = runner.declared().values(), {}
    for name in names:
        if not (own := {e.name: e for e in entries if name in (e.name, subject(e))}):
            raise UsageError(f"No benchmark is called {name!r}. `list` names them.")
        found |= own
    return list(found.values() or entries)


def show_list(snapshot: Snapshot) -> None:
    print("Minutes on two cores, in full and in the quick tier, as last measured.")
    print("A star marks results from other code than the working tree's.")
    totals, heading = [0.0, 0.0], ""
    for entry in chosen([]):
        if heading != subject(entry):
            print(f"\n{(heading := subject(entry))}")
        cells = ["", ""]
        for quick in False, True:
            if (path := runner.result_file(entry.name, quick)).exists():
                rows = runner.read(path)
                totals[quick] += (minutes := rows.cost.sum() / 120)
                is_stale = rows.code[0] != snapshot.code(entry.module)
                cells[quick] = f"{minutes:.1f}{' *'[is_stale]}"
        start = f"  {entry.name:18}{cells[0]:>6}{cells[1]:>6}  "
        shows, data = entry.benchmark.shows, entry.benchmark.data
        lines = textwrap.wrap(
            f"{shows} Needs {data}/ in --data." if data else shows, 66
        )
        print(start + f"\n{'':{len(start)}}".join(lines))
    print(f"\n{'all':20}{totals[0]:5.1f} {totals[1]:5.1f}")


def measure(options: argparse.Namespace, snapshots: list[Snapshot]) -> list[str]:
    """Store the results of one copy of the code, or compare those of two."""
    is_run, failures, pairs = options.command == "run", [], {}
    quick = options.quick or not (is_run or options.names)
    pythons = dict(options.python) if is_run else {}
    if options.jobs < 1:
        raise UsageError("--jobs must be at least 1.")
    wanted = {"kept_aside": is_run, "peers": is_run and not quick, "pythons": pythons}
    plans = [
        runner.plan(entry, quick=quick, data=options.data, **wanted)
        for entry in chosen(options.names)
    ]
    for entry, jobs, _ in plans:
        if options.names and not jobs and (quick or not entry.benchmark.data):
            lacks = "in the quick tier" if quick else "but those that are kept aside"
            print(f"Skipped {entry.name}: it has no task {lacks}.")
    plans = [plan for plan in plans if plan.jobs]
    settings = options.jobs, pythons, options.fresh
    for entry, sides in runner.execute(plans, snapshots, *settings):
        tags = [""] if is_run else ["before: ", "after: "]
        failed = [t + line for t, (_, f) in zip(tags, sides, strict=True) for line in f]
        failures += failed
        if not is_run:
            pairs[subject(entry), entry.name] = [rows for rows, _ in sides]
        elif failed:
            print(f"{entry.name} keeps its old results: {failed[0]}", flush=True)
        else:
            runner.store(entry, sides[0][0], snapshots[0], quick)
            print(f"{entry.name}: {len(sides[0][0])} rows", flush=True)
    if pairs:
        print(comparison.report(pairs))
    return failures


def main() -> list[str]:
    """Do the command, and return what went wrong."""
    options = parser().parse_args()
    if options.command == "write":
        return manual.synchronize(write=True)
    if options.command == "check":
        if problems := manual.synchronize(write=False):
            return [*problems, "`python -m benchmarks write` renews stale figures."]
        print("The manual and the README agree with the results.")
        return []
    with TemporaryDirectory() as scratch:
        tree, other = Snapshot(Path(scratch, "tree")), Path(scratch, "other")
        if options.command == "compare":
            return measure(options, [Snapshot(other, options.ref), tree])
        if options.command == "ablate":
            return measure(options, [tree, Snapshot(other, ablation=options.ablation)])
        if options.command == "run":
            failures = measure(options, [tree])
            return failures + ([] if options.quick else manual.synchronize(write=True))
        show_list(tree)
        return []


if __name__ == "__main__":
    try:
        sys.exit("\n".join(main()) or 0)
    except UsageError as error:
        sys.exit(str(error))
    except BrokenPipeError:  # a reader such as `head` has seen enough
        sys.stdout = None
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command resumes.")
