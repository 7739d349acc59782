"""The one place where users' text files become text, however they were saved."""

import codecs
import re
from pathlib import Path

from layercast.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: str | Path, *, what: str, max_bytes: int) -> str:
    """The file's text, with "\\n" line ends. `what` names its kind in messages, such as "scenario".

    UTF-8, UTF-16 and UTF-32 are recognised; anything else is taken as Windows-1252.
    """
    name = f"{what} {path}"
    data = _read_bytes(Path(path), name, max_bytes)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{name} is a workbook or an archive, not text; save it as plain text")
    try:
        text = _decode(data)
    except UnicodeError:
        raise InputError(f"{name} is not text in a known encoding; save it as UTF-8") from None
    # Joined files have marks in the middle; old Windows tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"{name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, name: str, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder, not a file")
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)  # a pipe has no size to ask for
    except FileNotFoundError:
        raise InputError(f"{name} does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{name} is larger than the limit of {max_bytes / 1e6:.3g} MB")
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark: the Latin letters and digits have a zero in every other byte.
    head = data[:4096].rstrip(b"\x00")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
