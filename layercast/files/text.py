"""The one place where users' text files become text, however they were saved."""

import codecs
import gzip
import io
import re
import zlib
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
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")  # colours and the like, in a copy of a console
_MOST_ACCENTS_IN_A_ROW = 3  # in a Western language; other scripts have whole words of such bytes
_GZIP_MARK = b"\x1f\x8b"
WORKBOOK = "a workbook or an archive"
_BINARY_KINDS = {  # by how they begin
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": WORKBOOK,
    rb"\x1f\x8b": "packed with gzip",
    rb"BZh\d1AY": "packed with bzip2",
    rb"\xfd7zXZ": "packed with xz",
    rb"\x28\xb5\x2f\xfd": "packed with zstd",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive",
    rb".{257}ustar[\x00 ][0 ]": "a tar archive",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1": "a packet capture (pcap)",
    rb"\n\r\r\n.{4}(M<\+\x1a|\x1a\+<M)": "a packet capture (pcapng)",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"PAR1\x15": "a Parquet table",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05][\x95c\]}(]": "a Python pickle",
    rb"[\x0c\x0e].{7}\.FIT": "a FIT recording",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x00...ftyp|\x1a\x45\xdf\xa3|DKIF\x00|YUV4MPEG2 ": "a video",
}


def read_text(path: str | Path, *, what: str, max_bytes: int) -> str:
    """`what` names the file's kind in messages, such as "scenario"."""
    name = f"{what} {path}"
    return as_text(read_bytes(Path(path), name, max_bytes), name)


def as_text(data: bytes, name: str) -> str:
    """With "\\n" line ends. UTF-8, UTF-16, UTF-32 and Windows-1252 are recognised."""
    if kind := binary_kind(data):
        raise InputError(f"{name} is {kind}, not text; save it as plain text")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        if error.encoding == "cp1252" and re.search(rb"[\x00-\x08]", data):
            raise InputError(f"{name} is not a text file, but binary data of an unknown kind") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not text in a known encoding; save it as UTF-8") from None
    # Joined files have marks in the middle; old Windows tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = _TERMINAL_CODE.sub("", text)
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name} is not a text file: line {line} holds the control character {control[0]!r}")
    return text


def binary_kind(head: bytes) -> str | None:
    """What a file that begins so is, in words, if it is a known kind other than text."""
    return next((kind for mark, kind in _BINARY_KINDS.items() if re.match(mark, head, re.DOTALL)), None)


def read_bytes(path: Path, name: str, max_bytes: int) -> bytes:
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


def without_gzip(data: bytes, name: str, max_bytes: int) -> bytes:
    if not data.startswith(_GZIP_MARK):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is packed with gzip, but is damaged or cut short") from None
    if len(unpacked) > max_bytes:
        raise InputError(f"{name}, once unpacked, is larger than the limit of {max_bytes / 1e6:.3g} MB")
    return unpacked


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
