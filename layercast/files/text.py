"""The one place where users' text files become text, however they were saved."""

import codecs
import re
from contextlib import suppress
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
_MOST_ACCENTS_IN_A_ROW = 3  # in a Western language; other scripts have whole words of such bytes
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: str | Path, *, what: str, max_bytes: int) -> str:
    """The file's text, with "\\n" line ends. `what` names its kind in messages, such as "scenario".

    UTF-8, UTF-16, UTF-32 and Windows-1252 are recognised.
    """
    name = f"{what} {path}"
    data = _read_bytes(Path(path), name, max_bytes)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{name} is a workbook or an archive, not text; save it as plain text")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not text in a known encoding; save it as UTF-8") from None
    # Joined files have marks in the middle; old Windows tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds the control character {control[0]!r}")
    return text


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
        return "".join(_decode_run(run) for run in re.finditer(rb"[\x00-\x7f]+|[\x80-\xff]+", data))


def _decode_run(run: re.Match[bytes]) -> str:
    """Each run of bytes on its own, since a file edited by two programs may hold two encodings."""
    with suppress(UnicodeDecodeError):
        return run[0].decode("utf-8")
    if len(run[0].replace(b"\xa0", b"")) <= _MOST_ACCENTS_IN_A_ROW:
        with suppress(UnicodeDecodeError):
            return run[0].decode("cp1252")
    raise UnicodeDecodeError("cp1252", run.string, run.start(), run.end(), "another code page")
