"""Reading a user's table whole: every column, with its text and in its own units."""

import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from designdb.core import checks
from designdb.core.errors import ArgumentError, InputError
from designdb.formats import arrays, containers, foreign, layout, matlab, text, workbooks
from designdb.formats.columns import is_row_label, is_text, named_columns
from designdb.formats.entries import Frame, Origin, Sheet, Value
from designdb.formats.export import is_same_file
from designdb.formats.json_tables import from_json

MAX_BYTES = 200_000_000

# Text with no more NUL characters than this is damaged, not binary.
_STRAY_NULS = 10
_NO_BREAKS = dict.fromkeys(b"\t\r\n")

FileName = str | os.PathLike[str]


class UserTable(NamedTuple):
    path: FileName
    frame: Frame
    # What was inferred or left out.
    notes: list[str]
    # The file as it was read, for writing it back.
    content: bytes
    origin: Origin
    sheet: Sheet | None
    # The arguments that found the header.
    names: Sequence[str] = ()
    header: bool | None = None

    @property
    def source(self) -> str:
        return _source(self.path)

    def indices(self, names: Sequence[str]) -> list[int]:
        with errors_naming(self.path):
            return named_columns(self.frame, list(names))

    def as_mapping(self) -> dict[str, list[Value]]:
        pairs = zip(self.frame.names or (), self.frame.columns, strict=False)
        return {name: list(column) for name, column in pairs if name}

    def is_at(self, output: Path | None) -> bool:
        """Whether writing to `output` would replace what was read."""
        if is_same_file(self.path, output):
            return True
        if str(self.path) != "-" or output is None or str(output) == "-":
            return False
        try:  # it may have come through a pipe
            is_as_long = output.is_file() and output.stat().st_size == len(self.content)
            return is_as_long and output.read_bytes() == self.content
        except OSError:
            return False

    def rows_read_in(self, content: bytes) -> int:
        """The number of points that the same request would find in an edited copy."""
        part = self.origin.part if self.origin.kind == "xlsx" else None
        found, _ = _parsed(content, self.source, part, [])
        if isinstance(found, Sheet):
            found = layout.frame_of(found, self.header, [], self.names)
        return len(found.row_numbers)

    def transposed(self) -> "UserTable":
        frame, first = self.frame, self.frame.columns[0]
        names = list(map(str, first)) if is_text(first) else None
        is_labelled = bool(names or (frame.names and is_row_label(frame.names[0], first, 0)))
        start = int(is_labelled and len(frame.columns) > 1)
        columns = list(zip(*frame.columns[start:], strict=True))
        numbers = range(start + 1, len(frame.columns) + 1)
        others = [*self.origin.others, *["the labels of its runs"] * bool(frame.names)]
        if self.sheet and len(self.sheet.rows) > len(first) + bool(frame.names):
            others.append("the rows around its table")
        origin = self.origin._replace(others=others, stored=())
        return self._replace(frame=Frame(names, columns, numbers, "column", True), origin=origin)


def read_table(
    path: FileName,
    *,
    names: Sequence[str] = (),
    header: bool | None = None,
    sheet: str | None = None,
    transpose: bool = False,
) -> UserTable:
    """The table in a file of any format. `names`, if its header should have them, help find it."""
    header = None if header is None else checks.flag(header, "header")
    transpose = checks.flag(transpose, "transpose")
    notes: list[str] = []
    content, found, origin = _opened(path, sheet, notes)
    if isinstance(found, Sheet):
        with errors_naming(path):
            frame = layout.frame_of(found, header, notes, () if transpose else names)
        table = UserTable(path, frame, notes, content, origin, found, names, header)
    else:
        table = UserTable(path, found, notes, content, origin, None)
    return table.transposed() if transpose else table


@contextmanager
def errors_naming(path: FileName) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{_source(path)}: {error}") from None


def _source(path: FileName) -> str:
    return "standard input" if str(path) == "-" else os.fspath(path)


def _opened(
    path: FileName, part: str | None, notes: list[str]
) -> tuple[bytes, Frame | Sheet, Origin]:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"the path must be a file's name, not {type(path).__name__}")
    if not isinstance(part, str | None):
        raise ArgumentError(f"the sheet must be a name, not {part!r}")
    with errors_naming(path):
        content = _content(path)
        return content, *_parsed(content, os.fspath(path), part, notes)


def _parsed(
    content: bytes, name: str, part: str | None, notes: list[str]
) -> tuple[Frame | Sheet, Origin]:
    if content.startswith(b"\x93NUMPY"):
        return arrays.from_npy(content, notes)
    if any(content.startswith(b"\x89HDF\r\n", offset) for offset in (0, 512)):
        return arrays.from_hdf5(content, part, notes)
    if content[124:128] in (b"\0\1IM", b"\1\0MI"):
        return matlab.from_version_5(content, part, notes)
    if content.startswith(b"PK\x03\x04"):
        return _from_zip(content, name, part, notes)
    foreign.refuse_by_signature(content, name)
    binary = "not text, npy, HDF5, MATLAB or xlsx: save the table as CSV"
    try:
        decoded, encoding = text.decode(content, notes)
    except InputError as error:
        raise foreign.unknown(name, f"damaged: {error}") from None
    if nuls := decoded.count("\0"):
        if (
            nuls <= _STRAY_NULS
            and decoded[:1000].replace("\0", "").translate(_NO_BREAKS).isprintable()
        ):
            line = len(re.findall(text.LINE_END, decoded[: decoded.index("\0")])) + 1
            raise InputError(f"line {line} holds a NUL character, as no text should: remove it")
        raise foreign.unknown(name, binary)
    if bare := text.json_in(decoded):
        frame, origin = from_json(bare, part, notes)
        return frame, origin._replace(others=[*origin.others, *["comments"] * (bare != decoded)])
    return text.sheet_of(decoded, encoding, notes)


def _from_zip(
    content: bytes, name: str, part: str | None, notes: list[str]
) -> tuple[Frame | Sheet, Origin]:
    with containers.damage_reported("xlsx or npz"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        foreign.refuse_by_members(archive)
        containers.check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in archive.namelist():
            return workbooks.from_xlsx(content, archive, part, notes)
        if any(member.endswith(".npy") for member in archive.namelist()):
            return arrays.from_npz(archive, part, notes)
    raise foreign.unknown(name, "a zip file but not xlsx: unpack it, or save it as xlsx or CSV")


def _content(path: FileName) -> bytes:
    try:
        if str(path) == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
        else:
            with Path(path).expanduser().open("rb") as file:
                _check_bytes(size := os.fstat(file.fileno()).st_size)
                content = file.read() if size else file.read(MAX_BYTES + 1)  # a pipe has no size
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    _check_bytes(len(content))
    if not content:
        raise InputError("it is empty")
    return content


def _check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES:,} bytes")
