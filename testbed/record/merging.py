"""Puts the groups of all videos on record in one order, which is the same live as simulated."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from layercast.scenario.world import World
from layercast.wire.drops import Malformed
from layercast.wire.results import Decision, Scores, Shown
from sources.outline import Outline
from testbed.record.collector import Collector
from testbed.record.outcome import Health, Outcome


class Collectors(list[Collector]):
    def __init__(self, outline: Outline) -> None:
        super().__init__(Collector(outline.world, each, video) for video, each in enumerate(outline.each))

    def update(self, world: World) -> None:
        for collector in self:
            collector.world = world

    def take(self, message: Decision | Scores | Shown) -> None:
        if message.video >= len(self):
            raise Malformed("malformed")
        self[message.video].take(message)

    def outcomes(self, health: Health, given_up_seats: Collection[int] = ()) -> Iterator[Outcome]:
        """By their ends, and then by video."""
        while waiting := [collector for collector in self if collector.held]:
            first = min(waiting, key=lambda collector: collector.spans()[0].end)
            if (outcome := first.next_outcome(health, given_up_seats)) is None:
                return
            lacking = (
                each.held and (not each.recorded_groups or each.spans()[0].end == outcome.span.end)
                for each in waiting
            )
            yield replace(outcome, awaits_others=any(lacking))
