"""Timing and table printing, shared by the benchmarks."""

import time

import numpy as np


def timed(function, *arguments, **options):
    """Return the result and the seconds taken."""
    start = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start


def best_time(function, repeats=5):
    return min(timed(function)[1] for _ in range(repeats))


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def print_table(header, rows):
    """Print a reStructuredText table, ready for the manual."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["=" * width for width in widths]
    for row in rule, cells[0], rule, *cells[1:], rule:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(flush=True)
