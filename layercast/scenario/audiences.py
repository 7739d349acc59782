"""Who watches which video, and when. Videos are numbered from 0."""

from collections import defaultdict
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats
from layercast.scenario.types import Event
from layercast.scenario.world import World


def first_videos(world: World) -> NDArray[np.uint8]:
    """For each user, before any event. Those who name none are dealt out in turn."""
    scenario, groups = world.scenario, world.groups()
    named = [-1 if group.video is None else scenario.video_named(group.video) for group in groups]
    videos = np.repeat(named, list(map(world.size_of, groups)))
    videos[videos < 0] = np.arange(np.count_nonzero(videos < 0)) % len(scenario.all_videos)
    return videos.astype(np.uint8)


def audiences(world: World, fps: Fraction) -> dict[int, Floats]:
    """By period, from 0 and for each change: the weight of each video's users."""
    scenario, groups, videos, weights = world.scenario, world.groups(), first_videos(world), world.weights()
    stays = [(round(g.join_s * fps), np.inf if g.leave_s is None else round(g.leave_s * fps)) for g in groups]
    join, leave = np.repeat(stays, list(map(world.size_of, groups)), axis=0).T
    events: defaultdict[int, list[Event]] = defaultdict(list)
    for event in scenario.events:
        if event.user and (event.leave or event.video):
            events[round(event.at_s * fps)].append(event)
    found = {}
    for period in sorted({0, *events, *(int(end) for stay in stays for end in stay if end < np.inf)}):
        for event in events[period]:
            assert event.user
            if event.video:
                videos[event.user - 1] = scenario.video_named(event.video)
            else:
                leave[event.user - 1] = 0
        present = (join <= period) & (period < leave)
        found[period] = np.bincount(videos, weights * present, len(scenario.all_videos)).astype(float)
    return found


def audience_at(changes: dict[int, Floats], period: int) -> Floats:
    return changes[max(since for since in changes if since <= period)]
