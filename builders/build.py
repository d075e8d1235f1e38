"""The first search of every cell that a store lacks."""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing

from builders.cost import estimated_seconds
from builders.saving import duration, saved
from builders.workers import Pool, Task
from designdb.cell import Cell
from designdb.cli.console import print_table, say
from designdb.intake import seed_of
from designdb.shelf import Shelf
from designdb.store.folder import Store
from designdb.store.index import EVERY_SIZE

_REPORT_SECONDS = 10


def missing(cells: Sequence[Cell], store: Store) -> list[Cell]:
    done = Shelf({"user": store}).cells(EVERY_SIZE, EVERY_SIZE)
    return [cell for cell in cells if cell not in done]


def print_plan(cells: Sequence[Cell], effort: float, jobs: int) -> None:
    families = [(cell.criterion, "latin" if cell.latin else "free") for cell in cells]
    seconds = dict.fromkeys(families, 0.0)
    for family, cell in zip(families, cells, strict=True):
        seconds[family] += estimated_seconds(cell, effort)
    rows = [
        (*family, count, duration(seconds[family])) for family, count in Counter(families).items()
    ]
    print_table(("criterion", "kind", "cells", "estimated CPU time"), rows)
    total = duration(sum(seconds.values()) / jobs)
    print(f"{len(cells)} cells to build, in an estimated {total} with --jobs {jobs}")


def build(
    cells: Sequence[Cell], effort: float, store: Store, pool: Pool, save_every: float
) -> None:
    """A cell's seed is its own and it reads no other, so neither order nor workers matter."""
    tasks = [Task(cell, effort, seed_of(cell)) for cell in cells]
    total = sum(estimated_seconds(cell, effort) for cell in cells)
    start = last_report = time.monotonic()
    spent = 0.0
    with (
        closing(pool.outcomes(tasks)) as results,
        closing(saved(results, store, save_every)) as stream,
    ):
        for count, (task, _) in enumerate(stream, 1):
            spent += estimated_seconds(task.cell, effort)
            now = time.monotonic()
            if now - last_report > _REPORT_SECONDS:
                left = duration((now - start) * (total - spent) / spent)
                say(f"{count} of {len(tasks)} cells, about {left} left; last: {task.cell}")
                last_report = now
    say(f"Built {len(tasks)} cells in {duration(time.monotonic() - start)}, in {store.folder}.")
