"""Reads a comparison or a sweep of an earlier release, of which only the CSV files tell."""

import csv
import io
import math
from collections import defaultdict
from pathlib import Path

from layercast.errors import InputError
from layercast.files.text import read_text
from testbed.comparison.experiment import Experiment, Place, Plan, PointReply
from testbed.comparison.result import Result, what_it_sends
from testbed.report.setting import cell_facts, stored_scenario, title_of

_MAX_BYTES = 1_000_000_000
_NO_WARNINGS = "an earlier layercast made this folder, and kept no record of its warnings about the inputs"

_Row = dict[str, str]


def read_earlier(folder: Path) -> Experiment:
    is_sweep, scenario = not (folder / "compare.csv").exists(), stored_scenario(folder)
    if not (folder / (name := "sweep.csv" if is_sweep else "compare.csv")).exists():
        raise InputError(f"{folder} holds a stopped sweep of an earlier layercast: resume it with that one")
    users_db: defaultdict[str, list[float | None]] = defaultdict(list)

    def result(row: _Row) -> Result:
        scheme, floor_db = row["scheme"], row.get("floor_db")
        return Result(
            scheme,
            mean_psnr_db=float(row["mean_psnr_db"]),
            worst_psnr_db=float(row["worst_psnr_db"]),
            frozen_share=float(row["frozen_share"]),
            airtime_share=float(row["airtime_share"]),
            encoding=row["encoding"],
            users_db=users_db[scheme],
            p5_psnr_db=float(row.get("p5_psnr_db") or math.nan),
            jain_index=float(row.get("jain_index") or math.nan),
            what=what_it_sends(scheme, [row.get("video.codec", scenario.video.codec)]),
            floor_db=float(floor_db) if floor_db else None,
        )

    replies: dict[Place, PointReply] = {}
    try:
        for row in _rows(folder / "compare-users.csv"):
            own = users_db[row["scheme"]]
            own += [*[None] * min(int(row["user"]) - 1 - len(own), 10**6), float(row["mean_psnr_db"])]
        floors, rows = list(map(result, _rows(folder / "compare-floors.csv"))), _rows(folder / name)
        keys = list(rows[0])[: list(rows[0]).index("seed")] if is_sweep else []
        for row in rows:
            values, seed = tuple(row[key] for key in keys), int(row.get("seed", scenario.seed))
            place, error = Place(values, seed, repr((values, seed))), row.get("error") or None
            reply = replies.setdefault(place, PointReply([], error, floors=floors))
            reply.results.extend([] if error else [result(row)])
    except (KeyError, IndexError, TypeError, ValueError, csv.Error):
        raise InputError(f"{folder}: its CSV files are not as they were written; restore them") from None
    facts = {} if is_sweep else cell_facts(scenario)
    plan = Plan(
        is_sweep=is_sweep,
        title=title_of(scenario),
        keys=keys,
        points=list(replies),
        facts=facts,
        doubts=[_NO_WARNINGS],
    )
    return Experiment(plan, {place.key: reply for place, reply in replies.items()})


def _rows(path: Path) -> list[_Row]:
    text = read_text(path, what="the file", max_bytes=_MAX_BYTES) if path.exists() else ""
    return list(csv.DictReader(io.StringIO(text), restval=""))
