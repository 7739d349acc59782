"""The share of the airtime that each video can count on, which its layers are chosen for.

It follows from the scenario alone, so every source and the streamer work out the same one without a word.
"""

from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from layercast.scenario.audiences import audience_at, audiences
from layercast.scenario.link_budget import Floats
from layercast.scenario.types import FORECAST_AIRTIMES, LEAST_AIRTIME, Event, Scenario
from layercast.scenario.world import World

_PARTS = 400


def expected_shares(scenario: Scenario, weights: Floats, airtime: float) -> Floats:
    """They add up to 1 over the videos whose audience has any weight."""
    rule, watched = scenario.scheduler.share, weights > 0
    forecasts = [video.forecast_db for video in scenario.all_videos if video.forecast_db]
    parts = weights if rule in ("optimal", "audience") else 1.0 * watched
    if forecasts and rule in ("optimal", "max-min") and watched.any():
        # A video of which nothing is known, such as a live one, is taken to be like the others.
        curves = np.array([video.forecast_db or np.mean(forecasts, axis=0) for video in scenario.all_videos])
        tried = np.log(airtime * np.arange(1, _PARTS + 1) / _PARTS)
        reached_db = np.array([np.interp(tried, np.log(FORECAST_AIRTIMES), each) for each in curves[watched]])
        gains = np.diff(reached_db) * weights[watched, None]
        urgency = gains if rule == "optimal" else np.where(gains > 0, -reached_db[:, :-1], -np.inf)
        # After a first part for each, the most urgent ones. Where none gains any more, the videos take turns.
        taken = np.argsort(-urgency.T, axis=None, kind="stable")[: _PARTS - len(gains)]
        parts = np.zeros(len(weights))
        parts[watched] = 1 + np.bincount(taken % len(gains), minlength=len(gains))
    return np.asarray(parts / (parts.sum() or 1))


def world_of(world: World, video: int, fps: Fraction) -> World:
    """As one video's source sees it: a cell with only that video's users and its share of the airtime."""
    scenario = world.scenario
    if not scenario.videos:
        return world
    changes, airtimes = audiences(world, fps), {0: scenario.cell.airtime / len(scenario.videos)}
    cuts = (round(event.at_s * fps) for event in scenario.events if event.airtime is not None)
    for period in sorted({*changes, *cuts}):
        airtime = scenario.airtime_from(period, fps)
        # While nobody watches, its layers stay as they were.
        if share := expected_shares(scenario, audience_at(changes, period), airtime)[video]:
            airtimes[period] = max(LEAST_AIRTIME, float(share * airtime))
    own = replace(
        scenario,
        video=scenario.videos[video],
        cell=replace(scenario.cell, airtime=airtimes.pop(0)),
        events=(
            *(event for event in scenario.events if event.airtime is None),
            *(Event(float(period / fps), airtime) for period, airtime in airtimes.items()),
        ),
    )
    return replace(world, scenario=own, video=video)
