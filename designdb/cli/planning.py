"""The command that turns factors, constraints and old runs into a table of runs."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from designdb.cli.console import say
from designdb.cli.options import Criterion, Effort, Workers, threads
from designdb.cli.output import (
    Factors,
    Format,
    Output,
    SpaceFile,
    check_output,
    deliver,
    emit_columns,
    given_space,
    printable,
)
from designdb.core.errors import ArgumentError, DesignDBError
from designdb.formats.export import refuse_overwriting

if TYPE_CHECKING:
    from designdb.formats.entries import Frame, Value
    from designdb.formats.tables import UserTable
    from designdb.space.domain import Domain


def plan(
    n: Annotated[int, typer.Argument(metavar="N", help="Number of new runs, over all batches.")],
    space: SpaceFile = None,
    factors: Factors = None,
    constraints: Annotated[
        list[str] | None,
        typer.Option(
            "--constraint",
            metavar="TEXT",
            help='What every run must meet, in quotes: "temp * rate <= 120". Repeat for more.',
        ),
    ] = None,
    correlations: Annotated[
        list[str] | None,
        typer.Option(
            "--correlation",
            metavar="A,B=R",
            help="A target rank correlation: load,temp=0.7. Repeat for more.",
        ),
    ] = None,
    criterion: Criterion = "surrogate",
    existing: Annotated[
        str | None,
        typer.Option(
            "--existing",
            metavar="FILE",
            help="Runs already made. They come first, with all their columns; -o may be this file.",
        ),
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option("--sheet", metavar="NAME", help="The sheet of --existing, if it has several."),
    ] = None,
    batches: Annotated[
        int,
        typer.Option("--batches", metavar="K", help="Split the runs into K well spread batches."),
    ] = 1,
    effort: Effort = 1.0,
    seed: Annotated[
        int, typer.Option("--seed", metavar="S", help="Another seed gives another table.")
    ] = 0,
    workers: Workers = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Print a table of N runs in your own factors, within your constraints.

    Example: designdb plan 24 --factor temp=300:400 --factor metal=steel,zinc -o runs.csv
    """
    if not factors and space is None:
        raise ArgumentError(
            "give the factors: --factor NAME=SPEC for each, such as temp=300:400, or --space FILE"
        )
    if sheet is not None and existing is None:
        raise ArgumentError("--sheet names a sheet of the file that --existing gives")
    refuse_overwriting(space, output)
    domain = given_space(space, factors, constraints or (), correlations or ())
    table, old = None, None
    if existing is not None:
        table, places, old = _old_runs(existing, sheet, domain)
    check_table_output(table, output, format)
    if output is not None and not (table and table.is_at(output)):
        _refuse_losing_sheets(output, table)
        _refuse_losing_results(output, domain, table.frame if table else None)
    from designdb.study import planning
    from designdb.study.plan_summary import summary
    from designdb.study.space import space_of

    runs = planning.plan(
        n,
        space_of(domain),
        criterion,
        existing=old,
        batches=batches,
        effort=effort,
        seed=seed,
        workers=threads(workers),
    )
    if table is None:
        emit_columns(list(runs.values()), output=output, format=format, names=list(runs))
    else:
        from designdb.formats.updating import updated

        # In the whole table, a blank or a fraction among the old runs turns integers into floats.
        columns = domain.columns(runs.points[-n:])
        if "batch" in runs and "batch" not in columns and _is_counted(runs["batch"]):
            columns["batch"] = runs["batch"][-n:].astype(np.int64)
        new = {places.get(name, name): printable(column) for name, column in columns.items()}
        is_added = "batch" in runs and "batch" not in places | domain.factors
        first = {"batch": runs["batch"][:-n]} if is_added else {}
        deliver(updated(table, output, format, replaced=first, appended=new), output)
    say("\n  ".join(summary(runs)))


def _is_counted(batches: Any) -> bool:
    """Whether the column of batches is filled in for the new runs."""
    return isinstance(last := batches[-1:].tolist()[0], int | float) and last > 0


def check_table_output(table: "UserTable | None", output: Path | None, format: str | None) -> None:
    """As `check_output`, for a command that may write over the table that it read."""
    if table is not None and table.is_at(output):
        from designdb.formats.updating import check_update

        check_update(table, output, format)
    else:
        check_output(output, format)


def _old_runs(
    path: str, sheet: str | None, domain: "Domain"
) -> "tuple[UserTable, dict[str, int], dict[str, Any]]":
    """The table, and by name the places and the entries of the columns that a plan goes on with."""
    from designdb.formats.entries import shown
    from designdb.study.plan_existing import read_runs

    table, places = read_runs(path, domain, sheet)
    frame = table.frame
    if table.notes:
        say(f"{table.source}: {'; '.join(table.notes)}")
    old = {name: list(frame.columns[index]) for name, index in places.items()}
    for name, factor in domain.axes.items():
        unknown = np.flatnonzero(~factor.holds(old[name])).tolist()
        if factor.kind == "category" and unknown and (entry := old[name][unknown[0]]) != "":
            say(
                f"warning: {table.source}: {frame.place(unknown[0], places[name])} is "
                f"{shown(entry)}, which is none of {factor}: it is kept, as a level of its own"
            )
    return table, places, old


def _refuse_losing_sheets(output: Path, old: "UserTable | None") -> None:
    """A workbook is replaced whole, by one sheet or by all those of the `old` runs' workbook."""
    from designdb.formats.workbooks import sheet_count

    written = max(1, sheet_count(io.BytesIO(old.content))) if old else 1
    if output.is_file() and (held := sheet_count(output)) > written:
        raise DesignDBError(
            f"cannot write over {output}: its {held} sheets would be lost. Add runs to one with "
            f"--existing {output}, or name another file, or delete it first"
        )


def _refuse_losing_results(output: Path, domain: "Domain", old: "Frame | None") -> None:
    """A plan that is asked for again must not replace the table that has gained its results.

    The results of the `old` runs are written again, so only further ones count.
    """
    if not output.is_file():
        return
    from designdb.formats.columns import counts_the_rows
    from designdb.formats.headings import columns_named
    from designdb.formats.tables import read_table

    try:
        frame = read_table(output, names=list(domain.axes)).frame
    except DesignDBError:
        return
    names = frame.names or []
    if not (own := {j for name in domain.factors for j in columns_named(names, name)}):
        return
    own |= {j for name in ("batch", "eval_id", "interface") for j in columns_named(names, name)}
    for index, name in enumerate(names):
        kept = [old.columns[j] for j, x in enumerate(old.names or ()) if x == name] if old else []
        if index in own or (kept and counts_the_rows(frame, index)):
            continue
        if _filled(frame.columns[index]) > max(map(_filled, kept), default=0):
            raise DesignDBError(
                f"cannot write over {output}: its {frame.label(index)} would be lost. Add "
                f"runs to it with --existing {output}, or name another file, or delete it first"
            )


def _filled(entries: "Sequence[Value]") -> int:
    from designdb.formats.entries import is_missing

    return sum(not is_missing(entry) for entry in entries)


COMMANDS: dict[str, Callable[..., None]] = {"plan": plan}
