"""How a folder names files outside it, such as a run's video, so that either may be moved.

The names are relative, for when the two move together. For when they do not, whereabouts.json says where each
file was and how to know it again, so that another file of the same name is not taken for it.
"""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.saving import replace_file
from layercast.files.text import read_text

FILE = "whereabouts.json"
_MAX_BYTES = 1_000_000
_SAMPLED_BYTES = 1 << 20  # at each end of a file, so that a long film costs no wait


class _Sighting(msgspec.Struct):
    path: str
    fingerprint: str


def relative_name(path: str | Path, folder: Path) -> str:
    """With forward slashes, which every system reads."""
    name = Path(path).resolve()
    with suppress(ValueError):  # on Windows: they are on different drives
        name = Path(os.path.relpath(name, folder.resolve()))
    misread = not name.is_absolute() and re.match(r"[~-]|[^/]*:", name.as_posix())  # as ~user, - or sample:
    return f"./{name.as_posix()}" if misread else name.as_posix()


def anchored(name: str, folder: Path) -> str:
    """The absolute path of a name that was written in the folder."""
    # Files written on Windows use backslashes. os.path leaves an unknown ~user alone, where Path raises.
    found = folder / os.path.expanduser(name)  # noqa: PTH111
    return os.path.realpath(found if os.path.lexists(found) else str(found).replace("\\", "/"))


def note_locations(paths: Iterable[str], folder: Path) -> None:
    sightings = {
        relative_name(path, folder): _Sighting(os.path.realpath(path), fingerprint)
        for path in paths
        if not Path(path).resolve().is_relative_to(folder.resolve()) and (fingerprint := _fingerprint(path))
    }
    if sightings or (folder / FILE).exists():
        replace_file(folder / FILE, msgspec.json.format(msgspec.json.encode(sightings)) + b"\n")


def find(name: str, folder: Path, *, may_be_edited: bool = False) -> str:
    """As `anchored`, unless the file that was noted is now in the folder, beside it, or where it was."""
    named = anchored(name, folder)
    seen = _sightings(folder).get(name)
    if seen is None or ((may_be_edited or named == seen.path) and _fingerprint(named)):
        return named
    base = Path(name).name
    for place in (named, anchored(f"./{base}", folder), anchored(f"../{base}", folder), seen.path):
        if _fingerprint(place) == seen.fingerprint:
            return place
    return named


def _sightings(folder: Path) -> dict[str, _Sighting]:
    with suppress(InputError, OSError, msgspec.DecodeError):  # without it, the names still hold
        if (folder / FILE).is_file():
            text = read_text(folder / FILE, what="the file", max_bytes=_MAX_BYTES)
            return msgspec.json.decode(text, type=dict[str, _Sighting])
    return {}


def _fingerprint(name: str) -> str | None:
    """None if there is no such file. Numbered images, or their folder, go by the first."""
    with suppress(OSError, ValueError):
        path = Path(name)
        if not path.is_file():
            numbered = re.sub(r"%\d*d", "*", glob.escape(path.name))
            files = path.glob("[!.]*") if path.is_dir() else path.parent.glob(numbered)
            path = min(filter(Path.is_file, files))
        with path.open("rb") as file:
            start, size = file.read(_SAMPLED_BYTES), file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _SAMPLED_BYTES))
            return f"{size}-{hashlib.sha256(start + file.read()).hexdigest()[:32]}"
    return None
