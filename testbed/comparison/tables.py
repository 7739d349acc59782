"""Results as text in rows, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from testbed.comparison.intervals import CONTESTED, Estimate, Setting
from testbed.comparison.result import Result, measures_of
from testbed.words import some_of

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


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    words: int  # so many columns come before the numbers


def means_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    """Without the gains whose baselines did not run."""
    known = [(s, scheme) for s in settings for scheme in s.schemes]
    names = [
        name for name in COLUMNS if any(not math.isnan(s.estimate(each, name).mean) for s, each in known)
    ]
    seeds = ["seeds"] * (len({setting.seeds for setting in settings}) > 1)
    rows = [
        [*s.values, scheme, *[str(s.seeds)] * len(seeds), *(cell(n, s.estimate(scheme, n)) for n in names)]
        for s, scheme in known
    ]
    return TextTable([*keys, "scheme", *seeds, *(COLUMNS[name][0] for name in names)], rows, len(keys) + 1)


def differences_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    rows = [
        [*s.values, scheme, *(cell(n, s.difference(scheme, s.reference, n), signed=True) for n in CONTESTED)]
        for s in settings
        for scheme in s.schemes
        if scheme != s.reference
    ]
    return TextTable(
        [*keys, "scheme", "mean (dB)", "worst user (dB)", "frozen (% points)"], rows, len(keys) + 1
    )


def winners_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    rows = [
        [*setting.values, aim, best, some_of(close, "or") if close else ""]
        for setting in settings
        for aim, name in (("the best mean", "mean_psnr_db"), ("the worst user", "worst_psnr_db"))
        for best, *close in [setting.leaders(name)]
        if len(setting.schemes) > 1
    ]
    return TextTable([*keys, "for", "send", "no clear lead over"], rows, len(keys) + 3)


def floors_table(floors: Sequence[Result], results: Sequence[Result]) -> TextTable:
    names = [name for name in COLUMNS if name not in ("gain_over_av1_db", "jain_index")]
    rows = [
        [f"{at.floor_db:g}", at.scheme, at.encoding]
        + [cell(name, Estimate(measures_of(at, results)[name], None)) for name in names]
        for at in floors
    ]
    return TextTable(["floor (dB)", "scheme", "encoding", *(COLUMNS[name][0] for name in names)], rows, 3)


def videos_table(keys: Sequence[str], settings: Sequence[Setting]) -> TextTable:
    rows = [
        [*setting.values, *names, cell("airtime_share", share), cell("mean_psnr_db", mean_db)]
        for setting in settings
        for names, (share, mean_db) in setting.videos.items()
    ]
    return TextTable([*keys, "scheme", "video", "share (%)", "mean (dB)"], rows, len(keys) + 2)


def encodings_table(settings: Sequence[Setting]) -> TextTable:
    sent: dict[tuple[str, str], set[str]] = {}
    for result in (result for setting in settings for results in setting.by_seed for result in results):
        sent.setdefault((result.scheme, result.what), set()).add(result.encoding)
    rows = [
        [*words, each.pop() if len(each) == 1 else "varies; see sweep.csv"] for words, each in sent.items()
    ]
    return TextTable(["scheme", "sends", "encoding"], rows, 3)


def cell(name: str, estimate: Estimate, *, signed: bool = False) -> str:
    _, scale, form = COLUMNS[name]
    if math.isnan(estimate.mean):
        return "–"
    margin = "" if estimate.margin is None else f" ± {scale * estimate.margin:{form.lstrip('+')}}"
    return f"{scale * estimate.mean:{'+z' * signed}{form}}{margin}"
