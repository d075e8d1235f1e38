"""The argument and options of every command that reads a user's file."""

from typing import TYPE_CHECKING, Annotated

import typer

from designdb.cli.console import say

if TYPE_CHECKING:
    from designdb.formats.reading import PointFile

_PANEL = "Reading the file"

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A text table, JSON, npy, HDF5 or xlsx file; - is standard input."
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="LIST",
        help="The factors, by name or by position from 1: x,y,z or 2-4.",
        rich_help_panel=_PANEL,
    ),
]
Bounds = Annotated[
    list[str] | None,
    typer.Option(
        "--bounds",
        metavar="LOW:HIGH",
        help="For real units: one range for all columns, or one for each: 0:5,1e-6:1:log,1:20:int.",
        rich_help_panel=_PANEL,
    ),
]
Transpose = Annotated[
    bool, typer.Option("--transpose", help="Each row is a factor.", rich_help_panel=_PANEL)
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header",
        help="Whether the first row holds names, where that cannot be told.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
Sheet = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        metavar="NAME",
        help="The sheet, dataset or key, in a file that has several.",
        rich_help_panel=_PANEL,
    ),
]


def read(
    file: str,
    columns: list[str] | None,
    bounds: list[str] | None,
    transpose: bool,
    header: bool | None,
    sheet: str | None,
) -> "PointFile":
    """Read the file, and say on standard error how it was understood."""
    from designdb.formats.reading import read_file

    found = read_file(
        file,
        columns=columns or None,
        bounds=bounds or None,
        transpose=transpose,
        header=header,
        sheet=sheet,
    )
    say(found.summary())
    return found
