"""Numbers and lists in English, for the terminal and the pages alike."""

import re
from collections.abc import Iterable

_FILE_NAME = r"\S*\w\.[A-Za-z]"


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def some_of(things: Iterable[str], last_joint: str, most: int = 6) -> str:
    """The different ones, as in "a, b or c"."""
    *first, last = distinct = list(dict.fromkeys(things))
    if len(distinct) > most:
        first, last = first[: most - 1], f"{len(distinct) - most + 1:,} more"
    return f"{', '.join(first)} {last_joint} {last}" if first else last


def sentences(lines: Iterable[str]) -> list[str]:
    """From notes as the terminal gives them. A file's name at the start keeps its case."""
    return [
        f"{line[:1] if re.match(_FILE_NAME, line) else line[:1].upper()}{line[1:].removesuffix('.')}."
        for line in lines
    ]
