"""What resending gains, and how the policies rank with it: python -m benchmarks.resending

Every figure is the mean over the seeds of simulated runs, really encoded and decoded.
"""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from testbed.preparation import prepare
from testbed.record.totals import Totals
from testbed.scenarios.file import load_scenario, with_value
from testbed.simulation import simulate

_SMALL = {"source": "sample:carphone", "layers": [{"kbps": 20, "scale": 0.5}, {"kbps": 50}, {"kbps": 120}]}
_RAYLEIGH = {"profile": "lte", "fading": "rayleigh", "margin_db": "auto"}
TOWN = {
    "seconds": 21.12,
    "cell": {"profile": "nr", "airtime": 0.05, "radius_m": 500, "shadowing_db": 6, "report_delay_ms": 80},
    "video": {
        "source": "sample:bunny",
        "layers": [{"kbps": 40, "scale": 0.25}, {"kbps": 150, "scale": 0.5}, {"kbps": 500}],
    },
    "users": [{"count": 50, "movement": "drive"}],
}
FADES = {
    "seconds": 3,
    "cell": _RAYLEIGH | {"airtime": 0.1, "radius_m": 1200},
    "video": _SMALL,
    "users": [{"count": 20}],
}
SLOW = FADES | {
    "cell": _RAYLEIGH | {"airtime": 0.04, "radius_m": 1500, "fading_paths": 4, "report_every_ms": 200}
}
_FADING = {"seconds": 3, "cell.fading": "rayleigh"}
CELLS: dict[str, tuple[Any, dict[str, object]]] = {
    "town": (TOWN, {}),
    "fades": (FADES, {}),
    "slow reports": (SLOW, {}),
    "rush-hour": ("rush-hour", {"seconds": 3}),
    "rush-hour, fading": ("rush-hour", _FADING),
    "rush-hour, fading, auto": ("rush-hour", _FADING | {"cell.margin_db": "auto"}),
}
RIVALS = ("greedy", "conventional", "fixed-slot", "proportional-fair", "max-min")


class Figures(NamedTuple):
    mean_db: float
    worst_db: float
    frozen: float
    used: float
    resent: float
    decision_ms: float  # the 99th percentile

    def __str__(self) -> str:
        return (
            f"{self.mean_db:.3f} / {self.worst_db:.2f} dB, {self.frozen:.2%} frozen, {self.used:.0%} of the "
            f"airtime used, {self.resent:.0%} on resending"
        )


def play(cell: str, seed: int, airtimes: float, rules: dict[str, object]) -> Figures:
    scenario, changes = load_scenario(CELLS[cell][0]), CELLS[cell][1]
    changes = changes | {"seed": seed, "cell.airtime": airtimes * scenario.cell.airtime}
    for key, value in (changes | {f"scheduler.{name}": value for name, value in rules.items()}).items():
        scenario = with_value(scenario, key, value)
    setup = prepare(scenario)
    totals = Totals(setup.outline(), simulated=True)
    for outcome in simulate(setup):
        totals.add(outcome)
    got = totals.summary()
    resent = sum(part.resent_us for part in got.airtime) / sum(part.airtime_us for part in got.airtime)
    means = (got.mean_psnr_db, got.worst_psnr_db, got.frozen_share, got.airtime_share)
    return Figures(*means, resent * got.airtime_share, got.decision_ms.p99)


Mean = Callable[..., Figures]


def gains(mean: Mean, cells: Sequence[str]) -> None:
    for cell in cells:
        for resend in (False, True):
            got = mean(cell, resend=resend)
            print(f"{cell}, resend = {resend}: {got}; 99% of the decisions within {got.decision_ms:.1f} ms")


def policies(mean: Mean, cells: Sequence[str]) -> None:
    for cell in cells:
        print(cell)
        for policy in ("optimal", *RIVALS):
            print(f"  {policy:18} {mean(cell, policy=policy)}")


def airtime(mean: Mean, cells: Sequence[str]) -> None:
    for cell in (cell for cell in cells if cell != "town"):
        for times in (0.5, 1, 2, 4, 8):
            ours = mean(cell, times)
            leads = ((policy, mean(cell, times, policy=policy)) for policy in RIVALS)
            words = (f"{name} {got.mean_db - ours.mean_db:+.3f} ({got.frozen:.2%})" for name, got in leads)
            print(f"{cell}, {times} times the airtime: {ours}\n  rivals' lead (frozen): {', '.join(words)}")


def floors(mean: Mean, _: Sequence[str]) -> None:
    for resend in (False, True):
        for floor_db in (0, 34, 36):
            got = mean("slow reports", resend=resend, min_psnr_db=floor_db)
            print(f"resend = {resend}, min_psnr_db = {floor_db}: {got}")


def main() -> None:
    parts = {part.__name__: part for part in (gains, policies, airtime, floors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--cells", nargs="+", choices=CELLS, default=list(CELLS))
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 11))
    parser.add_argument("--jobs", type=int, help="runs at once; 1 for the times of decisions")
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs) as pool:

        def mean(cell: str, airtimes: float = 1, **rules: object) -> Figures:
            runs = [pool.submit(play, cell, seed, airtimes, rules) for seed in args.seeds]
            return Figures(*np.mean([run.result() for run in runs], axis=0))

        for name in args.only:
            parts[name](mean, args.cells)


if __name__ == "__main__":
    main()
