"""Changing entries of a text table and adding rows to it, while every other byte stays."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from designdb.core.errors import InputError
from designdb.formats import text, writers
from designdb.formats.changes import Changes
from designdb.formats.entries import is_number, value_of
from designdb.formats.marks import mark_in, number_in
from designdb.formats.tables import UserTable

Span = tuple[int, int]

_BREAK = re.compile("[\r\n\x1a]")


class _Source:
    """The file's text, decoded so that it encodes to the same bytes, and where its entries lie."""

    def __init__(self, table: UserTable) -> None:
        self.encoding, self.separator = table.origin.encoding, table.origin.separator
        self.text = table.content.decode(self.encoding, "surrogateescape")
        first = re.match("(?:\ufeff|\xef\xbb\xbf)*", self.text)
        ends = re.finditer(text.LINE_END, self.text)
        self._starts = [first.end() if first else 0, *(end.end() for end in ends)]
        # As the csv module reads a field: quotes count only at its start.
        rest = rf"[^{re.escape(self.separator)}\r\n\x1a]*"
        self._field = re.compile(rf' *((?:"(?:[^"]|"")*")?{rest})')

    def line_end(self, position: int) -> int:
        found = _BREAK.search(self.text, position)
        return found.start() if found else len(self.text)

    def spans(self, line: int) -> list[Span]:
        """Of the entries of the row that begins on that line, without the blanks around them."""
        start = self._starts[line - 1]
        stop = self.line_end(start)
        if mark := text.COMMENT.match(self.text, start, stop):
            start = mark.end()
        if self.separator != text.BLANKS:  # a quoted entry may hold line breaks
            stop = self.line_end(self._fields(start, len(self.text))[-1][1])
        if (length := text.comment_start(self.text[start:stop], self.separator)) is not None:
            stop = start + length
        if self.separator == text.BLANKS:
            stop = start + len(self.text[start:stop].rstrip("; \t"))
            return [word.span() for word in text.WORD.finditer(self.text, start, stop)]
        return self._fields(start, stop)

    def _fields(self, start: int, stop: int) -> list[Span]:
        spans = []
        while field := self._field.match(self.text, start, stop):
            spans.append((field.start(1), field.start(1) + len(field[1].rstrip())))
            start = field.end() + 1
            if self.text[field.end() : start] != self.separator:
                break
        return spans

    def spelled(self, span: Span) -> str:
        field = self.text[slice(*span)]
        return field[1:-1].replace('""', '"') if re.fullmatch(r'(?s)".*"', field) else field


def spellings(table: UserTable) -> Iterator[list[str]]:
    """The entries of each point's row as they are written, without their quotes."""
    source = _Source(table)
    for line in table.frame.row_numbers:
        yield [source.spelled(span) for span in source.spans(line)]


def edited(table: UserTable, changes: Changes, *, as_utf8: bool = False) -> bytes:
    source, frame = _Source(table), table.frame
    spell = _Speller(table, source)
    edits: list[tuple[Span, str]] = []
    if changes.new_names and frame.header_number and frame.names:
        spans = source.spans(frame.header_number)
        edits.append(
            _inserted(spans, changes.width, list(map(spell.entry, changes.new_names)), spell)
        )
    if changes.replaced or changes.new_names:
        for row, line in enumerate(frame.row_numbers):
            spans = source.spans(line)
            edits += _edits_of_row(row, spans, table, changes, source, spell)
    if changes.appended:
        edits.append(_new_rows(table, changes, source, spell))
    edits.sort(key=lambda edit: edit[0])
    resumes = [0, *(span[1] for span, _ in edits)]
    pieces = (
        source.text[at : span[0]] + new for at, (span, new) in zip(resumes, edits, strict=False)
    )
    whole = "".join(pieces) + source.text[resumes[-1] :]
    if as_utf8:
        return whole.lstrip("\ufeff").encode(errors="replace")
    try:
        return whole.encode(source.encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        letter = error.object[error.start]
        raise InputError(f"its code page has no {letter!r}; save it as UTF-8") from None


class _Speller:
    """Writes new entries as the file writes its own."""

    def __init__(self, table: UserTable, source: _Source) -> None:
        self.separator, self._is_dakota = source.separator, table.origin.is_dakota
        self._marks: dict[int, str] = {}
        frame = table.frame
        for index, column in enumerate(frame.columns):
            fractions = (k for k, x in enumerate(column) if isinstance(x, float) and x % 1 > 0)
            row = next(fractions, 0)
            spans = source.spans(frame.row_numbers[row])
            spelled = source.spelled(spans[index]) if index < len(spans) else ""
            if is_number(column[row]) and (mark := mark_in(spelled)):
                is_point = number_in(spelled, ".") == column[row] if mark == "?" else mark == "."
                self._marks[index] = "." if is_point else ","
        # Semicolons are the separator of the countries that write decimal commas.
        self._usual = next(iter(self._marks.values()), "," if self.separator == ";" else ".")

    def entry(self, item: Any, column: int = -1) -> str:
        is_blank_separated = self.separator == text.BLANKS
        if item is None or item == "":
            return writers.NO_VALUE if is_blank_separated else ""
        if isinstance(item, str):
            if self._is_dakota:
                return writers.dakota_word(item)
            return writers.field(item, self.separator)
        number = repr(item).replace(".", self._marks.get(column, self._usual))
        return f'"{number}"' if self.separator in number else number


def _edits_of_row(
    row: int,
    spans: list[Span],
    table: UserTable,
    changes: Changes,
    source: _Source,
    spell: _Speller,
) -> Iterator[tuple[Span, str]]:
    for index, values in changes.replaced.items():
        if index < changes.width and values[row] != (old := table.frame.columns[index][row]):
            spelled = source.spelled(spans[index]) if index < len(spans) else None
            is_found = spelled is not None and (
                isinstance(old, str) or value_of(spelled) == old or mark_in(spelled) is not None
            )
            if not is_found:
                raise InputError(f"{table.frame.place(row, index)} cannot be changed in place")
            yield spans[index], spell.entry(values[row], index)
    if changes.new_names:
        added = range(changes.width, changes.width + len(changes.new_names))
        entries = [spell.entry(changes.old_entry(row, index)) for index in added]
        yield _inserted(spans, changes.width, entries, spell, pad=True)


def _inserted(
    spans: Sequence[Span], width: int, entries: list[str], spell: _Speller, *, pad: bool = False
) -> tuple[Span, str]:
    """New entries after the first `width`."""
    end = spans[min(width, len(spans)) - 1][1]
    padding = [spell.entry(None)] * (width - len(spans)) * pad
    return (end, end), "".join(spell.separator + entry for entry in padding + entries)


def _new_rows(
    table: UserTable, changes: Changes, source: _Source, spell: _Speller
) -> tuple[Span, str]:
    """Right after the last point, and so above any summary."""
    spans = source.spans(table.frame.row_numbers[-1])
    end = source.line_end(spans[-1][1])
    count = changes.width if source.separator == text.BLANKS else max(changes.width, len(spans))
    columns = range(count + len(changes.new_names))
    newline = re.search(text.LINE_END, source.text)
    lines = (
        spell.separator.join(spell.entry(changes.new_entry(row, j), j) for j in columns)
        for row in range(changes.row_count)
    )
    return (end, end), "".join((newline[0] if newline else "\n") + line for line in lines)
