"""Adaptive layers against `auto` and against simulcast: python -m benchmarks.adaptive

Every figure comes from a simulated run, really encoded and decoded, so none depends on the computer's speed.
"""

import argparse
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from layercast.scenario.types import Event, Scenario, UserGroup
from sources.video.clip import open_clip
from testbed.comparison.intervals import estimate
from testbed.preparation import prepare
from testbed.record.totals import Totals
from testbed.scenarios.file import load_scenario
from testbed.simulation import simulate

SETTLING_GROUPS = 3


@dataclass(frozen=True)
class Played:
    mean_db: float
    worst_db: float
    frozen: int  # frames, over all users
    airtime_share: float
    groups_db: list[float]
    groups_frames: list[int]
    resizes: int  # groups with a picture size that the one before lacked


def play(scenario: Scenario, most_layers: int = 4, **video: object) -> Played:
    setup = prepare(replace(scenario, video=replace(scenario.video, **video)))
    setup = dataclasses.replace(setup, most_layers=most_layers)
    totals, groups_db, frames, scales = Totals(setup.outline(), simulated=True), [], [], []
    for outcome in simulate(setup):
        totals.add(outcome)
        groups_db.append(float(outcome.psnr_db[outcome.scored].mean(dtype=np.float64)))
        frames.append(outcome.span.frames)
        scales.append({layer.scale for layer in outcome.group.layers})
    summary = totals.summary()
    frozen = sum(user.frozen_frames for user in summary.users)
    resizes = sum(bool(after - before) for before, after in pairwise(scales))
    return Played(
        summary.mean_psnr_db, summary.worst_psnr_db, frozen, summary.airtime_share, groups_db, frames, resizes
    )


def steps(video: str, args: argparse.Namespace) -> None:
    """Each phase is one pass of the clip."""
    lte, clip = load_scenario("lte"), open_clip(video, height=360)
    pass_s = float(clip.count_frames() / clip.fps)

    def four_at(mcs: int) -> Scenario:
        return replace(lte, cell=replace(lte.cell, airtime=0.05), users=(UserGroup(count=4, mcs=mcs),))

    cqis, airtimes = (3, 12, 3), (0.1, 0.3, 0.03)
    cases = {
        "CQI 3, 12, 3": (
            [four_at(mcs) for mcs in cqis],
            [Event(step * pass_s, user=user, mcs=cqis[step]) for step in (1, 2) for user in (1, 2, 3, 4)],
        ),
        "airtime 0.1, 0.3, 0.03": (
            [replace(lte, cell=replace(lte.cell, airtime=airtime)) for airtime in airtimes],
            [Event(step * pass_s, airtime=airtimes[step]) for step in (1, 2)],
        ),
    }
    for name, (phases, events) in cases.items():
        ours = play(
            replace(phases[0], seconds=3 * pass_s, events=tuple(events)), source=video, layers="adaptive"
        )
        alone = [play(phase, source=video, layers="auto") for phase in phases]
        frames = np.reshape(ours.groups_frames, (3, -1))
        frames[1:, :SETTLING_GROUPS] = 0
        leads_db = np.reshape(ours.groups_db, (3, -1)) - [each.groups_db for each in alone]
        by_phase = ", ".join(f"{db:+.2f}" for db in np.average(leads_db, axis=1, weights=frames))
        print(
            f"{video}, {name}: {np.average(leads_db, weights=frames):+.2f} dB against auto ({by_phase}); "
            f"mean of all groups {ours.mean_db:.2f} dB, {ours.frozen} frozen, {ours.resizes} changes of size",
            flush=True,
        )


def still(video: str, args: argparse.Namespace) -> None:
    for cell in ("lte", "paper"):
        auto, ours = (play(load_scenario(cell), source=video, layers=how) for how in ("auto", "adaptive"))
        single = play(load_scenario(cell), most_layers=1, source=video, layers="adaptive")
        print(f"{video} in {cell}", flush=True)
        show({"auto": [auto], "adaptive": [ours], "single layer": [single]})


def highway(video: str, args: argparse.Namespace) -> None:
    cells = seeded("highway", args)
    print(f"{video} in highway", flush=True)
    show({how: [play(cell, source=video, layers=how) for cell in cells] for how in ("auto", "adaptive")})


def simulcast(video: str, args: argparse.Namespace) -> None:
    for name in args.cells:
        cells = seeded(name, args)[: 1 if name == "campus" else None]  # nothing in it is left to chance
        print(f"{video} in {name}, all adaptive", flush=True)
        show(
            {
                codec: [play(cell, source=video, layers="adaptive", codec=codec) for cell in cells]
                for codec in args.codecs
            }
        )


def seeded(name: str, args: argparse.Namespace) -> list[Scenario]:
    return [
        replace(load_scenario(name), seed=seed, seconds=args.seconds) for seed in range(1, args.seeds + 1)
    ]


def show(by_scheme: dict[str, list[Played]]) -> None:
    """Leads over the first scheme are taken within each seed."""

    def interval(samples: Sequence[float], sign: str = "") -> str:
        mean, margin = estimate(samples)
        return f"{mean:{sign}.2f}" + (f" ± {margin:.2f}" if margin is not None else "")

    first = next(iter(by_scheme.values()))
    for scheme, runs in by_scheme.items():
        pairs = list(zip(runs, first, strict=True))
        print(
            f"  {scheme:14}mean {interval([run.mean_db for run in runs])} "
            f"({interval([run.mean_db - other.mean_db for run, other in pairs], '+')}), "
            f"worst user {interval([run.worst_db for run in runs])} "
            f"({interval([run.worst_db - other.worst_db for run, other in pairs], '+')}), "
            f"{sum(run.frozen for run in runs)} frozen, "
            f"{np.mean([run.airtime_share for run in runs]):.0%} of the airtime, "
            f"{sum(run.resizes for run in runs)} changes of size",
            flush=True,
        )


def main() -> None:
    parts = {part.__name__: part for part in (steps, still, highway, simulcast)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--videos", nargs="+", default=["sample:bunny", "sample:bikes"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10, help="of each run in which users move")
    parser.add_argument("--cells", nargs="+", default=["highway", "campus"], help="for simulcast")
    parser.add_argument("--codecs", nargs="+", default=["vp9", "vp9-simulcast", "av1"], help="for simulcast")
    args = parser.parse_args()
    for name in args.only:
        for video in args.videos:
            parts[name](video, args)


if __name__ == "__main__":
    main()
