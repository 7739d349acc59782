"""Where results go, without ever costing a user earlier ones."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from layercast.errors import InputError, RunError
from layercast.files.saving import naming_write_faults


def check_folder(out: Path | None, *, overwrite: bool) -> None:
    """Refuses at once what `claim_folder` would refuse after the encoding."""
    if out is None:
        return
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"--out needs a folder, and {nearest} is a file")
    if nearest == out:
        with locked(out):
            pass
    if nearest == out and not overwrite and any(out.iterdir()):
        raise InputError(
            f"{out} is not empty: choose another --out, or add --overwrite to replace its results"
        )


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Against other commands that would write there. The lock goes with this process, however that ends."""
    with ExitStack() as stack:
        try:
            if sys.platform == "win32":
                stack.callback(os.close, os.open(folder / ".in-use", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
            else:
                import fcntl

                stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, FileExistsError):
            raise InputError(
                f"{folder} is in use by another command: wait for that to end, or choose another --out"
            ) from None
        except OSError:  # some network file systems have no locks
            pass
        yield folder


@contextmanager
def claim_folder(
    out: Path | None, *, overwrite: bool, ours: Iterable[str], inputs: Iterable[str] = ()
) -> Iterator[Path]:
    """`out`, or a new folder under runs/. Overwriting removes only what matches the patterns in `ours`."""
    check_folder(out, overwrite=overwrite)
    with naming_write_faults(out or Path("runs")):
        out = out or _new_folder()
        out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        stale = [path for pattern in ours for path in out.glob(pattern)]
        needed = {Path(name).resolve() for name in inputs}
        if clash := next((path for path in stale if path.resolve() in needed), None):
            raise InputError(
                f"{clash} is an input of this run and would be overwritten: choose another --out"
            )
        for path in stale:
            with naming_write_faults(path):
                path.unlink()
        yield out


def check_room(folder: Path, needed_bytes: int, what: str) -> None:
    free_bytes = shutil.disk_usage(folder).free
    if needed_bytes > free_bytes:
        raise RunError(
            f"{what} needs {needed_bytes / 1e6:,.0f} MB, and {folder} has {free_bytes / 1e6:,.0f} MB free"
        )


def _new_folder() -> Path:
    stamp = time.strftime("%Y-%m-%d_%H-%M-%S")
    for attempt in count(1):
        folder = Path("runs") / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        folder.parent.mkdir(exist_ok=True)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError("count() never ends")
