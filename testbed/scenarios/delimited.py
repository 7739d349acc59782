"""Rows and columns of text, as loggers and spreadsheets save them. Tables and logs are both read here."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import msgspec

from layercast.errors import InputError

# In order of trust: a file with semicolons may have commas in its numbers, and any may have spaces.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
MAX_ROWS = 500_000
_HEAD_ROWS = 200  # the separator and the header are looked for this far down
# A spreadsheet starts its error values with # too, and fills a narrow column with them.
_COMMENT_MARK = r"(?!#[A-Z/0]+[!?]|#N/A|#{3,}[,;\t]\s*-?\d)(#|%|//)+"
_COMMENT = re.compile(rf'\s*"?{_COMMENT_MARK}')
_UNIT = re.compile(r"|[mun]?s|m?sec|(milli)?seconds|min|h|dbm?|lin|linear|[kmg](bps|bs|bits)")  # by plain()
_SUMMARY = re.compile(r"(grand)?total|sum|average|mean")
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(e[-+]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECORATION = re.compile(r"^'|(?<=\d)[\s'’](?=\d{3}\b)|\s*dBm?$", re.IGNORECASE)
# The last is what Android reports for "unavailable".
_MISSING = {"", "-", "--", "–", "—", "?", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "null", "nil", "none"}
_MISSING |= {"unknown", "undefined", "no data", "not available", "unavailable", "2147483647"}


class Row(msgspec.Struct, frozen=True, gc=False):  # of which there may be half a million
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def plain(name: str) -> str:
    """A column's name without case, spaces or punctuation: "SINR (dB)" gives "sinrdb"."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower().replace("μ", "u"))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@lru_cache(maxsize=8192)  # a few labels fill a whole column
def identity(cell: str) -> str:
    """A cell that names something. Spreadsheets and data frames may write user 7 as 7.0."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(cell.split()))


@dataclass(frozen=True)
class Delimited:
    name: str  # for messages, such as "log drive.csv"
    separator: str  # in words; "" if the rows were made from another form
    header: list[str]  # empty if there is none
    rows: list[Row]
    skipped: Counter[str] = field(default_factory=Counter)  # the file's other rows, by what they are
    strays: list[Row] = field(default_factory=list)  # and those that look like data, but have no place

    def fault(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {cause}" if row else f"{self.name}: {cause}")

    def title(self, column: int) -> str:
        named = column < len(self.header) and self.header[column]
        return f"column '{named}'" if named else f"column {column + 1}"

    def numbers(self, column: int, missing: Collection[str | float] | None = None) -> list[float | None]:
        """A value for each row; None where it is missing. `missing` is what else the user says means that."""
        absent = _MISSING | {_bare(str(mark)).lower() for mark in missing or ()}
        cells = [row.cell(column) for row in self.rows]
        texts = {cell: _bare(cell) for cell in dict.fromkeys(cells)}
        # 1,250 alone could be either; the column's other numbers tell, or else the rest of the file.
        mark = _decimal_mark(texts.values()) or self._usual_decimal_mark()
        other_mark = "." if mark == "," else ","
        values: dict[str, float | None] = {}
        for cell, text in texts.items():
            if text.lower() in absent:
                values[cell] = None
            elif other_mark not in text and _NUMBER.fullmatch(text.replace(",", ".")):
                number = float(text.replace(",", "."))
                values[cell] = None if number in (missing or ()) else number
            else:
                advice = f" with '{mark}' as its decimal mark and no thousands separator"
                cause = f"'{cell[:40]}' in {self.title(column)} is not a number"
                if not re.fullmatch(r"[-+]?[\d.,]+", text):
                    advice = (
                        "" if missing is None else f'; if it stands for no value, set missing = "{cell[:40]}"'
                    )
                raise self.fault(cause + advice, self.rows[cells.index(cell)])
        return [values[cell] for cell in cells]

    def _usual_decimal_mark(self) -> str:
        found = _decimal_mark(cell for row in self.rows[:_HEAD_ROWS] for cell in row.cells)
        return found or ("," if self.separator == "semicolons" else ".")


def parse_delimited(text: str, name: str, *, is_known: Callable[[str], bool]) -> Delimited:
    """`is_known` recognises a column's name, which tells the header from titles above it."""
    text = text.rstrip()
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows")
    lines = unicodedata.normalize("NFC", text).split("\n")
    separator = _find_separator(lines)
    comments = {number for number, line in enumerate(lines, start=1) if _COMMENT.match(line)}
    for number in comments:  # one may be the header, as in "% time cellId"
        lines[number - 1] = re.sub(rf"^\s*{_COMMENT_MARK} *", "", lines[number - 1])
    rows = [row for row in _split(lines, separator, name) if any(row.cells)]
    header = _find_header(rows[:_HEAD_ROWS], is_known)
    rows = [row for row in rows if row is not header]
    top = header.line if header else next((r.line for r in rows if r.line not in comments and _is_data(r)), 0)
    names = header.cells if header else []
    body, strays, skipped = [], [], Counter[str]()
    for row in rows:
        if row.line in comments:
            skipped["of comment"] += 1
        elif top and row.line < top and _is_data(row) and len(row.cells) == len(names):
            strays.append(row)
        elif not top or row.line < top or row.cells == names:
            skipped["of titles"] += 1
        else:
            body.append(row)
    if header and body and all(_UNIT.fullmatch(plain(cell)) for cell in body[0].cells):
        units = body.pop(0)
        names = [_with_unit(title, units.cell(column)) for column, title in enumerate(names)]
        skipped["of units"] += 1
    while body and _SUMMARY.fullmatch(plain(next(filter(None, body[-1].cells)))):
        body.pop()
        skipped["of totals"] += 1
    file = Delimited(name, _SEPARATORS[separator], names, body, skipped, strays)
    if not body:
        raise file.fault("it has no rows of two or more values")
    _check_widths(file, header or body[0])
    return file


