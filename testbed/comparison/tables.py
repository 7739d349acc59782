"""Results as text in rows, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from testbed.comparison.intervals import Estimate, Setting
from testbed.comparison.result import Result, measures_of

# For each measure: its heading, its scale, and its format.
COLUMNS = {
    "mean_psnr_db": ("mean (dB)", 1, ".2f"),
    "worst_psnr_db": ("worst user (dB)", 1, ".2f"),
    "gain_db": ("gain (dB)", 1, "+z.2f"),
    "gain_over_av1_db": ("over AV1 (dB)", 1, "+z.2f"),
    "frozen_share": ("frozen (%)", 100, ".2f"),
    "airtime_share": ("airtime (%)", 100, ".1f"),
    "p5_psnr_db": ("5th pct. (dB)", 1, ".2f"),
    "jain_index": ("Jain", 1, ".4f"),
}
_HEADINGS = [heading for heading, _, _ in COLUMNS.values()]


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    numbers: int = len(COLUMNS)  # the last columns

    @property
    def words(self) -> int:
        """How many columns come before the numbers."""
        return len(self.headings) - self.numbers


def results_table(results: Sequence[Result]) -> TextTable:
    return TextTable(
        ["scheme", *_HEADINGS], [[result.scheme, *cells_of(result, results)] for result in results]
    )


def cells_of(result: Result, results: Sequence[Result]) -> list[str]:
    measures = measures_of(result, results)
    return [_cell(name, Estimate(measures[name], None)) for name in COLUMNS]


def settings_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    rows = [
        [*setting.values, scheme, *(_cell(name, estimates[name]) for name in COLUMNS)]
        for setting in settings
        for scheme, estimates in setting.estimates.items()
    ]
    return TextTable([*keys, "scheme", *_HEADINGS], rows)


def videos_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    rows = [
        [*setting.values, *names, _cell("airtime_share", share), _cell("mean_psnr_db", mean_db)]
        for setting in settings
        for names, (share, mean_db) in setting.videos.items()
    ]
    return TextTable([*keys, "scheme", "video", "share (%)", "mean (dB)"], rows, numbers=2)


def _cell(name: str, estimate: Estimate) -> str:
    _, scale, form = COLUMNS[name]
    if math.isnan(estimate.mean):
        return "–"
    margin = "" if estimate.margin is None else f" ± {scale * estimate.margin:{form.lstrip('+')}}"
    return f"{scale * estimate.mean:{form}}{margin}"
