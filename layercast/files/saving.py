"""Writing files, so that a fault is named and costs nothing that was there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from layercast.errors import RunError


@contextmanager
def naming_write_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the path's place: a reader or a crash never finds a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with naming_write_faults(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    with drafting(path) as draft:
        draft.write_bytes(content)
