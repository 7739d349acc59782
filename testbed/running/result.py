"""What `testbed.run` returns. It holds its own copy of the results, whatever becomes of their folder."""

import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from testbed.report.markup import PAGE, tag
from testbed.report.rows import NUMBER, WORD, column_names, read_rows

Row = dict[str, Any]

_SHOWN = ("frames", "mean_psnr_db", "worst_psnr_db", "frozen_share", "warnings")


class RunResult:
    """`summary` is summary.json, and `notes` is what the command would have said along the way."""

    def __init__(self, folder: Path, notes: Iterable[str]) -> None:
        self.summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
        self.notes = list(notes)
        if (every := self.summary["frames_csv_every"]) > 1:
            self.notes.append(
                f"frames holds one user in {every}, and the worst; all_frames=True keeps them all"
            )
        # A report takes longer than a short run. If there is none yet, keep all that it is made from.
        names = ["frames.csv", "slots.csv", PAGE]
        if not (folder / PAGE).exists():
            names = [str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
        self._files = {name: (folder / name).read_bytes() for name in names}

    @cached_property
    def frames(self) -> list[Row]:
        """The rows of frames.csv."""
        return self._rows("frames.csv")

    @cached_property
    def slots(self) -> list[Row]:
        """The rows of slots.csv."""
        return self._rows("slots.csv")

    def __repr__(self) -> str:
        return f"<RunResult {' '.join(f'{name}={self.summary[name]!r}' for name in _SHOWN)}>"

    def _repr_html_(self) -> str:
        """For notebooks. In a frame, the page's style and the notebook's leave each other alone."""
        if PAGE not in self._files:
            self._files[PAGE] = _report(self._files)
        style = "width: 100%; height: 48rem; border: 0; resize: vertical"
        return tag("iframe", srcdoc=self._files[PAGE].decode(), title="The run's report", style=style).html

    def _rows(self, name: str) -> list[Row]:
        path, content = Path(name), self._files[name]
        columns = {column: WORD if column == "why" else NUMBER for column in column_names(path, content)}
        kinds: Any = [
            bytes.decode if c == "why" else float if c.endswith(("_db", "_us")) else int for c in columns
        ]
        rows = (row for block in read_rows(path, columns, content) for row in block.tolist())
        return [{c: kind(cell) for c, kind, cell in zip(columns, kinds, row, strict=True)} for row in rows]


def _report(files: dict[str, bytes]) -> bytes:
    from testbed.report.page import write_report  # its plots are slow to import

    with TemporaryDirectory(prefix="layercast-", ignore_cleanup_errors=True) as scratch:
        for name, content in files.items():
            Path(scratch, name).parent.mkdir(exist_ok=True)
            Path(scratch, name).write_bytes(content)
        write_report(Path(scratch))
        return Path(scratch, PAGE).read_bytes()
