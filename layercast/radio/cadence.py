"""When users measure and report, in frame periods."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from layercast.scenario.link_budget import Floats
from layercast.scenario.types import Cell

_MEASURE_EVERY_S = 0.01  # a radio frame of LTE or NR
_MAX_MEASUREMENTS = 32


@dataclass(frozen=True)
class Cadence:
    period_s: float
    every: int  # from one report to the next
    delay: int  # from a report to its first use
    averages: bool

    @classmethod
    def of(cls, cell: Cell, fps: Fraction) -> "Cadence":
        every, delay = (round(ms * fps / 1000) for ms in (cell.report_every_ms, cell.report_delay_ms))
        return cls(float(1 / fps), max(1, every), delay, cell.report_average and cell.report_every_ms > 0)

    @property
    def lag(self) -> int:
        """From a report to the end of its use."""
        return self.delay + self.every

    def measured_s(self) -> Floats:
        """The moments whose fading a report gives, counted from its own."""
        interval_s = self.every * self.period_s
        count = (
            int(np.clip(round(interval_s / _MEASURE_EVERY_S), 1, _MAX_MEASUREMENTS)) if self.averages else 1
        )
        return -interval_s * np.arange(count) / count
