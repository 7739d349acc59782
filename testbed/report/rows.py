"""Reads one of a run folder's CSV files a block at a time, also after a spreadsheet has saved it.

These files can be far larger than memory, and hold nothing but ASCII. So dropping every other byte undoes
any encoding and any byte-order mark, and no block ever ends inside a character.
"""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layercast.errors import InputError

Rows = NDArray[np.void]

# What a column holds. WORD and MAYBE may be blank; a blank MAYBE is NaN.
WHOLE, NUMBER, MAYBE, WORD = "whole", "number", "maybe", "word"

_BLOCK_BYTES = 1 << 19
_DROPPED = bytes([0, 0x1A, *range(0x80, 0x100)])
_SEPARATORS = "\t;|,"
_QUOTED_DECIMAL_COMMA = re.compile(r'"(\d+),(\d+)"')


def column_names(path: Path, content: bytes | None = None) -> list[str]:
    return _find_header(path, _texts(path, content))[0]


def read_rows(path: Path, columns: Mapping[str, str], content: bytes | None = None) -> Iterator[Rows]:
    """Lines with no number in the first of the columns are passed over, and so is a last line that was cut.

    The caller knows how many rows there should be, and must check that. `content` is a copy of the file.
    """
    texts = _texts(path, content)
    names, separator, rest = _find_header(path, texts)
    if absent := [name for name in columns if name not in names]:
        raise InputError(f"{path} has no column '{absent[0]}'; restore the file that the run wrote")
    places = [names.index(name) for name in columns]
    parse = partial(_parse, separator=separator, columns=columns, places=places)
    while True:
        text, _, rest = rest.rpartition("\n")
        if lines := _data_lines(text, separator, places[0]):
            try:
                rows = parse(lines)
            except ValueError:
                raise _first_fault(path, lines, parse) from None
            yield rows
        if len(rest) > _BLOCK_BYTES or (more := next(texts, None)) is None:
            break
        rest += more
    with suppress(ValueError):
        if lines := _data_lines(rest, separator, places[0]):
            yield parse(lines)


def _texts(path: Path, content: bytes | None) -> Iterator[str]:
    try:
        with path.open("rb") if content is None else io.BytesIO(content) as file:
            while block := file.read(_BLOCK_BYTES):
                yield block.translate(None, _DROPPED).decode().lower().replace("\r", "\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _find_header(path: Path, texts: Iterator[str]) -> tuple[list[str], str, str]:
    """The names, their separator, and the text after them. Each of our files counts frames or periods."""
    head = next(texts, "")
    for line in re.finditer(r"^.*(frame|period).*$", head, re.MULTILINE):
        separator = max(_SEPARATORS, key=line[0].count)
        names = [re.sub(r"[\s-]+", "_", name.strip("\"'# \t")) for name in line[0].split(separator)]
        if {"frame", "first_frame", "period"} & set(names):
            return names, separator, head[line.end() :]
    raise InputError(f"{path} has no row of column names; it must be the CSV file that the run wrote")


def _data_lines(text: str, separator: str, place: int) -> list[str]:
    text = _QUOTED_DECIMAL_COMMA.sub(r"\1.\2", text) if separator == "," else text.replace(",", ".")
    for decoration in "\"' ":
        text = text.replace(decoration, "")
    lines = re.findall(rf"^(?:[^{separator}\n]*[{separator}]){{{place}}}\d.*", text, re.MULTILINE)
    return [line + separator for line in lines]  # some programs drop a blank last cell


def _parse(lines: list[str], *, separator: str, columns: Mapping[str, str], places: list[int]) -> Rows:
    kinds = list(columns.values())
    converters: Any = {
        place: lambda cell: float(cell or "nan")
        for place, kind in zip(places, kinds, strict=True)
        if kind == MAYBE
    }
    dtype = [(name, "S12" if kind == WORD else "f8") for name, kind in columns.items()]
    rows: Rows = np.loadtxt(
        lines, dtype, delimiter=separator, usecols=places, converters=converters, comments=None, ndmin=1
    )
    for name, kind in columns.items():
        if kind in (WHOLE, NUMBER) and not ((rows[name] >= 0) & (rows[name] < 2**53)).all():
            raise ValueError(name)
        if kind == WHOLE and (rows[name] % 1).any():
            raise ValueError(name)
    return rows


def _first_fault(path: Path, lines: list[str], parse: "partial[Rows]") -> InputError:
    for line in lines:
        try:
            parse([line])
        except ValueError:
            break
    return InputError(
        f"{path}: the row '{line[:-1][:80]}' lacks a value, or has one that is not a plain number; "
        "restore the file that the run wrote"
    )
