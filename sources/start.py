"""Starts a prepared video: checks that its base layer can reach someone, and that the encoder keeps up."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import islice

from layercast.codec.interface import codec_named
from layercast.errors import InputError
from layercast.model.timeline import FIRST_SPAN, Span
from layercast.progress import Progress, silent
from layercast.radio.population import Population
from layercast.wire.chain import chain_layers
from layercast.wire.protection import Protection
from sources.encoding.pool import EncoderPool, usable_cores
from sources.groups.cutting import Prepared
from sources.groups.source import Source
from sources.outline import Outline, about
from sources.preparation import Say, Setup

_REACH_SAMPLES, _REACH_GROUPS = 50, 3
_ENDLESS_S = 600  # how much of a run without an end is looked at
# What a run needs beside its encoders: a part for the roles, and parts that grow with pixels and with users.
_RUN_CORES, _CORES_FOR_360P, _CORES_A_USER = 0.2, 0.35, 1.2 / 100_000
_CORES_A_FURTHER_VIDEO = 0.4  # for reading it, and for its part in every role
_PIXELS_A_SECOND_360P = 640 * 360 * 25
_CAUTION = 0.7  # later scenes may be harder than the first


@contextmanager
def started(
    setup: Setup,
    pool: EncoderPool,
    *,
    live: bool,
    start: Span = FIRST_SPAN,
    progress: Progress = silent,
    say: Say = lambda note: None,
) -> Iterator[Source]:
    """The source, once it is known that a run is worth starting and will not have to pause."""
    with ExitStack() as stack:
        source = stack.enter_context(closing(setup.source(pool, live=live, start=start)))
        if start == FIRST_SPAN and not setup.input.is_live and not setup.video.adapts:
            _check_base_reaches_someone(setup, source)
            if live and not setup.key_frames and (needed := _head_start_groups(setup, source.first(2), say)):
                stack.enter_context(head_start(setup, pool, needed, progress))
        yield source


def outline_of(setup: Setup, source: Source) -> Outline:
    """With what its start has shown."""
    return replace(setup.outline(), base_airtime=source.base_airtime)


@contextmanager
def head_start(setup: Setup, pool: EncoderPool, needed: int, progress: Progress) -> Iterator[None]:
    """A second source runs through each different group once, which fills the cache.

    It goes on beside the run. To hold the pictures of all those groups instead would take gigabytes.
    """
    done, leaving = 0, threading.Event()

    def run_ahead() -> None:
        nonlocal done
        # The run's own source meets any fault at the same group, and reports it.
        with suppress(Exception), closing(setup.source(pool)) as source:
            for _ in islice(source.groups(leaving.is_set), len(setup.file.expected_timeline().distinct())):
                done += 1

    thread = threading.Thread(target=run_ahead, daemon=True)
    thread.start()
    try:
        while thread.is_alive() and done < needed:
            progress(f"{'measuring' if setup.input.is_imported else 'encoding'} a head start", done, needed)
            thread.join(0.1)
        yield
    finally:
        leaving.set()


def groups_needed(groups: int, speed: float) -> int:
    """How many must be ready at the start, so that the encoders reach the last before the air does."""
    return 0 if speed >= 1 else math.ceil(groups * (1 - _CAUTION * speed))


def encoding_speed(setup: Setup, core_s: float, cores: int) -> float:
    """Seconds of video encoded in a second while the run goes, if each takes that long of a core."""
    decoding_cores = _CORES_FOR_360P * math.prod(setup.size) * float(setup.fps) / _PIXELS_A_SECOND_360P
    videos = len(setup.world.scenario.all_videos)
    spare_cores = (cores - _RUN_CORES - _CORES_A_FURTHER_VIDEO * (videos - 1)) / videos
    spare_cores -= decoding_cores + _CORES_A_USER * setup.world.user_count
    if setup.input.is_imported:  # which one thread measures
        spare_cores = min(1.0, spare_cores)
    return max(0.0, spare_cores) / core_s if core_s else math.inf


def warn_if_too_slow(setup: Setup, timed: Prepared, say: Say) -> None:
    """A live source can have no head start, so all that is left is to say so before frames are lost."""
    if encoding_speed(setup, core_s := _core_s(setup, [timed]), usable_cores()) < 1:
        say(
            f"warning: {codec_named(setup.video.codec).title} is too slow here for this live source, so "
            f"frames may be lost: a second of {setup.size[0]}x{setup.size[1]} takes {core_s:.1f} s of a core "
            f"to encode, more than this computer can spare; {setup.remedies()}"
        )


def _core_s(setup: Setup, groups: list[Prepared]) -> float:
    """For each second of video."""
    return float(
        sum(each.cpu_s for each in groups) * setup.fps / sum(each.cut.span.frames for each in groups)
    )


def _head_start_groups(setup: Setup, first: list[Prepared], say: Say) -> int:
    """Judges this computer by the first groups, which are encoded side by side."""
    speed = encoding_speed(setup, core_s := _core_s(setup, first), usable_cores())
    needed = groups_needed(len(setup.file.expected_timeline().distinct()), speed)
    if needed <= len(first):
        return 0
    work = "measure" if setup.input.is_imported else "encode"
    advice = '; a lower video.height or video.effort = "fast" would start sooner' * (work == "encode")
    say(
        f"a second of {setup.size[0]}x{setup.size[1]} takes {core_s:.1f} s of a core to {work}, more than "
        f"this computer can spare while it plays, so {needed} groups are {work}d first{advice}"
    )
    return needed


def _check_base_reaches_someone(setup: Setup, source: Source) -> None:
    """Looks at the first group, and if that is too large at the next, before any time is spent on a run."""
    world, scenario = setup.world, setup.world.scenario
    best_mcs = _best_mcs(setup)
    if best_mcs == 0:
        return
    slot_us = min(world.slot_us()[:best_mcs])
    airtime = max(scenario.airtimes_until(math.inf, setup.fps))
    # What the others leave is checked once all are known.
    is_flexible = bool(scenario.videos) and scenario.scheduler.share in ("optimal", "max-min")
    protection, needs = Protection.of(world, setup.fps), []
    for prepared in (source.first(count)[-1] for count in range(1, _REACH_GROUPS + 1)):
        assert prepared.group is not None
        base = chain_layers(prepared.group, protection)[0]
        needs.append(float(base.layout.total * slot_us / 1e6 * setup.fps / prepared.group.frames))
        source.base_airtime = min(needs)
        if needs[-1] <= airtime:
            return
    if is_flexible:
        return
    remedy = (
        "Raise the airtime, or leave out --reference to encode the video anew"
        if setup.input.is_imported
        else 'Lower its kbps or its scale, raise the airtime, or use layers = "auto"'
    )
    has = f"its share is {airtime:.3g}" if scenario.videos else f"cell.airtime is {airtime:g}"
    fault = (
        f"the base layer is too large to reach anyone: even at MCS {best_mcs}, the best that any user has, "
        f"it needs an airtime of {min(needs):.3g}, and {has}. {remedy}"
    )
    raise InputError(about(scenario, world.video or 0, fault))


def _best_mcs(setup: Setup) -> int:
    periods = setup.file.expected_timeline().total_frames or round(_ENDLESS_S * setup.fps)
    population = Population(setup.world, setup.fps, learns=False)
    sampled = range(0, periods, max(1, periods // _REACH_SAMPLES))
    return max(int(population.at(period).mcs.max(initial=0)) for period in sampled)