def _with_unit(name: str, unit: str) -> str:
    return name if plain(name).endswith(plain(unit)) else f"{name} ({unit.strip('()[]')})"


def _check_widths(file: Delimited, first: Row) -> None:
    """A field too many or too few would shift the columns after it."""
    width = len(first.cells)
    advice = f"a value that holds {file.separator} needs quotes"
    for row in file.rows:
        if any(row.cells[width:]):
            raise file.fault(f"{len(row.cells)} fields, where line {first.line} has {width}; {advice}", row)
        if file.separator == "spaces" and len(row.cells) < width:
            cause = f"{len(row.cells)} fields, where line {first.line} has {width}"
            raise file.fault(f"{cause}; write - for a missing value, and names without spaces", row)
    widest = max(len(row.cells) for row in file.rows)
    if any(file.header[widest:]):
        raise file.fault(f"{width} names, but no row has more than {widest} fields; {advice}", first)


def _bare(cell: str) -> str:
    if _NUMBER.fullmatch(cell) and cell.isascii():  # the usual case, quickly
        return cell
    return _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-")


def _decimal_mark(cells: Iterable[str]) -> str | None:
    for cell in cells:
        if (number := _DECIMAL.fullmatch(cell)) and not _MAYBE_THOUSANDS.fullmatch(cell):
            return number[1]
    return None


def _find_separator(lines: list[str]) -> str:
    sample = [
        re.sub(r'"[^"]*"', "x", line).strip()
        for line in lines[:_HEAD_ROWS]
        if re.search(r"\d", line) and not _COMMENT.match(line)
    ]
    common = [mark for mark in _SEPARATORS if sum(mark in line for line in sample) > len(sample) / 2]
    # A cell may hold a list, as of neighbouring cells. Then only the commas agree with the header.
    commas = lines[0].count(",")
    if (
        commas >= 2
        and common
        and common[0] not in lines[0]
        and {line.count(",") for line in sample} == {commas}
    ):
        return ","
    return common[0] if common else ","


def _split(lines: list[str], separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # Quotes may span lines, but one left open would swallow the rows after it.
            if reader.line_num > line and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            yield Row(line, list(map(str.strip, cells)))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quote is never closed, or a field is far too long"
        ) from None


def _holds_rows(cell: str, separator: str) -> bool:
    return any(separator in line and re.search(r"\d", line) for line in cell.split("\n")[1:])


def _is_data(row: Row) -> bool:
    numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row.cells)
    missing = sum(map(is_missing, row.cells))
    return numbers >= 2 or (numbers == 1 and missing == len(row.cells) - 1 > 0)


def _names_columns(row: Row, below: Row, is_known: Callable[[str], bool]) -> bool:
    """Names such as "20 MHz" start as numbers do. But words among data, as in "snr 5dB", come again below."""
    return sum(map(is_known, row.cells)) >= 2 and not any(map(is_known, below.cells))


def _find_header(rows: list[Row], is_known: Callable[[str], bool]) -> Row | None:
    """Of the rows of words above the data: the one with the most known names, and of equals the lowest."""
    best, most = None, 0
    for row, below in zip(rows, [*rows[1:], *rows[-1:]], strict=True):
        if _is_data(row) and (most or not _names_columns(row, below, is_known)):
            if most:
                break
        elif sum(map(bool, row.cells)) >= 2 and not any(map(_NUMBER.fullmatch, row.cells)):
            known = sum(map(is_known, row.cells))
            if known > most or (most == 0 and not any(_is_data(r) for r in rows if r.line < row.line)):
                best, most = row, known
    return best
