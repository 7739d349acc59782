"""The rows of an experiment's CSV files."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations

from msgspec.structs import asdict

from testbed.comparison.experiment import Experiment, PointReply
from testbed.comparison.intervals import CONTESTED, Estimate
from testbed.comparison.keys import Values, as_number
from testbed.comparison.result import MEASURES, Row, failed_row, or_blank, row_of

TABLES = (
    *(f"compare{part}.csv" for part in ("", "-floors", "-users", "-videos")),
    *(f"sweep{part}.csv" for part in ("", "-means", "-differences", "-users", "-videos")),
)


def tables_of(experiment: Experiment) -> dict[str, Iterator[Row]]:
    kind = "sweep" if experiment.plan.is_sweep else "compare"
    tables = {
        f"{kind}.csv": main_rows(experiment),
        f"{kind}-users.csv": _by_point(experiment, _users),
        f"{kind}-videos.csv": _by_point(experiment, _videos),
        f"{kind}-floors.csv": _by_point(experiment, _floors),
    }
    if experiment.plan.is_sweep:
        tables |= {"sweep-means.csv": _means(experiment), "sweep-differences.csv": _differences(experiment)}
    return tables


def main_rows(experiment: Experiment) -> Iterator[Row]:
    def rows(reply: PointReply) -> Iterator[Row]:
        if reply.error is not None:
            yield failed_row(reply.error)
        words = {"error": None} if experiment.plan.is_sweep else {}
        yield from (row_of(result, reply.results, **words) for result in reply.results)

    return _by_point(experiment, rows)


def _by_point(experiment: Experiment, rows_of: Callable[[PointReply], Iterator[Row]]) -> Iterator[Row]:
    for place, reply in experiment.points():
        where = _where(experiment, place.values) | {"seed": place.seed} if experiment.plan.is_sweep else {}
        yield from (where | row for row in rows_of(reply))


def _users(reply: PointReply) -> Iterator[Row]:
    for result in reply.results:
        for user, mean_db in result.by_user_db.items():
            yield {"scheme": result.scheme, "user": user, "mean_psnr_db": mean_db}


def _videos(reply: PointReply) -> Iterator[Row]:
    return ({"scheme": result.scheme, **asdict(video)} for result in reply.results for video in result.videos)


def _floors(reply: PointReply) -> Iterator[Row]:
    return (
        {"scheme": each.scheme, "floor_db": each.floor_db, **row_of(each, reply.results)}
        for each in reply.floors
    )


def _means(experiment: Experiment) -> Iterator[Row]:
    for setting in experiment.settings:
        for scheme in setting.schemes:
            estimates = {name: setting.estimate(scheme, name) for name in MEASURES}
            which: Row = {"scheme": scheme, "seeds": setting.seeds}
            yield _where(experiment, setting.values) | which | _cells(estimates)


def _differences(experiment: Experiment) -> Iterator[Row]:
    for setting in experiment.settings:
        for against, scheme in combinations(setting.schemes, 2):
            pair: Row = {"scheme": scheme, "against": against, "seeds": setting.seeds}
            estimates = {name: setting.difference(scheme, against, name) for name in CONTESTED}
            yield _where(experiment, setting.values) | pair | _cells(estimates)


def _cells(estimates: Mapping[str, Estimate]) -> Row:
    cells: Row = {}
    for name, (mean, margin) in estimates.items():
        cells |= {name: or_blank(mean), f"{name}_ci95": or_blank(margin)}
    return cells


def _where(experiment: Experiment, values: Values) -> Row:
    return dict(zip(experiment.plan.keys, map(as_number, values), strict=True))
