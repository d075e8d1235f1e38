"""Text files: their encoding, comments and separator."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from urllib.parse import unquote

from designdb.core.errors import InputError
from designdb.formats import entries as limits
from designdb.formats.entries import (
    SPREADSHEET_ERROR,
    Origin,
    Row,
    Sheet,
    Value,
    check_extent,
    is_word,
    value_of,
)
from designdb.formats.marks import mark_in, take_marks
from designdb.formats.writers import unguarded

Line = tuple[int, str]

BLANKS = " "
LINE_END = r"\r+\n|\r|\n"
COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:#+|%+|!|//|```|~~~)")
# A no-break space within a number groups its thousands.
WORD = re.compile(r'"((?:[^"]|"")*)"|((?:\S|(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?!\d)))+)')

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_END_COMMENT = re.compile(r' +[#%!] [^",;\t]*$')
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*")
_UNSPLIT_NUMBERS = re.compile(r"(?=.*\d)(?=.*[\s,;|])[-+.\deEdD\s,;|]+")
_JSON_REMARK = r"^[ \t]*(?://|#|```).*"
_SAMPLED_LINES = 60
_KEPT_COMMENTS = 1000
_BLOCK_CHARACTERS = 1 << 18


def decode(content: bytes, notes: list[str]) -> tuple[str, str]:
    """The text and its encoding."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    encoding = next(marked, "utf-8")
    if encoding == "utf-8" and content[:2].count(0) == 1:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"its {encoding} text breaks off at byte {error.start}") from None
        # Digits are the same in every code page, so a wrong guess can only garble names.
        encoding = "cp1252"
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
        notes.append("not UTF-8, so names are read as Windows-1252")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding


