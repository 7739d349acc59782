"""Independent streams in one cell, each through the same streamer, channel and receivers as a layered one.

Simulcast gets every advantage that layers have. The lowest stream has first call on the airtime, as a base
layer has. What a stream leaves of a group's airtime passes to the next. Each goes at the lowest MCS at which
it fits, so it follows users who move, and each has its own repair packets. A user hears all streams, and
shows in every frame the highest that it can decode.
"""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.progress import Progress
from layercast.scenario.types import Event
from streamer.ladder.search import Stream
from testbed.comparison.variants import with_layers, with_scenario
from testbed.preparation import Setup
from testbed.record.outcome import Outcome
from testbed.simulation import simulate

_SEED_STRIDE = 2**40  # far from the seeds of a sweep


def simulate_simulcast(setup: Setup, streams: Sequence[Stream], progress: Progress) -> Iterator[Outcome]:
    """In these outcomes, `layers` is the number of the stream on screen."""
    setups = [with_layers(setup, (stream.layer,), progress) for stream in streams]
    whole = _airtime_by_group(setup)
    shares = np.array([stream.airtime for stream in streams]) / sum(stream.airtime for stream in streams)
    left = whole
    for index in range(1, len(streams)):
        left = (left - _used_by_group(setups[index - 1], index - 1)).clip(min=0)
        # A middle stream leaves those above it their shares, unless that would cut into its own.
        allowed = np.maximum(
            left - whole * shares[index + 1 :].sum(), np.minimum(left, whole * shares[index])
        )
        setups[index] = _with_airtime(setups[index], allowed)

    latest = np.zeros(setup.world.user_count, np.intp)
    for outcomes in zip(*(_send(own, index) for index, own in enumerate(setups)), strict=True):
        outcome, latest = _watch_best(outcomes, latest)
        yield outcome


def _send(setup: Setup, index: int) -> Iterator[Outcome]:
    """Users move alike under every stream, but each stream's packets have their own luck."""
    return simulate(setup, loss_seed=(setup.world.scenario.seed + index * _SEED_STRIDE) % 2**63)


def _airtime_by_group(setup: Setup) -> NDArray[np.float64]:
    """Like a stream's use, as a share of the frame period."""
    scenario = setup.world.scenario
    return np.array(
        [scenario.airtime_from(span.first, setup.fps) for span in setup.playback.expected_timeline().spans()]
    )


def _used_by_group(setup: Setup, index: int) -> NDArray[np.float64]:
    return np.array(
        [
            sum(run.airtime_us for decision in outcome.decisions for run in decision.tick.slots)
            / float(1e6 * outcome.span.frames / setup.fps)
            for outcome in _send(setup, index)
        ]
    )


def _with_airtime(setup: Setup, by_group: NDArray[np.float64]) -> Setup:
    scenario = setup.world.scenario
    events = [event for event in scenario.events if event.airtime is None]
    for span, airtime in zip(setup.playback.expected_timeline().spans(), by_group.tolist(), strict=True):
        events.append(Event(at_s=float(span.first / setup.fps), airtime=airtime))
    return with_scenario(setup, replace(scenario, events=tuple(events)))


def _watch_best(outcomes: Sequence[Outcome], before: NDArray[np.intp]) -> tuple[Outcome, NDArray[np.intp]]:
    """A user with no stream keeps the picture of the one that it watched last, and its score."""
    lowest, *higher = outcomes
    number = np.max([(outcome.layers > 0) * place for place, outcome in enumerate(outcomes, 1)], axis=0)
    changes = np.where(number > 0, np.arange(1, lowest.span.frames + 1), 0)
    since = np.maximum.accumulate(changes, axis=1)
    watched = np.take_along_axis(np.column_stack([before, number - 1]), since, axis=1)
    # The lowest stream's budget is the whole one, so the others add only what they spent.
    decisions = [replace(decision, budget_us=0.0) for outcome in higher for decision in outcome.decisions]
    joined = dataclasses.replace(
        lowest,
        decisions=[*lowest.decisions, *decisions],
        layers=number.astype(np.uint8),
        psnr_db=np.choose(watched, [outcome.psnr_db for outcome in outcomes]),
    )
    return joined, watched[:, -1]
