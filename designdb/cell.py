"""The unit of search and storage."""

from typing import NamedTuple

from designdb import checks, criteria


class Cell(NamedTuple):
    n: int
    d: int
    criterion: str
    latin: bool

    def __str__(self) -> str:
        return f"{'Latin' if self.latin else 'free'} {self.criterion}, n = {self.n}, d = {self.d}"


def checked_cell(n: object, d: object, criterion: object, latin: object) -> Cell:
    return Cell(*checks.size(n, d), criteria.criterion(criterion).name, checks.flag(latin, "latin"))