def json_in(text: str) -> str | None:
    """The text without comment lines and code fences, if what remains begins as JSON does."""
    head = re.sub(f"(?m){_JSON_REMARK}", "", text[:_BLOCK_CHARACTERS])
    if not re.match(r'\s*(\{|\[\s*[-\d\[\]{"])', head):
        return None
    # Rows by their closing brackets, halved, as the file may hold more than the points.
    _check_in_blocks(text, lambda block: (block.count(","), max(map(block.count, "]}")) // 2))
    return re.sub(f"(?m){_JSON_REMARK}", "", text)


def sheet_of(text: str, encoding: str, notes: list[str]) -> tuple[Sheet, Origin]:
    is_dakota = text.startswith("%eval_id ")
    if len(text) > 2 * limits.MAX_ROWS:
        _check_size(text, is_dakota)
    lines, comments, has_remarks = _lines(text)
    separator, lines = _separator(lines, is_dakota)
    if lines and separator != BLANKS and (has_remarks or '"' in text):
        first, _ = lines[0]
        lines, comments, has_remarks = _lines(text, separator)
        lines = [(number, line) for number, line in lines if number >= first]
    rows = list(_rows(lines, separator))
    if separator == ",":
        _refuse_bare_thousands(lines)
    take_marks(
        rows,
        lambda: (fields for _, fields in _fields(lines, separator)),
        notes,
        expect_commas=separator == ";",
    )
    comments = comments[:_KEPT_COMMENTS]
    marked = [row for line in comments for row in _rows([line], separator)]
    bare = ((number, COMMENT.sub("", line, count=1)) for number, line in comments)
    remarks = [row for line in bare for row in _rows([line], separator)]
    for row in (*rows, *remarks) if "'" in text or is_dakota else ():
        row.entries[:] = (_as_written(entry, is_dakota) for entry in row.entries)
    others = ["comments"] * has_remarks
    origin = Origin("text", "points", encoding, separator, is_dakota, others=others)
    return Sheet(rows, "line", remarks, separator == BLANKS, marked), origin


def _lines(text: str, separator: str = BLANKS) -> tuple[list[Line], list[Line], bool]:
    """The lines of the table, the comment lines, and whether any line ends in a comment."""
    lines: list[Line] = []
    comments: list[Line] = []
    has_remarks = False
    unified = re.sub(LINE_END, "\n", text) if "\r" in text else text
    numbered: Iterator[Line] = enumerate(unified.split("\n"), 1)
    for number, line in numbered if separator == BLANKS else _joined(numbered, separator):
        if mark := COMMENT.match(line):
            comments += [] if mark[0][-1] in "`~" else [(number, line)]
        elif line.strip() and not _RULE.fullmatch(line):
            if (end := comment_start(line, separator)) is not None:
                line, has_remarks = line[:end], True
            lines.append((number, line))
    return lines, comments, has_remarks


def comment_start(line: str, separator: str) -> int | None:
    """Where a comment ends the line. After words it is part of their entry, as in "Lot # 5"."""
    found = ("# " in line or "% " in line or "! " in line) and _END_COMMENT.search(line)
    if not found:
        return None
    last = line[: found.start()].rpartition(separator)[2]
    is_text = separator != BLANKS and not last.endswith('"') and is_word(value_of(last))
    return None if is_text else found.start()


def _joined(lines: Iterator[Line], separator: str) -> Iterator[Line]:
    """With the lines of a quoted entry as one, so that none of them passes for a comment."""
    between = re.escape(separator)
    field = rf' *+(?:"(?:[^"]|"")*+"|(?!"))[^{between}]*+'
    closed = re.compile(rf"{field}(?:{between}{field})*+")
    # If text follows the quote that would close an entry, that quote opens another.
    closing = re.compile(rf'(?:[^"]|"")*+(?:$|"(?![^ {between}]))')
    for number, line in lines:
        if '"' not in line or COMMENT.match(line) or closed.fullmatch(line):
            yield number, line
            continue
        parts, is_closed = [line], False
        for _, part in lines:
            parts.append(part)
            if not closing.match(part) or (is_closed := bool(closed.fullmatch('"' + part))):
                break
        if not is_closed and any(part.strip() and not COMMENT.match(part) for part in parts[1:]):
            raise InputError(f"line {number} has an unclosed quote: close it, or remove it")
        yield number, "\n".join(parts)


def _check_size(text: str, is_dakota: bool) -> None:
    """Count entries and rows by string searches, far quicker and smaller than reading them."""
    check_extent(max(text.count("\n"), text.count("\r") // 2))
    separator, _ = _separator(_lines(text[: _BLOCK_CHARACTERS // 4])[0], is_dakota)

    def count(block: str) -> tuple[int, int]:
        block = block.replace("\r", "\n")
        if any(mark in block for mark in "#%!/"):
            block = re.sub(r"(?m)(?:^|(?<= ))(?:[#%!]|//).*", "", block)
        rows = len(re.findall(r"\d.*", block))
        return len(block.split()) if separator == BLANKS else block.count(separator) + rows, rows

    _check_in_blocks(text, count)


def _check_in_blocks(text: str, count: Callable[[str], tuple[int, int]]) -> None:
    entries = rows = 0
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        block = text[start : start + _BLOCK_CHARACTERS]
        more_entries, more_rows = count(re.sub(r'"[^"\r\n]*"', "0", block))
        # An entry that a block's end cuts in two must not count twice.
        entries, rows = entries + max(more_entries - 2, 0), rows + more_rows
        check_extent(entries)
    check_extent(entries, rows)


def _as_written(entry: Value, is_dakota: bool) -> Value:
    """Undo what the writers do to keep text as text."""
    return unguarded(unquote(entry) if is_dakota else entry) if isinstance(entry, str) else entry


def _separator(lines: list[Line], is_dakota: bool) -> tuple[str, list[Line]]:
    """The separator, and the lines without the one that declares it."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1])):
        return declared[1], lines[1:]
    return BLANKS if is_dakota else _likeliest_separator(lines), lines


def _likeliest_separator(lines: Sequence[Line]) -> str:
    """The first separator to split the most lines cleanly, leaving no numbers stuck together."""
    sample = spread = [line[:2000] for _, line in lines[:: len(lines) // _SAMPLED_LINES + 1]]
    with_commas = [line.strip() for _, line in lines if "," in line]
    if len(with_commas) > 1 and all(re.fullmatch(r"0,\d+", line) for line in with_commas):
        return BLANKS  # one column with decimal commas

    if any("\t" in line for line in sample):  # a title with a number must not outvote the tabs
        sample = [line for line in sample if not _is_prose(line)] or sample

    def split(line: str, separator: str) -> list[str]:
        [(_, fields)] = _fields([(0, line)], separator)
        return [field.strip() for field in fields]

    def clean_count(separator: str) -> int:
        rows = [split(line, separator) for line in sample if separator in line + BLANKS]
        # "1 250" is one number only in a row that is as wide as most without splitting it.
        widths = Counter(len(fields) for fields in rows if not all(map(is_word, fields)))
        usual = max(widths, key=lambda width: (widths[width], width), default=0)
        may_group = separator != "," or _commas_separate(rows, usual)
        return sum(_is_clean(fields, may_group and len(fields) >= usual) for fields in rows)

    best = max(_SEPARATORS, key=clean_count)
    if not clean_count(best):  # a table of words
        return max(_SEPARATORS[:-1], key=lambda each: sum(each in line for line in spread))
    if best == "," and clean_count(BLANKS) == clean_count(",") and _has_blank_header(sample, split):
        return BLANKS
    return best


def _is_prose(line: str) -> bool:
    if "\t" in line:
        return all(is_word(entry := value_of(field)) or entry == "" for field in line.split("\t"))
    words = line.split()
    return len(words) > 1 and 2 * sum(is_word(value_of(word)) for word in words) >= len(words)


def _has_blank_header(sample: Sequence[str], split: Callable[[str, str], list[str]]) -> bool:
    """Whether "r1 5 0,25" is three entries: a line of words shows it, unless commas separate."""
    headers = [line for line in sample if "," not in line and not re.search(r"(^|\s)\d", line)]
    rows = [line for line in sample if "," in line]
    if any(re.search(r"\d\.\d{1,2}\b|\D,|,\D", line) for line in rows):
        return False
    widths = {len(split(line, BLANKS)) for line in rows}
    return any(widths == {len(split(line, BLANKS))} != {1} for line in headers)


def _commas_separate(rows: Sequence[Sequence[str]], width: int) -> bool:
    """Whether a header or decimal points show that the commas are not decimal."""
    return any(
        len(fields) == width and (all(map(is_word, fields)) or re.search("[.,]", "".join(fields)))
        for fields in rows
    )


def _is_clean(fields: Sequence[str], blanks_may_group: bool) -> bool:
    texts = [
        field
        for field in fields
        if isinstance(value_of(field.replace(",", ".")), str)
        and (mark_in(field) is None or (" " in field and not blanks_may_group))
    ]
    return len(texts) < len(fields) and not any(map(_UNSPLIT_NUMBERS.fullmatch, texts))


def _refuse_bare_thousands(lines: Sequence[Line]) -> None:
    """Unquoted, 1,250.5 is two entries. A header shows that it was meant for one."""
    if len(lines) < 3 or any('"' in line for _, line in lines[:_SAMPLED_LINES]):
        return
    names, rows = lines[0][1].split(","), lines[1:_SAMPLED_LINES]
    if len(names) < 2 or not all(is_word(value_of(name)) for name in names):
        return
    for _, line in rows:
        joinable = re.findall(r"(?<![\d.])\d{1,3}(?=,\d{3}(?:\.\d+)?(?:,|$))", line)
        surplus = line.count(",") + 1 - len(names)
        if not 0 <= surplus <= len(joinable):
            return
    # R leaves its row names without a name, and they count from 1.
    is_numbered = all(line.startswith(f"{k},") for k, (_, line) in enumerate(rows, 1))
    if not is_numbered and any(line.count(",") >= len(names) for _, line in rows):
        culprit = next(number for number, line in rows if line.count(",") >= len(names))
        raise InputError(
            f"line {culprit} has more entries than the header has names, as if commas marked "
            "thousands: write numbers like 1234.5, or put them in quotes"
        )


def _fields(lines: Sequence[Line], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == BLANKS:
        for number, line in lines:
            if '"' in line or (not line.isascii() and re.search(r"\S[ \t]+\S", line)):
                words = WORD.findall(line if '"' in line else line.rstrip("; \t"))
                yield number, [bare or quoted.replace('""', '"') for quoted, bare in words]
            else:
                yield number, line.rstrip("; \t").split()
        return
    reader = csv.reader(
        (line + "\n" for _, line in lines), delimiter=separator, skipinitialspace=True
    )
    start = 0
    try:
        for fields in reader:
            yield lines[start][0], fields
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {lines[start][0]} may have an unclosed quote: {error}") from None


def _rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    count = 0
    for number, fields in _fields(lines, separator):
        check_extent(count := count + len(fields))
        joined = "".join(fields)
        try:
            entries: list[Value] = list(map(value_of if "_" in joined else float, fields))
        except ValueError:
            entries = list(map(value_of, fields))
        yield Row(number, entries, "." not in joined and "," not in joined)
