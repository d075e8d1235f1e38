"""The samplers' CPU time: against diversipy, at a million points, and as n grows.

python -m scripts.benchmark_samplers
"""

from collections.abc import Iterator
from functools import partial

from diversipy import hycusampling

import designdb
from scripts.timing import cpu_seconds, print_table

# A method, d, and two sizes. BOSLHS makes powers of two, so its sizes are 8 and 16 times apart.
GROWTH = (
    ("gss", 10, 10_000, 100_000),
    ("gss", 10, 100_000, 1_000_000),
    ("boslhs", 8, 2**17, 2**20),
    ("boslhs", 8, 2**16, 2**20),
    ("algss", 10, 10_000, 100_000),
    ("lgss", 10, 10_000, 100_000),
    # Both squares, so that both have jittered blocks.
    ("lpss", 10, 100**2, 316**2),
)


def seconds(method: str, n: int, d: int) -> float:
    return cpu_seconds(partial(designdb.sample, method, n, d, seed=0))


def peer_seconds(n: int, d: int) -> float:
    return cpu_seconds(
        lambda: hycusampling.stratified_sampling(hycusampling.stratify_generalized(n, d)), repeats=2
    )


def growth_rows() -> Iterator[tuple[object, ...]]:
    for method, d, few, many in GROWTH:
        short, long = seconds(method, few, d), seconds(method, many, d)
        tenfold = 10 * (long / many) / (short / few)
        yield method, d, few, short, many, long, f"{tenfold:.1f}"


def main() -> None:
    n, d = 100_000, 10
    ours, theirs = seconds("gss", n, d), peer_seconds(n, d)
    print_table(
        ("method", "n", "d", "seconds", "diversipy", "times faster"),
        [("gss", n, d, ours, theirs, f"{theirs / ours:.0f}")],
    )
    print()
    print_table(
        ("method", "d", "n", "seconds", "n", "seconds", "cost of 10 times the points"),
        growth_rows(),
    )


if __name__ == "__main__":
    main()
