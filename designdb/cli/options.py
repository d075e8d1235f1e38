"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from designdb.criteria import CRITERIA

N = Annotated[int, typer.Argument(metavar="N", help="Number of points.")]
D = Annotated[int, typer.Argument(metavar="D", help="Number of dimensions.")]
Criterion = Annotated[
    str, typer.Option("--criterion", "-c", metavar="NAME", help=f"One of: {', '.join(CRITERIA)}.")
]
Free = Annotated[bool, typer.Option("--free", help="Allow designs that are not Latin.")]
Effort = Annotated[float, typer.Option("--effort", metavar="X", help="Scales the search's work.")]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="S", help="The same seed gives the same result.")
]
Db = Annotated[
    Path | None,
    typer.Option(
        "--db",
        metavar="DIR",
        help="Your store. Default: DESIGNDB_HOME, else the platform's data folder.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
