"""From --vary and --seeds to the points of a sweep, all of them checked before any is run."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import product

import msgspec
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.progress import Progress
from layercast.scenario.types import Scenario
from sources.video.raw.layout import RawOptions
from testbed.comparison.job import PointJob, digest_of, job_for
from testbed.comparison.keys import Values, describe
from testbed.preparation import prepare_all
from testbed.scenarios.file import with_value
from testbed.scenarios.loading import load_world

MAX_POINTS = 100_000
_NOT_VARIED = {
    "seed": "use --seeds",
    "scheduler.policy": "every policy is compared at each point; add your own with --policy",
}


@dataclass(frozen=True)
class SweepPoint:
    values: Values
    seed: int
    scenario: Scenario  # with those values
    job: PointJob
    doubts: tuple[str, ...] = ()  # about how its inputs are read


def parse_vary(flags: Iterable[str]) -> dict[str, list[str]]:
    vary = {}
    for flag in flags:
        key, _, values = (part.strip() for part in flag.partition("="))
        if not key or not values:
            raise InputError(f"--vary needs a key and its values, as in cell.airtime=0.05,0.1, not '{flag}'")
        if key in vary:
            raise InputError(f"--vary names {key} twice; list all its values in one")
        vary[key] = _split(values)
    return vary


def points_of(
    scenario: Scenario,
    schemes: Sequence[str],
    vary: Mapping[str, Sequence[str]],
    seeds: int,
    progress: Progress,
) -> list[SweepPoint]:
    """The seeds count up from the scenario's."""
    for key, values in vary.items():
        if key in _NOT_VARIED:
            raise InputError(f"--vary cannot vary {key}: {_NOT_VARIED[key]}")
        if not values or "" in values:
            raise InputError(f"--vary {key} has an empty value")
    if (count := seeds * math.prod(map(len, vary.values()))) > MAX_POINTS:
        raise InputError(f"this sweep has {count:,} points, and the limit is {MAX_POINTS:,}")
    with_value(scenario, "seed", scenario.seed + seeds - 1)
    settings: dict[bytes, tuple[Scenario, Values]] = {}  # by their JSON, as a log's `where` has no hash
    for chosen in product(*vary.values()):
        progress("checking the points", seeds * len(settings), count)
        setting = _setting(scenario, dict(zip(vary, chosen, strict=True)))
        if (text := msgspec.json.encode(setting)) in settings:
            raise InputError(
                f"--vary: {describe(vary, settings[text][1])} and {describe(vary, chosen)} are the same"
            )
        settings[text] = setting, chosen
    doubts = {}
    for given, setting in {_input_of(setting): setting for setting, _ in settings.values()}.items():
        untried = replace(setting, scheduler=replace(setting.scheduler, share="equal"))
        with closing(prepare_all(untried, sends=False, progress=progress)) as lineup:  # it only opens them
            doubts[given] = tuple(lineup.doubts)

    digest, points = cache(digest_of), []
    for setting, chosen in settings.values():
        job = job_for(setting, schemes, digest)
        for seed in range(setting.seed, setting.seed + seeds):
            seeded = replace(job, scenario=replace(job.scenario, seed=seed))
            points.append(SweepPoint(chosen, seed, setting, seeded, doubts[_input_of(setting)]))
    return points


def _input_of(scenario: Scenario) -> Hashable:
    return tuple((video.source, video.reference, RawOptions.of(video)) for video in scenario.all_videos)


def _setting(scenario: Scenario, chosen: dict[str, str]) -> Scenario:
    try:
        for key, value in chosen.items():
            scenario = with_value(scenario, key, value)
        load_world(scenario)
    except InputError as error:
        raise InputError(f"--vary {describe(chosen, chosen.values())}: {error}") from None
    return scenario


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes, so that a list of layers is one value."""
    values, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values]
