"""Rows and columns of text, as loggers and spreadsheets save them. Tables and logs are both read here."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from layercast.errors import InputError
from layercast.textfile import read_text

# In order of trust: a file with semicolons may have commas in its numbers, and any may have spaces.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_HEAD_ROWS = 200  # the separator and the header are looked for this far down
_COMMENT = re.compile(r'\s*"?(#(?!N/A)|%|//)')
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(e[-+]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECORATION = re.compile(r"^'|(?<=\d)[\s'’](?=\d{3}\b)|\s*dBm?$", re.IGNORECASE)
# The last is what Android reports for "unavailable".
_MISSING = {"", "-", "--", "–", "—", "?", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "2147483647"}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def plain(name: str) -> str:
    """A column's name without case, spaces or punctuation: "SINR (dB)" gives "sinrdb"."""
    return re.sub(r"[\W_]", "", name.lower().replace("µ", "u").replace("μ", "u"))


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages, such as "log drive.csv"
    separator: str  # in words
    header: list[str]  # empty if there is none
    rows: list[Row]

    def fault(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {cause}" if row else f"{self.name}: {cause}")

    def title(self, column: int) -> str:
        named = column < len(self.header) and self.header[column]
        return f"column '{named}'" if named else f"column {column + 1}"

    def numbers(self, column: int) -> list[float | None]:
        """A value for each row; None where it is missing."""
        cells = [row.cell(column) for row in self.rows]
        texts = {cell: _DECORATION.sub("", cell).replace("−", "-") for cell in dict.fromkeys(cells)}
        # 1,250 alone could be either; the column's other numbers tell, or else the rest of the file.
        mark = _decimal_mark(texts.values()) or self._usual_decimal_mark()
        other_mark = "." if mark == "," else ","
        values: dict[str, float | None] = {}
        for cell, text in texts.items():
            if text.lower() in _MISSING:
                values[cell] = None
            elif other_mark not in text and _NUMBER.fullmatch(text.replace(",", ".")):
                values[cell] = float(text.replace(",", "."))
            else:
                advice = f" with '{mark}' as its decimal mark and no thousands separator"
                cause = f"'{cell[:40]}' in {self.title(column)} is not a number"
                marked = re.fullmatch(r"[-+\d.,]+", text)
                raise self.fault(cause + advice if marked else cause, self.rows[cells.index(cell)])
        return [values[cell] for cell in cells]

    def _usual_decimal_mark(self) -> str:
        found = _decimal_mark(cell for row in self.rows[:_HEAD_ROWS] for cell in row.cells)
        return found or ("," if self.separator == "semicolons" else ".")


def read_sheet(path: Path, *, what: str, max_bytes: int, is_known: Callable[[str], bool]) -> Sheet:
    """`is_known` recognises a column's name, which tells the header from titles above it."""
    name = f"{what} {path}"
    lines = read_text(path, what=what, max_bytes=max_bytes).split("\n")
    separator = _find_separator(lines)
    rows = [row for row in _split(lines, separator, name) if any(row.cells)]
    header = _find_header(rows[:_HEAD_ROWS], is_known)
    rows = [row for row in rows if not _COMMENT.match(lines[row.line - 1])]
    if header:
        body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    else:
        body = rows[next((index for index, row in enumerate(rows) if _is_data(row)), len(rows)) :]
    sheet = Sheet(name, _SEPARATORS[separator], header.cells if header else [], body)
    if not body:
        raise sheet.fault("it has no rows of two or more values")
    width = len((header or body[0]).cells)
    for row in body:
        if any(row.cells[width:]):
            cause = f"{len(row.cells)} fields, where line {(header or body[0]).line} has {width}"
            raise sheet.fault(f"{cause}; a value that holds {sheet.separator} needs quotes", row)
        if separator == " " and len(row.cells) < width:  # a blank would shift the columns after it
            raise sheet.fault(f"{len(row.cells)} fields instead of {width}; write - for a missing value", row)
    return sheet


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
    return next((mark for mark in _SEPARATORS if sum(mark in line for line in sample) > len(sample) / 2), ",")


def _split(lines: list[str], separator: str, name: str) -> Iterator[Row]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    # A comment may be the header, as in "% time cellId".
    texts = (re.sub(r"^\s*(#(?!N/A)|%|//)+ *", "", line) + "\n" for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # Quotes may span lines, but one left open would swallow the rows after it.
            if any(re.search(rf"\n.*\d.*{re.escape(separator)}.*\n", cell) for cell in cells if "\n" in cell):
                raise csv.Error
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quote is never closed, or a field is far too long"
        ) from None


def _is_data(row: Row) -> bool:
    return sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row.cells) >= 2


def _find_header(rows: list[Row], is_known: Callable[[str], bool]) -> Row | None:
    """Of the rows of words above the data: the one with the most known names, and of equals the lowest."""
    best, most = None, 0
    for row in rows:
        if _is_data(row):
            if most:
                break
        elif sum(map(bool, row.cells)) >= 2 and not any(map(_NUMBER.fullmatch, row.cells)):
            known = sum(map(is_known, row.cells))
            if known > most or (most == 0 and not any(_is_data(r) for r in rows if r.line < row.line)):
                best, most = row, known
    return best
