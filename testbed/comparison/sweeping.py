"""A sweep, from its keys to its folder: a comparison at each point, wherever there are cores."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from layercast.errors import RunError
from testbed.comparison import journal
from testbed.comparison.cluster import Cluster
from testbed.comparison.findings import sweep_findings
from testbed.comparison.folder import claim, write_rows
from testbed.comparison.grid import SweepPoint, as_number, describe, points_of
from testbed.comparison.intervals import Setting, Values, summarise
from testbed.comparison.job import PointReply
from testbed.comparison.local import run_locally
from testbed.comparison.once import Comparison, ComparisonRequest
from testbed.comparison.result import Result, Row, failed_row, or_blank, row_of, video_rows
from testbed.comparison.schemes import policies_to_compare, schemes_to_compare
from testbed.comparison.tables import settings_table, videos_table
from testbed.record.place import check_folder, locked
from testbed.record.terminal import Terminal


def run_sweep(
    request: ComparisonRequest,
    vary: Mapping[str, Sequence[str]],
    seeds: int,
    address: str | None,
    terminal: Terminal,
) -> Comparison:
    scenario, out, keys = request.scenario, request.out, list(vary)
    resumes = out is not None and not request.overwrite and (out / journal.FILE).is_file()
    if not resumes:
        check_folder(out, overwrite=request.overwrite)
    policies = policies_to_compare(scenario, request.policies)
    points = points_of(
        scenario, policies, schemes_to_compare(policies, request.schemes), vary, seeds, terminal.progress
    )
    for doubt in _doubts(points):
        terminal.say(f"warning: {doubt}")
    distinct = {point.job.key(): point for point in points}
    done = journal.read_journal(out, distinct) if out is not None and resumes else {}
    replies = {key: PointReply(results) for key, results in done.items()}
    waiting = [key for key in distinct if key not in done]

    with ExitStack() as stack:
        run = (
            run_locally
            if address is None
            else stack.enter_context(closing(Cluster(address, terminal.say))).run
        )
        folder = None
        if request.keep:
            claiming = locked(out) if out and resumes else claim(out, scenario, overwrite=request.overwrite)
            folder = stack.enter_context(claiming)
            journal.start_journal(folder, done)
            terminal.say(
                f"resuming: {len(done):,} of {len(distinct):,} points are done"
                if resumes
                else f"if this sweep is stopped, the same one with --out {folder} resumes it"
            )
        terminal.progress("sweeping", len(replies), len(distinct))
        for place, reply in stack.enter_context(closing(run([distinct[key].job for key in waiting]))):
            replies[key := waiting[place]] = reply
            if reply.error is not None:
                terminal.say(f"warning: {_failure(keys, distinct[key], reply)}")
            elif folder is not None:
                journal.add_to_journal(folder, key, reply.results)
            terminal.progress("sweeping", len(replies), len(distinct))
        return _conclude(request, keys, [(point, replies[point.job.key()]) for point in points], folder)


def _doubts(points: Iterable[SweepPoint]) -> list[str]:
    return list(dict.fromkeys(doubt for point in points for doubt in point.doubts))


def _conclude(
    request: ComparisonRequest,
    keys: list[str],
    outcomes: list[tuple[SweepPoint, PointReply]],
    folder: Path | None,
) -> Comparison:
    rows: list[Row] = []
    by_video: list[Row] = []
    by_values: defaultdict[Values, list[list[Result]]] = defaultdict(list)
    for point, reply in outcomes:
        if reply.error is None:
            by_values[point.values].append(reply.results)
            found = [row_of(result, reply.results, error=None) for result in reply.results]
        else:
            found = [failed_row(reply.error)]
        rows += [{**_place(keys, point.values), "seed": point.seed, **row} for row in found]
        by_video += [
            {**_place(keys, point.values), "seed": point.seed, **row} for row in video_rows(reply.results)
        ]
    failures = [_failure(keys, point, reply) for point, reply in outcomes if reply.error is not None]
    if not by_values:
        raise RunError(f"no point of the sweep succeeded; {failures[0]}")
    settings = summarise(by_values)
    findings = sweep_findings(keys, settings)
    if folder is not None:
        from testbed.comparison.pages import write_sweep  # its plots are slow to import

        write_rows(folder / "sweep.csv", rows)
        write_rows(folder / "sweep-videos.csv", by_video)
        write_rows(folder / "sweep-means.csv", [row for setting in settings for row in _means(keys, setting)])
        doubts = _doubts(point for point, _ in outcomes)
        write_sweep(folder, request.scenario, keys, settings, findings, failures, doubts)
    return Comparison(
        rows, settings_table(keys, settings), findings, folder, videos_table(keys, settings), failures
    )


def _means(keys: list[str], setting: Setting) -> list[Row]:
    rows = []
    for scheme, estimates in setting.estimates.items():
        row: Row = {**_place(keys, setting.values), "scheme": scheme, "seeds": setting.seeds}
        for name, (mean, margin) in estimates.items():
            row |= {name: or_blank(mean), f"{name}_ci95": or_blank(margin)}
        rows.append(row)
    return rows


def _place(keys: list[str], values: Values) -> Row:
    return dict(zip(keys, map(as_number, values), strict=True))


def _failure(keys: list[str], point: SweepPoint, reply: PointReply) -> str:
    return f"the point {describe([*keys, 'seed'], [*point.values, str(point.seed)])} failed: {reply.error}"
