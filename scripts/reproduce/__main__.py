"""Recompute the papers' results and print them as Markdown, beside the printed values."""

import argparse
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

PAPERS = ("saka", "wessing", "fountzoulas", "elias", "vorechovsky")
# Their `run` also takes a folder for pictures.
_ILLUSTRATED = ("elias", "vorechovsky")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.reproduce", description=__doc__)
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="small sizes and few replicates")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="draw the figures here")
    options = parser.parse_args(arguments)
    for paper in options.papers:
        if paper not in PAPERS:
            parser.error(f"unknown paper {paper!r}: choose from {', '.join(PAPERS)}")
    if options.pictures:
        options.pictures.mkdir(parents=True, exist_ok=True)
    for paper in options.papers or PAPERS:
        module = import_module(f"scripts.reproduce.{paper}")
        print(f"\n## {module.__doc__}".splitlines()[1])
        module.run(options.quick, *([options.pictures] if paper in _ILLUSTRATED else []))


if __name__ == "__main__":
    main()
