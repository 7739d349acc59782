"""What the base station knows of its users: their MCS reports, which may be old."""

import numpy as np
from numpy.typing import NDArray

from layercast.radio.coverage import LongRun
from layercast.wire.drops import Malformed
from layercast.wire.signalling import Report

Mcs = NDArray[np.uint8]  # for each user; 0 is out of coverage

_MAX_AHEAD_PERIODS = 2000


class ReportedUsers:
    def __init__(self, seats: int, mcs_count: int) -> None:
        self._reports: list[dict[int, Report]] = [{} for _ in range(seats)]
        self._mcs_count = mcs_count

    def take(self, report: Report, newest_wanted: int) -> None:
        highest = max(mcs.max(initial=0) for mcs in (report.mcs, report.decoded) if mcs is not None)
        if report.seat >= len(self._reports) or highest > self._mcs_count:
            raise Malformed("malformed")
        if report.period > newest_wanted + _MAX_AHEAD_PERIODS:
            raise Malformed("out of time")
        self._reports[report.seat][report.period] = report

    def lag_periods(self, period: int) -> list[int | None]:
        """For each seat, how far from that period its best report is; None without any."""
        found = (_best(reports, period) for reports in self._reports)
        return [None if report is None else abs(period - report.period) for report in found]

    def mcs(self, period: int, users: int, *, decoded: bool = False) -> Mcs:
        """A silent process's last report stands, so that its silence changes nothing for the others."""
        merged = np.zeros(users, np.uint8)
        for seat, reports in enumerate(self._reports):
            if report := _best(reports, period):
                hosted = merged[seat :: len(self._reports)]
                mcs = report.decoded if decoded and report.decoded is not None else report.mcs
                hosted[: len(mcs)] = mcs[: len(hosted)]
        return merged

    def loss(self, period: int) -> float:
        found = (_best(reports, period) for reports in self._reports)
        return max((report.loss for report in found if report), default=0.0)

    def forget_before(self, period: int) -> None:
        for reports in self._reports:
            for old in sorted(stamp for stamp in reports if stamp <= period)[:-1]:
                del reports[old]


class UnreportedUsers(ReportedUsers):
    """For a station without reports: those of the long run stand in, for ever."""

    def __init__(self, users: LongRun, mcs_count: int) -> None:
        super().__init__(1, mcs_count)
        super().take(Report(0, 0, users.mcs, users.loss), 0)

    def take(self, report: Report, newest_wanted: int) -> None:
        """It has no use for them."""

    def lag_periods(self, period: int) -> list[int | None]:
        return [0]


def _best(reports: dict[int, Report], period: int) -> Report | None:
    if period in reports or not reports:
        return reports.get(period)
    return reports[max((stamp for stamp in reports if stamp < period), default=min(reports))]
