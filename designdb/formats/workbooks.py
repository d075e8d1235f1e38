"""Tables in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from designdb.core.errors import InputError
from designdb.formats.containers import choose
from designdb.formats.entries import Origin, Row, Sheet, check_extent, entry_of
from designdb.formats.marks import take_marks
from designdb.formats.writers import openpyxl_module

_BLOCK_BYTES = 1 << 22


def from_xlsx(
    content: bytes, archive: zipfile.ZipFile, wanted: str | None, notes: list[str]
) -> tuple[Sheet, Origin]:
    """`Origin.stored` holds the sheet's rows, in the order of `Sheet.rows`."""
    openpyxl = openpyxl_module()
    _check_size(archive, wanted)
    with warnings.catch_warnings():
        # Of styles and extensions that openpyxl would lose on saving.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        try:
            if wanted:
                choose(book.sheetnames, wanted, "sheet", [])
            pages = [page for page in book.worksheets if wanted in (None, page.title)]
            sheets = {page.title: _rows(page) for page in pages}
        finally:
            book.close()
    mark_notes = {name: _take_marks(*sheet) for name, sheet in sheets.items()}
    filled = [
        name
        for name, (rows, _) in sheets.items()
        if any(isinstance(entry, float) for row in rows for entry in row.entries)
    ] or [name for name, (rows, _) in sheets.items() if len(rows) > 1]
    if not filled:
        raise InputError("it holds no numbers; formulas count once a spreadsheet has saved them")
    name = choose(filled, wanted, "sheet", notes)
    if len(sheets) > 1 and len(filled) == 1:
        notes.append(f"sheet {name!r}")
    notes += mark_notes[name]
    rows, stored = sheets[name]
    return Sheet(rows, "row"), Origin("xlsx", name, stored=stored)


def sheet_count(file: Path | io.BytesIO) -> int:
    """0 for a file that is no workbook."""
    try:
        with zipfile.ZipFile(file) as archive:
            return len(_sheet_members(archive))
    except (zipfile.BadZipFile, OSError):
        return 0


def _sheet_members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if re.search(r"worksheets/[^/]+$", name)]


def _take_marks(rows: Sequence[Row], stored: Sequence[Sequence[Any]]) -> list[str]:
    notes: list[str] = []
    texts = ([item if isinstance(item, str) else "" for item in items] for items in stored)
    take_marks(rows, lambda: texts, notes)
    return notes


def _rows(page: Any) -> tuple[list[Row], list[Sequence[Any]]]:
    page.reset_dimensions()  # some programs record them wrongly
    rows, stored, width = [], [], 0
    for number, items in enumerate(page.iter_rows(values_only=True), 1):
        if items.count(None) == len(items):
            continue
        entries = [entry_of(item) for item in items]
        while entries and entries[-1] == "":
            entries.pop()
        if entries:
            rows.append(Row(number, entries))
            stored.append(items[: len(entries)])
            width = max(width, len(entries))
            check_extent(width * len(rows), len(rows))
    for row in rows:
        row.entries.extend([""] * (width - len(row.entries)))
    return rows, stored


def _check_size(archive: zipfile.ZipFile, wanted: str | None) -> None:
    """Count the values in the XML as it unpacks, which is a hundred times quicker than parsing."""
    members = _sheet_members(archive)
    if wanted:
        members = [name for name in members if PurePosixPath(name).name == _part(archive, wanted)]
    members += [name for name in archive.namelist() if name.endswith("sharedStrings.xml")]
    for member in members:
        entries = rows = 0
        with archive.open(member) as file:
            while block := file.read(_BLOCK_BYTES):
                entries += sum(map(block.count, (b"</v>", b"</is>", b"</si>", b"</x:v>")))
                rows += sum(map(block.count, (b"</v></c></row>", b"</is></c></row>")))
                check_extent(entries)
        check_extent(entries, rows)


def _part(archive: zipfile.ZipFile, title: str) -> str | None:
    """The name of the file that holds a sheet."""
    from xml.etree.ElementTree import fromstring

    try:
        book = fromstring(archive.read("xl/workbook.xml"))
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except KeyError:
        return None
    sheets = (sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    ids = {value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")}
    targets = (link.get("Target", "") for link in links if link.get("Id") in ids)
    return next((PurePosixPath(target).name for target in targets), None)
