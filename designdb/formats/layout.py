"""Finding the table in a sheet: titles, the header, and where the points begin and end.

A damaged first point must not pass for a title or a header, so a row is skipped only on evidence.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from designdb.core.errors import InputError
from designdb.formats import margins
from designdb.formats.entries import (
    NEARLY_A_NUMBER,
    OPEN_COMMA,
    Frame,
    Row,
    Sheet,
    check_extent,
    is_missing,
    is_number,
    is_remark,
    is_word,
    listed,
    shown,
)
from designdb.formats.headings import columns_named
from designdb.formats.margins import Shape
from designdb.formats.marks import mark_in
from designdb.formats.units import is_counting, levels_of

_SAMPLED_ROWS = 200
_MARKED_LABEL = re.compile(r"[#%!/]++\S")
_DAMAGED_NUMBER = re.compile(r"\W*\d+[.,]\d")


def frame_of(
    sheet: Sheet, header: bool | None, notes: list[str], wanted: Sequence[str] = ()
) -> Frame:
    """`header` says whether the first row of the table's width holds names; None finds out.

    The `wanted` names find the header where the numbers alone do not, as in a table of words.
    """
    rows = [row for row in sheet.rows if row.filled()]
    # A name such as %Cu makes the header look like a comment.
    headers = [row for row in sheet.marked if 0 in _columns_of(_names(row), wanted)]
    if headers and header is not False and rows and headers[-1].number < rows[0].number:
        rows.insert(0, headers[-1])
    frame = _found(rows, sheet, header, notes, wanted)
    _note_comments(frame, sheet, notes)
    return frame


def _note_comments(frame: Frame, sheet: Sheet, notes: list[str]) -> None:
    """Those that may be points, whose first entry is a label such as #2 or an error of Excel."""
    doubtful = [
        row.number
        for row in sheet.marked
        if row.number > (frame.header_number or 0)
        and len(row.entries) >= len(frame.columns) - len(frame.aside)
        and _MARKED_LABEL.match(str(row.at(0)))
    ]
    if doubtful:
        notes.append(f"{listed(sheet.row_word, doubtful)} left out as comments")


def _found(
    rows: list[Row], sheet: Sheet, header: bool | None, notes: list[str], wanted: Sequence[str]
) -> Frame:
    candidates = enumerate(rows[:_SAMPLED_ROWS] if wanted and header is not False else ())
    top = next((i for i, row in candidates if _columns_of(_names(row), wanted)), None)
    if top is None:
        return _by_numbers(rows, sheet, header, notes, wanted)
    try:
        tentative: list[str] = []
        frame = _by_numbers(rows, sheet, header, tentative, wanted)
        factors = _columns_of(frame.names or [], wanted)
        if any(is_number(frame.columns[index][0]) for index in factors):
            notes += tentative
            return frame
    except InputError:
        pass
    return _below_header(rows, top, sheet, notes, wanted)


