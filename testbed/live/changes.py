"""Refuses a live change that could have no effect."""

from collections.abc import Sequence
from fractions import Fraction

from layercast.errors import InputError
from layercast.model.timeline import Span
from layercast.radio.population import Population
from layercast.scenario.types import Event
from layercast.scenario.world import World


def check_effect(event: Event, world: World, fps: Fraction, left: Sequence[Sequence[Span] | None]) -> None:
    """`world` is without the event. `left` has each video's last groups, or None while more may follow."""
    period, videos = round(event.at_s * fps), list(range(len(left)))
    if event.user is not None:
        alone = (event.user - 1, world.user_count)
        state = Population(world, fps, alone, learns=False).at(period)
        if not state.present[0]:
            raise InputError(f"user {event.user} is not in the cell")
        videos = [0 if state.video is None else int(state.video[0])]
    if event.video:
        videos = [world.scenario.video_named(event.video)]

    def has_room(spans: Sequence[Span] | None) -> bool:
        waits_for_a_group = event.airtime is not None or event.policy is not None
        return spans is None or any(period <= (s.first if waits_for_a_group else s.end - 1) for s in spans)

    if not any(has_room(left[video]) for video in videos):
        raise InputError("the video ends before that could take effect")
