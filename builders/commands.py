"""The builders' commands: parsing only."""

from pathlib import Path
from typing import Annotated

import typer

from builders import build as building
from builders.catalogue import Selection, catalogue
from designdb import checks, criteria
from designdb.cli.options import Counts, Dimensions, Effort, Kind, sizes
from designdb.cli.runner import program
from designdb.errors import ArgumentError
from designdb.store.folder import Store

Db = Annotated[Path, typer.Option("--db", metavar="DIR", help="The working store.")]
Criteria = Annotated[
    list[str] | None,
    typer.Option("--criterion", "-c", metavar="NAME", help="Only this criterion; may be repeated."),
]
Jobs = Annotated[int, typer.Option("--jobs", min=1, max=1024, help="Local worker processes.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
SaveEvery = Annotated[
    float,
    typer.Option("--save-every", metavar="SECONDS", min=0, help="The most work a kill loses."),
]


def _selection(
    names: list[str] | None, n: str | None, d: str | None, latin: bool | None
) -> Selection:
    chosen = [criteria.criterion(name).name for name in names or ()]
    return Selection(chosen, sizes(n, "--n"), sizes(d, "--d"), latin)


def _share(text: str) -> slice:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and int(index) < int(count)):
        raise ArgumentError(f"--shard takes I/K with I from 0 to K - 1, not {text!r}")
    return slice(int(index), None, int(count))


def build(
    db: Db,
    criterion: Criteria = None,
    n: Counts = None,
    d: Dimensions = None,
    latin: Kind = None,
    catalogue_file: Annotated[
        Path | None,
        typer.Option("--catalogue", metavar="FILE", help="Cells to build instead of the shipped."),
    ] = None,
    shard: Annotated[
        str, typer.Option("--shard", metavar="I/K", help="Every K-th cell from I, for job arrays.")
    ] = "0/1",
    effort: Effort = 1.0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    save_every: SaveEvery = 30.0,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only estimate the cost.")] = False,
) -> None:
    """Search the catalogue's cells that the store lacks. Run it again to resume.

    Example: python -m builders build --db ../work -c cd2 --n 2:100 --d 2:10 --jobs 2
    """
    effort, store = checks.effort(effort), Store(db)
    cells = _selection(criterion, n, d, latin).of(catalogue(catalogue_file))
    if not cells:
        raise ArgumentError("no cell of the catalogue matches; --catalogue takes your own")
    cells = building.missing(cells[_share(shard)], store)
    if dry_run:
        building.print_plan(cells, effort, jobs)
    else:
        building.build(
            cells, store, effort=effort, jobs=jobs, scheduler=scheduler, save_every=save_every
        )


def x() -> None:
    pass


app = program({"build": build, "x": x}, "Bulk builds of the database.")