def _columns_of(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """A column for each wanted name, or none at all."""
    found = [columns_named(names, name) for name in wanted]
    return [indices[0] for indices in found] if all(found) else []


def _sample(rows: Sequence[Row]) -> list[Row]:
    spread = rows[:: len(rows) // _SAMPLED_ROWS + 1]
    sample = [row for row in spread if any(map(is_number, row.entries))]
    return [row for row in sample if not margins.has_summary_label(row)] or sample


def _shape(sample: Sequence[Row], width: int, sheet: Sheet) -> Shape:
    alike = [row.entries for row in sample if len(row.entries) == width]
    aside = margins.side_columns(alike)
    alike = [
        entries
        for entries in alike
        if not aside or any(is_number(entry) for j, entry in enumerate(entries) if j not in aside)
    ]
    numeric = [
        index
        for index, entries in enumerate(zip(*alike, strict=True))
        if 2 * sum(map(is_number, entries)) >= len(entries) and index not in aside
    ]
    return Shape(numeric, aside, blank_separated=sheet.blank_separated)


def _without(row: Row, aside: Sequence[int] | set[int]) -> Row:
    return row._replace(entries=["" if j in aside else e for j, e in enumerate(row.entries)])


def _by_numbers(
    whole: list[Row], sheet: Sheet, header: bool | None, notes: list[str], wanted: Sequence[str]
) -> Frame:
    sample = _sample(whole)
    if not sample:
        raise InputError(f"it holds no rows of numbers{_why_none(whole, sheet.row_word)}")
    width = _usual_width(sample)
    shape = _shape(sample, width, sheet)
    numeric = shape.numeric
    least = max(numeric, default=0) + 1
    rows = whole
    if shape.aside:
        rows = [bare for row in whole if (bare := _without(row, set(shape.aside))).filled()]

    def is_point(row: Row) -> bool:
        is_prose = sheet.blank_separated and isinstance(row.entries[0], str)
        fits = row.filled() <= width or (_ends_in_note(row, width, shape) and not is_prose)
        return fits and all(is_number(row.at(index)) for index in numeric)

    first = next((index for index, row in enumerate(rows) if is_point(row)), len(rows))
    if header:
        start = 1 + next((i for i, row in enumerate(rows) if row.filled() >= least), 0)
        names: Row | None = rows[start - 1]
    else:
        wordy = [
            i
            for i in range(first if header is None else 0)
            if _is_wordy(rows[i]) or (i == first - 1 and _has_numbered_corner(rows[i], shape))
        ]
        start = max((i + 1 for i in wordy if rows[i].filled() >= least), default=0)
        is_headed = start > 0
        while start < first and _is_title(rows[start], width, len(numeric)):
            if is_headed and sum(map(is_number, rows[start].entries)) > 1:
                break  # a point that lacks a result
            start += 1
        names = _best_header([rows[i] for i in wordy if i < start], rows[start:], least, sheet)
        if start + 1 < len(rows) and _is_size(rows[start], len(rows) - start - 1, width):
            start += 1
    if start == len(rows):
        raise InputError("it holds no rows of numbers below the header")
    _note_skipped([row for row in rows[:start] if row is not names], sheet, notes)
    body = rows[start:]
    if shape.aside:
        numbers = {row.number for row in body}
        body = [row for row in whole if row.number in numbers]
        names = names and next(row for row in whole if row.number == names.number)
    shape = shape._replace(factors=_columns_of(_names(names), wanted) if names else ())
    body = margins.points_among(body, shape, sheet.row_word, notes)
    width = max(min(row.filled(), width) for row in (*body, names or body[0]))
    header_number = names and names.number
    if names is None and header is None:
        _refuse_ragged(body, width, shape, sheet.row_word)
        names = _commented_header(sheet.comments, body[0].number, width)
        header_number = names and names.number
        if names is None and _is_numbered_header(body, sheet.row_word):
            notes.append(f"{sheet.row_word} {body[0].number} numbers the columns")
            # A blank corner marks the row labels, as a blank name does.
            names = Row(body[0].number, []) if body[0].entries[0] == "" else None
            header_number, body = body[0].number, body[1:]
    return _frame(names, body, width, shape, sheet)._replace(header_number=header_number)


def _why_none(rows: Sequence[Row], row_word: str) -> str:
    for row in rows[:_SAMPLED_ROWS]:
        for entry in row.entries:
            if isinstance(entry, str) and NEARLY_A_NUMBER.fullmatch(entry):
                cause = OPEN_COMMA if mark_in(entry) else "write numbers alone, without units"
                return f"; {row_word} {row.number} has {shown(entry)}: {cause}"
    return ""


def _below_header(
    rows: list[Row], top: int, sheet: Sheet, notes: list[str], wanted: Sequence[str]
) -> Frame:
    names, body = rows[top], rows[top + 1 :]
    if not body:
        raise InputError("it holds no rows below the header")
    if _lacks_corner(names, body):
        names = names._replace(entries=["", *names.entries])
    spread = body[:: len(body) // _SAMPLED_ROWS + 1]
    width = Counter(len(row.entries) for row in spread).most_common(1)[0][0]
    factors = _columns_of(_names(names), wanted)
    shape = _shape(_sample(body), width, sheet)._replace(factors=factors)
    shape = shape._replace(aside=set(shape.aside) - set(factors))
    numeric = set(shape.numeric) & set(factors)
    start = 0
    while start + 1 < len(body) and _is_wordy(body[start]):
        if not numeric and _name_count(body[start]):
            break
        start += 1  # a row of units
    _note_skipped([*rows[:top], *body[:start]], sheet, notes)
    body = margins.points_among(body[start:], shape, sheet.row_word, notes)
    width = max(max(min(row.filled(), width) for row in (*body, names)), max(factors) + 1)
    return _frame(names, body, width, shape, sheet)._replace(header_number=names.number)


def _note_skipped(rows: Sequence[Row], sheet: Sheet, notes: list[str]) -> None:
    if rows:
        place = listed(sheet.row_word, [row.number for row in rows])
        notes.append(f"{place} skipped, above the points")


def _frame(names: Row | None, body: Sequence[Row], width: int, shape: Shape, sheet: Sheet) -> Frame:
    _refuse_ragged(body, width, shape, sheet.row_word)
    full = max(width, *(row.filled() for row in body))
    check_extent(full * len(body))
    padded = (row.entries[:full] + [""] * (full - len(row.entries)) for row in body)
    aside = {index for index in shape.aside if index < full} | set(range(width, full))
    labels = names and (_names(names) + [""] * full)[:full]
    numbers = [row.number for row in body]
    return Frame(labels, list(zip(*padded, strict=True)), numbers, sheet.row_word, aside=aside)


def _usual_width(sample: Sequence[Row]) -> int:
    """The width with the most numbers in it, among those of several rows if there are any."""
    rows, numbers = Counter[int](), Counter[int]()
    for row in sample:
        rows[len(row.entries)] += 1
        numbers[len(row.entries)] += isinstance(row.entries[0], float)
    return max(rows, key=lambda width: (numbers[width], rows[width]))


def _is_wordy(row: Row) -> bool:
    texts = [entry for entry in row.entries if isinstance(entry, str)]
    if any(map(is_number, row.entries)) or any(map(_DAMAGED_NUMBER.match, texts)):
        return False
    return not all(map(is_missing, texts))


def _is_title(row: Row, width: int, numeric_count: int) -> bool:
    """Words alone, or words first and unlike a point with a stray word or a missing number."""
    if _is_wordy(row):
        return True
    if isinstance(row.entries[0], float) or is_missing(row.entries[0]):
        return False
    numbers = sum(map(is_number, row.entries))
    words = sum(isinstance(entry, str) and entry != "" for entry in row.entries)
    label_count = width - numeric_count
    if numbers and words > label_count + 1 and len(row.entries) != width:
        return True
    return 0 < numbers < numeric_count and not label_count and row.filled() < width


def _is_size(row: Row, n: int, d: int) -> bool:
    """A line such as "100 3" above 100 points in 3-D. One as wide as a point is kept."""
    return row.filled() != d and row.entries[: row.filled()] in ([n], [n, d], [d, n])


def _best_header(wordy: Sequence[Row], body: Sequence[Row], least: int, sheet: Sheet) -> Row | None:
    """Of the rows of words above the points, that of the names and not of units or groups."""
    if not wordy or not body:
        return None
    width = len(body[0].entries)
    widest = max(width, *(row.filled() for row in body))
    fitting = [
        row
        for row in wordy
        if least <= row.filled() <= widest
        and (len(row.entries) == width or not sheet.blank_separated)
    ]
    if fitting:
        return max(fitting if width > 1 else fitting[::-1], key=_name_count)
    last = wordy[-1]
    if _lacks_corner(last, body):
        last.entries.insert(0, "")
        return last
    if last.filled() > width and not sheet.blank_separated:
        raise InputError(
            f"{sheet.row_word} {last.number} has {last.filled()} names, but the rows have "
            f"{width} cells: mend it, or make it a comment with #"
        )
    return None


def _name_count(row: Row) -> int:
    return len({entry for entry in row.entries if re.match(r"[^-(\[]", str(entry))})


def _commented_header(comments: Sequence[Row], first_line: int, width: int) -> Row | None:
    """As Dakota and NumPy write it: the last comment above the points, with a word a column."""
    above = [row for row in comments if row.number < first_line]
    return above[-1] if above and above[-1].filled() == width and _is_wordy(above[-1]) else None


def _is_numbered_header(body: Sequence[Row], row_word: str) -> bool:
    """Whether the first row is 0, 1, 2, ..., as pandas heads columns that have no names."""
    top, rest = body[0], body[1:]
    corner = isinstance(top.entries[0], str)
    labels = top.entries[corner : top.filled()]
    if not (rest and top.may_be_labels and is_counting(labels)):
        return False
    if top.entries[0] == "":
        first_column = [row.entries[0] for row in rest]
        return all(
            entry != "" and (isinstance(entry, str) or entry % 1 == 0) for entry in first_column
        )
    try:
        below = np.array([row.entries[corner : corner + len(labels)] for row in rest], dtype=float)
    except ValueError:
        return False
    if (below == below.round()).all():
        return levels_of(below) is not None and levels_of(np.vstack([labels, below])) is None
    if labels not in ([0], [1], [0, 1]) and ((below >= 0) & (below <= 1)).all():
        return True
    raise InputError(
        f"{row_word} {top.number} ({', '.join(map(shown, labels[:4]))}) may be a point or may "
        "number the columns: say which with --no-header or --header"
    )


def _has_numbered_corner(row: Row, shape: Shape) -> bool:
    """Names, but for a number above the rows' labels, as in "0,a,b"."""
    first = next(index for index, entry in enumerate(row.entries) if entry != "")
    corner, *names = row.entries[first : row.filled()]
    is_over_labels = first not in shape.numeric or (corner == 0 and len(names) > 1)
    are_names = bool(names) and len(set(names)) == len(names) and all(map(is_word, names))
    return is_number(corner) and is_over_labels and are_names


def _lacks_corner(names: Row, body: Sequence[Row]) -> bool:
    """R's write.table leaves the row names without a name."""
    first_column = [row.entries[0] for row in body]
    labelled = is_counting(first_column) or all(isinstance(entry, str) for entry in first_column)
    is_short = len(names.entries) == len(body[0].entries) - 1
    return is_short and labelled and names.number == body[0].number - 1


def _ends_in_note(row: Row, width: int, shape: Shape) -> bool:
    """Whether words follow the table's last column."""
    # Blanks split a remark in the last column into words, of which any may be a number.
    start = width - (
        shape.blank_separated and width - 1 not in shape.numeric and is_remark(row.at(width - 1))
    )
    first = next((entry for entry in row.entries[start:] if entry != ""), "")
    is_shifted = any(is_word(row.at(index)) for index in shape.numeric)
    is_two_rows = sum(map(is_number, row.entries[width:])) >= max(2, len(shape.numeric))
    return is_remark(first) and (row.at(width) == "" or not (is_shifted or is_two_rows))


def _refuse_ragged(body: Sequence[Row], width: int, shape: Shape, row_word: str) -> None:
    """A row may lack the words at its end, or have more, but must have its numbers in place."""
    needed = max([*shape.numeric, *shape.factors], default=width - 1) + 1
    for row in body:
        is_short = len(row.entries) < width and (
            len(row.entries) < needed
            or any(is_number(other.at(len(row.entries))) for other in body[:_SAMPLED_ROWS])
        )
        if is_short or (row.filled() > width and not _ends_in_note(row, width, shape)):
            count = row.filled()
            raise InputError(
                f"{row_word} {row.number} has {count} cell{'s' * (count != 1)}, not {width} like "
                "the table: mend it, or make it a comment with #"
            )


def _names(row: Row) -> list[str]:
    return [entry if isinstance(entry, str) else shown(entry) for entry in row.entries]
