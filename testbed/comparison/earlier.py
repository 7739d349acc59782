"""Reads a comparison or a sweep of an earlier release, of which only the CSV files tell."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from layercast.codec.interface import codec_named, codec_names
from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.scenario.types import Scenario
from sources.encoding.stream import is_stream
from testbed.comparison.experiment import Experiment, ExperimentPlan, Place, PointReply
from testbed.comparison.result import CHOSEN_LAYERS, MEASURES, RIVALS, Result
from testbed.report.setting import cell_facts, stored_scenario, title_of
from testbed.scenarios.delimited import parse_delimited, plain

_MAX_BYTES = 100_000_000
_NO_WARNINGS = "an earlier layercast made this folder, and kept no record of its warnings about the inputs"
_NUMBERS = (*MEASURES, "seed", "user", "floor_db")
_COLUMNS = {plain(name): name for name in (*_NUMBERS, "scheme", "encoding", "error")}
_VARIABLE = set(Scenario.__struct_fields__) - {"seed"}
_NEEDED = ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share")

_Row = dict[str, Any]


def read_earlier(folder: Path) -> Experiment:
    is_sweep, scenario = not (folder / "compare.csv").exists(), stored_scenario(folder)
    if not (path := folder / ("sweep.csv" if is_sweep else "compare.csv")).exists():
        raise InputError(f"{folder} holds a stopped sweep of an earlier layercast: resume it with that one")
    users_db: defaultdict[str, list[float | None]] = defaultdict(list)
    for row in _rows(folder / "compare-users.csv", "user", "mean_psnr_db"):
        own = users_db[row["scheme"]]
        own += [*[None] * min(int(row["user"]) - 1 - len(own), 10**6), row["mean_psnr_db"]]

    layers, is_imported = scenario.video.layers, scenario.video.reference is not None
    is_sent = is_imported or is_stream(folder / (scenario.video.source or ""))

    def result(row: _Row) -> Result:
        return Result(
            scheme := row["scheme"],
            **{name: row[name] for name in _NEEDED},
            encoding=(encoding := row.get("encoding", "")),
            users_db=users_db[scheme],
            p5_psnr_db=row.get("p5_psnr_db") or math.nan,
            jain_index=row.get("jain_index") or math.nan,
            codecs=[name for name in codec_names() if encoding.startswith(f"{codec_named(name).title}:")]
            or ["vp9"] * (not is_imported),
            is_given=scheme not in RIVALS
            and (is_sent or row.get("video.layers", layers) not in CHOSEN_LAYERS),
            floor_db=row.get("floor_db"),
        )

    floors = list(map(result, _rows(folder / "compare-floors.csv", "floor_db", *_NEEDED)))
    rows, replies = _rows(path, *_NEEDED, *["seed"] * is_sweep), dict[Place, PointReply]()
    keys = [name for name in rows[0] if name.partition(".")[0] in _VARIABLE and is_sweep]
    for row in rows:
        values, seed = tuple(row[key] for key in keys), int(row.get("seed") or scenario.seed * (not is_sweep))
        place, error = Place(values, seed, repr((values, seed))), row.get("error") or None
        reply = replies.setdefault(place, PointReply([], error, floors=floors))
        reply.results.extend([] if error else [result(row)])
    plan = ExperimentPlan(
        is_sweep=is_sweep,
        title=title_of(scenario),
        keys=keys,
        points=list(replies),
        facts={} if is_sweep else cell_facts(scenario),  # which would not be those that ran
        doubts=[_NO_WARNINGS],
    )
    return Experiment(plan, {place.key: reply for place, reply in replies.items()}).checked(path)


def _rows(path: Path, *needed: str) -> list[_Row]:
    """Each has a scheme and those numbers, unless it is of a point that failed."""
    if not path.exists():
        return []
    text = read_text(path, what="the file", max_bytes=_MAX_BYTES)
    table = parse_delimited(text, str(path), is_known=lambda name: plain(name) in _COLUMNS)
    rows: list[_Row] = [{} for _ in table.rows]
    for place, heading in enumerate(table.header):
        name = _COLUMNS.get(plain(heading), heading.lower())
        cells = table.numbers(place) if name in _NUMBERS else [row.cell(place) for row in table.rows]
        for row, cell in zip(rows, cells, strict=True):
            row[name] = cell
    for row, line in zip(rows, table.rows, strict=True):
        lacking = [name for name in ("scheme", *needed) if row.get(name) in (None, "", math.inf, -math.inf)]
        if lacking and not row.get("error"):
            raise table.fault(f"it has no {lacking[0]}; restore the file that layercast wrote", line)
    if not rows:
        raise table.fault("it has no rows; restore the file that layercast wrote")
    return rows
