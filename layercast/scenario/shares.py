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
    parts = weights if rule in ("optimal", "audience") else 1.0 * watched
    if (
        rule in ("optimal", "max-min")
        and watched.any()
        and any(video.forecast_db for video in scenario.videos)
    ):
        # A video of which nothing is known, such as a live one, is taken to be like the others.
        known = np.array([video.forecast_db for video in scenario.videos if video.forecast_db])
        usual = known.mean(axis=0) * known.all(axis=0)
        curves_db = np.array([video.forecast_db or usual for video in scenario.videos])[watched]
        parts = np.zeros(len(weights))
        parts[watched] = _parts(curves_db, weights[watched] if rule == "optimal" else None, airtime)
    return np.asarray(parts / (parts.sum() or 1))


def _parts(curves_db: Floats, weights: Floats | None, airtime: float) -> Floats:
    """First what each video needs to reach its users at all. Then each further part goes where it gains the
    most, or without weights to the worst video. Where none gains any more, the videos take turns."""
    least = np.ceil(np.take(FORECAST_AIRTIMES, (curves_db > 0).argmax(axis=1)) / airtime * _PARTS)
    tried = np.log((least[:, None] + np.arange(_PARTS)) / _PARTS * airtime)
    reached_db = np.array(
        [np.interp(at, np.log(FORECAST_AIRTIMES), db) for at, db in zip(tried, curves_db, strict=True)]
    )
    gains = np.diff(reached_db)
    urgency = (
        np.where(gains > 0, -reached_db[:, :-1], -np.inf) if weights is None else gains * weights[:, None]
    )
    taken = np.argsort(-urgency.T, axis=None, kind="stable")[: max(0, _PARTS - int(least.sum()))]
    return np.asarray(least + np.bincount(taken % len(least), minlength=len(least)))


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
