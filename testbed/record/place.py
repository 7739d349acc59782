"""Where results go, without ever costing a user earlier ones."""

import shutil
import time
from collections.abc import Iterable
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
    if nearest == out and not overwrite and any(out.iterdir()):
        raise InputError(
            f"{out} is not empty: choose another --out, or add --overwrite to replace its results"
        )


def claim_folder(
    out: Path | None, *, overwrite: bool, ours: Iterable[str], inputs: Iterable[str] = ()
) -> Path:
    """`out`, or a new folder under runs/. Overwriting removes only what matches the patterns in `ours`."""
    with naming_write_faults(out or Path("runs")):
        if out is None:
            return _new_folder()
        check_folder(out, overwrite=overwrite)
        out.mkdir(parents=True, exist_ok=True)
        stale = [path for pattern in ours for path in out.glob(pattern)]
        needed = {Path(name).resolve() for name in inputs}
        if clash := next((path for path in stale if path.resolve() in needed), None):
            raise InputError(
                f"{clash} is an input of this run and would be overwritten: choose another --out"
            )
        for path in stale:
            path.unlink()
        return out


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
