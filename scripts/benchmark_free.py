"""Free maximin searches against every published value.

    python -m scripts.benchmark_free [EFFORT ...]

The first effort is tried on every cell, and each further one on those still behind.
"""

import argparse
import statistics
import time
from collections.abc import Iterator
from itertools import groupby

from designdb.cell import Cell
from designdb.published import published_values
from designdb.search.run import Found, search
from scripts.timing import print_table

HEADER = (
    "criterion",
    "d",
    "effort",
    "cells",
    "ahead",
    "matched",
    "behind (n)",
    "worst gap",
    "median seconds",
)


def rows(efforts: list[float]) -> Iterator[tuple[object, ...]]:
    published = published_values()
    listed = [cell for cell in published if "maximin" in cell.criterion and not cell.latin]
    listed.sort(key=lambda cell: (cell.criterion, cell.d, cell.n))
    search(Cell(10, 2, "maximin", False), 0.1, 0)  # compiles
    for (criterion, d), group in groupby(listed, key=lambda cell: (cell.criterion, cell.d)):
        cells = list(group)
        best: dict[Cell, Found] = {}
        for seed, effort in enumerate(efforts):
            seconds, leads = [], {}
            for cell in cells:
                started = time.process_time()
                best[cell] = search(cell, effort, seed, [best[cell].points] if seed else [])
                seconds.append(time.process_time() - started)
                leads[cell] = best[cell].measured.value - published[cell].value
            ahead = sum(leads[cell] > published[cell].tolerance for cell in cells)
            behind = [cell for cell in cells if leads[cell] < -published[cell].tolerance]
            worst = max((-leads[cell] / published[cell].value for cell in behind), default=0)
            yield (
                criterion,
                d,
                effort,
                len(cells),
                ahead,
                len(cells) - ahead - len(behind),
                ", ".join(str(cell.n) for cell in behind) or "none",
                f"{worst:.3%}",
                f"{statistics.median(seconds):.2f}",
            )
            cells = behind
            if not cells:
                break


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("efforts", nargs="*", type=float, default=[0.4, 2.0])
    print_table(HEADER, rows(parser.parse_args().efforts))
