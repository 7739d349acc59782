"""points.jsonl: a line for each finished point of a sweep, under the key of everything that it depends on."""

import os
from collections.abc import Collection
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.saving import naming_write_faults, replace_file
from layercast.files.text import read_text
from testbed.comparison.result import Result

FILE = "points.jsonl"
VERSION = 1
_MAX_BYTES = 1_000_000_000
_INSTEAD = "choose another --out, or add --overwrite to start again"


class _Header(msgspec.Struct):
    version: int


class _Line(msgspec.Struct):
    key: str
    results: list[Result]


def read_journal(folder: Path, wanted: Collection[str]) -> dict[str, list[Result]]:
    """A sweep may go on, or grow. One that would drop a finished point is another sweep."""
    path = folder / FILE
    header, *lines = read_text(path, what="the file", max_bytes=_MAX_BYTES).split("\n")
    try:
        version = msgspec.json.decode(header, type=_Header).version
    except msgspec.DecodeError:
        raise InputError(f"{path} is not a sweep's record: {_INSTEAD}") from None
    if version != VERSION:
        raise InputError(f"{path} is of version {version}, not {VERSION}: {_INSTEAD}")
    done = {}
    for text in lines:
        try:
            line = msgspec.json.decode(text, type=_Line)
        except msgspec.DecodeError:
            continue  # cut by the interruption; its point runs again
        done[line.key] = line.results
    if others := sum(key not in wanted for key in done):
        raise InputError(
            f"{folder} holds another sweep: {others} of its {len(done)} points are of other values, files, "
            f"policies or versions. To go on with it, give the same again; or else {_INSTEAD}"
        )
    return done


def start_journal(folder: Path, done: dict[str, list[Result]]) -> None:
    lines = [_Header(VERSION), *(_Line(key, results) for key, results in done.items())]
    replace_file(folder / FILE, msgspec.json.Encoder().encode_lines(lines))


def add_to_journal(folder: Path, key: str, results: list[Result]) -> None:
    with naming_write_faults(folder / FILE), (folder / FILE).open("ab") as file:
        file.write(msgspec.json.encode(_Line(key, results)) + b"\n")
        file.flush()
        os.fsync(file.fileno())
