"""A comparison or a sweep: what was planned, and what has come of it. A comparison is a single point."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgspec

from layercast.errors import InputError
from testbed.comparison.intervals import Setting
from testbed.comparison.keys import Values, describe
from testbed.comparison.result import Result

VERSION = 2


class Place(msgspec.Struct, frozen=True):
    values: Values
    seed: int
    key: str  # of everything that its results depend on


class ExperimentPlan(msgspec.Struct, frozen=True, kw_only=True):
    version: int = VERSION
    is_sweep: bool
    title: str
    keys: list[str]  # that vary
    points: list[Place]
    facts: dict[str, str]  # of what ran, for the page
    doubts: list[str]
    unfinished: bool = False  # a comparison that was stopped. A sweep shows that by its missing points
    floor_db: float | None = None  # of a comparison's one video
    coverage: float = 1.0


class PointReply(msgspec.Struct, frozen=True):
    results: list[Result] = []
    error: str | None = None
    doubts: list[str] = []  # about how its inputs were read
    floors: list[Result] = []


@dataclass(frozen=True)
class Experiment:
    plan: ExperimentPlan
    replies: dict[str, PointReply]  # by key

    def checked(self, path: Path) -> "Experiment":
        """For one that was read from that file, which a user may have edited."""
        is_whole = self.plan.points and all(
            len(each.values) == len(self.plan.keys) for each in self.plan.points
        )
        by_seed = (
            [each.scheme for each in results] == s.schemes for s in self.settings for results in s.by_seed
        )
        if not (is_whole and all(by_seed)):
            raise InputError(f"{path} is damaged: its points do not all have the same keys and schemes")
        return self

    def points(self) -> Iterator[tuple[Place, PointReply]]:
        """Those that have ended, in the plan's order."""
        return ((place, self.replies[place.key]) for place in self.plan.points if place.key in self.replies)

    @cached_property
    def settings(self) -> list[Setting]:
        by_values: defaultdict[Values, list[list[Result]]] = defaultdict(list)
        for place, reply in self.points():
            if reply.results:
                by_values[place.values].append(reply.results)
        return [Setting(values, by_seed, self.planned_seeds > 1) for values, by_seed in by_values.items()]

    @cached_property
    def planned_seeds(self) -> int:
        return len({place.seed for place in self.plan.points})

    @property
    def floors(self) -> list[Result]:
        return [result for _, reply in self.points() for result in reply.floors]

    @property
    def failures(self) -> list[str]:
        return [self.failure(place) for place, reply in self.points() if reply.error is not None]

    @property
    def doubts(self) -> list[str]:
        return list(
            dict.fromkeys([*self.plan.doubts, *(d for _, reply in self.points() for d in reply.doubts)])
        )

    def failure(self, place: Place) -> str:
        where = describe([*self.plan.keys, "seed"], [*place.values, str(place.seed)])
        return f"the point {where} failed: {self.replies[place.key].error}"
