"""Workbooks (.xlsx, .xlsb, .xls and .ods), each sheet as the text that a spreadsheet would save.

calamine reads them in a process of its own, since it takes memory for every cell between a sheet's corners,
and aborts if there is too little.
"""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from layercast.errors import InputError

_XML_FOR_EACH_BYTE = 10  # of the same table as text
_MEMORY_BYTES = 1_500_000_000
_LONGEST_S = 60
_TOO_LARGE = 3  # an exit code


def sheets_as_text(data: bytes, name: str, max_bytes: int) -> dict[str, str]:
    """By their names, the hidden ones last."""
    too_large = InputError(
        f"{name}, once unpacked, is larger than the limit of {max_bytes / 1e6:.3g} MB as text"
    )
    with (
        suppress(zipfile.BadZipFile, NotImplementedError, ValueError),
        zipfile.ZipFile(io.BytesIO(data)) as packed,
    ):
        if sum(part.file_size for part in packed.infolist()) > _XML_FOR_EACH_BYTE * max_bytes:
            raise too_large
    command = [sys.executable, "-P", "-m", __name__, str(max_bytes)]
    with suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, input=data, capture_output=True, timeout=_LONGEST_S, check=False)
        if done.returncode == 0:
            return dict(json.loads(done.stdout))
        if done.returncode == _TOO_LARGE or re.search(rb"alloc|limit exceeded|MemoryError", done.stderr):
            raise too_large
    raise InputError(f"{name} is an archive, or a workbook that is damaged or has a password; save it as CSV")


def _sheets(data: bytes, max_bytes: int) -> dict[str, str]:
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for about in sorted(book.sheets_metadata, key=lambda about: about.visible != SheetVisibleEnum.Visible):
        sheet, text = book.get_sheet_by_name(about.name), io.StringIO()
        if not sheet.start:
            continue
        if sheet.total_height * (sheet.total_width + 1) > max_bytes:
            sys.exit(_TOO_LARGE)
        rows = sheet.to_python(skip_empty_area=False)  # so that rows and columns keep their numbers
        timed = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, datetime)}
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for row in rows:
            writer.writerow(_as_text(cell, column in timed) for column, cell in enumerate(row))
            if text.tell() > max_bytes:
                sys.exit(_TOO_LARGE)
        sheets[about.name], max_bytes = text.getvalue(), max_bytes - text.tell()
    return sheets


def _as_text(cell: object, among_times: bool) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()}s"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, date) and among_times:  # calamine gives midnight as a date
        return f"{cell}T00:00:00"
    return " ".join(str(cell).split())


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    json.dump(_sheets(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout)
