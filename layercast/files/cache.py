"""Work kept on disk under a key made from everything it depends on, so that no entry is ever stale.

Entries appear by an atomic rename and never change, so threads and processes need no common lock: at worst
two of them do the same work. An entry's modification time is the time of its last use.
"""

import hashlib
import math
import os
import threading
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from layercast.errors import InputError, RunError

DEFAULT_LIMIT_GB = 10.0
_ENTRY, _DRAFT = ".entry", ".draft"  # no other file is ever deleted, whatever folder the user names
_ABANDONED_AFTER_S = 3600

_lock = threading.Lock()
_in_use: set[str] = set()
_bytes_until_trim: dict[tuple[Path, int], int] = {}  # by folder and limit


def cache_folder() -> Path:
    """Where the entries are."""
    chosen = os.environ.get("LAYERCAST_CACHE")
    root = Path(chosen).expanduser() if chosen else user_cache_path("layercast", appauthor=False)
    return root / "v1"


def limit_bytes() -> int:
    """How large the cache may grow."""
    text = os.environ.get("LAYERCAST_CACHE_GB") or str(DEFAULT_LIMIT_GB)
    with suppress(ValueError):
        if 0 < (limit := float(text) * 1e9) < math.inf:
            return round(limit)
    raise InputError(f"LAYERCAST_CACHE_GB must be a number of gigabytes above 0, such as 10, not '{text}'")


def cache_key(*parts: object) -> str:
    """A key for the parts. Their `repr` must show their whole value, and be the same in every process."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def read_entry(key: str) -> bytes | None:
    """The bytes kept under the key, unless they are missing or damaged."""
    path = _claim(key)
    with suppress(OSError):  # a read-only cache is still worth reading
        os.utime(path)
    with suppress(OSError):
        kept = path.read_bytes()
        if kept[:4] == _checksum(key, kept[4:]):
            return kept[4:]
    return None


def write_entry(key: str, data: bytes) -> None:
    folder = cache_folder()
    draft = folder / (uuid.uuid4().hex + _DRAFT)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, data) + data)
        with suppress(PermissionError):  # on Windows: another process is reading the same entry
            draft.replace(_claim(key))
        _count_growth(len(data))
    except OSError as error:
        raise RunError(
            f"cannot write to the cache in {folder.parent}: {error.strerror}; "
            "make room there, or set LAYERCAST_CACHE to another folder"
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _checksum(key: str, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(key.encode())).to_bytes(4)


def _claim(key: str) -> Path:
    """The path of an entry, which this process will from now on not delete."""
    name = key + _ENTRY
    with _lock:
        _in_use.add(name)
    return cache_folder() / name


def _count_growth(size: int) -> None:
    """Trim now and then: listing the folder for each small entry would cost more than the entry saves."""
    folder, limit = cache_folder(), limit_bytes()
    with _lock:
        allowance = _bytes_until_trim.get((folder, limit), 0) - size
        if allowance < 0:
            allowance = limit // 20
            _trim(folder, limit - allowance)
        _bytes_until_trim[folder, limit] = allowance


def _trim(folder: Path, target_bytes: int) -> None:
    """Delete drafts that killed processes left, then the least recently used entries."""
    entries = []
    for path in folder.iterdir():
        with suppress(OSError):  # another process may be trimming too
            status = path.stat()
            if path.suffix == _ENTRY:
                entries.append((status.st_mtime_ns, status.st_size, path.name))
            elif path.suffix == _DRAFT and status.st_mtime < time.time() - _ABANDONED_AFTER_S:
                path.unlink()
    excess = sum(size for _, size, _ in entries) - target_bytes
    for _, size, name in sorted(entries):
        if excess > 0 and name not in _in_use:
            with suppress(OSError):
                (folder / name).unlink(missing_ok=True)
                excess -= size
