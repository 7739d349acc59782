"""Starts a prepared video: checks that its base layer can reach someone, and that the encoder keeps up."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from layercast.codec.interface import codec_named
from layercast.errors import InputError
from layercast.progress import Progress, silent
from layercast.radio.population import Population
from streamer.encoding.job import Encoded
from streamer.encoding.pool import EncoderPool, usable_cores
from streamer.packets.chain import chain_layers
from streamer.packets.protection import Protection
from streamer.pipeline.head_start import HeadStart, encoding_speed, groups_needed
from streamer.pipeline.pipeline import Pipeline
from streamer.source.clip import Clip
from testbed.preparation import Say, Setup

_REACH_SAMPLES, _REACH_GROUPS = 50, 3
_ENDLESS_S = 600  # how much of a run without an end is looked at


@contextmanager
def started(
    setup: Setup, pool: EncoderPool, *, live: bool, progress: Progress = silent, say: Say = lambda note: None
) -> Iterator[Pipeline]:
    """The pipeline, once it is known that a run is worth starting and will not have to pause."""
    with ExitStack() as stack:
        pipeline = stack.enter_context(setup.pipeline(pool, live=live))
        pipeline.first_of_feed.add_done_callback(lambda first: _warn_if_too_slow(setup, first.result(), say))
        if isinstance(setup.playback.source, Clip) and setup.layers != "adaptive":
            _check_base_reaches_someone(setup, pipeline)
            if live and (needed := _head_start_groups(setup, pipeline, say)):
                head_start = HeadStart(setup.playback, setup.layers, setup.settings, pool)
                stack.enter_context(head_start).wait_for(needed, progress)
        yield pipeline


def _speed(setup: Setup, cpu_s: float, frames: int) -> float:
    return encoding_speed(setup.playback, cpu_s, frames, usable_cores(), setup.world.user_count)


def _head_start_groups(setup: Setup, pipeline: Pipeline, say: Say) -> int:
    """Judges this computer by the first two groups, which are encoded side by side."""
    first = [prepared for group in range(2) if (prepared := pipeline.await_prepared(group))]
    cpu_s, frames = sum(each.cpu_s for each in first), sum(each.cut.span.frames for each in first)
    speed = _speed(setup, cpu_s, frames)
    needed = groups_needed(len(setup.playback.expected_timeline().distinct()), speed)
    if needed <= len(first):
        return 0
    work = "measure" if setup.playback.imported else "encode"
    advice = '; a lower video.height or video.effort = "fast" would start sooner' * (work == "encode")
    say(
        f"a second of {setup.size[0]}x{setup.size[1]} takes {float(cpu_s * setup.fps / frames):.1f} s "
        f"of a core to {work}, more than this computer can spare while it plays, "
        f"so {needed} groups are {work}d first{advice}"
    )
    return needed


def _warn_if_too_slow(setup: Setup, first: Encoded, say: Say) -> None:
    """A live source can have no head start, so all that is left is to say so before frames are lost."""
    if _speed(setup, first.cpu_s, first.group.frames) < 1:
        settings = setup.settings
        remedies = ["lower video.height", *['set video.effort = "fast"'] * (settings.effort != "fast")]
        say(
            f"warning: {codec_named(settings.codec).title} is too slow here for this live source, so frames "
            f"may be lost: a second of {setup.size[0]}x{setup.size[1]} takes "
            f"{float(first.cpu_s * setup.fps / first.group.frames):.1f} s of a core to encode, more than "
            f"this computer can spare; {', or '.join(remedies)}"
        )


def _check_base_reaches_someone(setup: Setup, pipeline: Pipeline) -> None:
    """Looks at the first group, and if that is too large at the next, before any time is spent on a run."""
    world, scenario = setup.world, setup.world.scenario
    best_mcs = _best_mcs(setup)
    if best_mcs == 0:
        return
    slot_us = min(world.slot_us()[:best_mcs])
    airtime = max([scenario.cell.airtime, *(event.airtime or 0 for event in scenario.events)])
    protection, needs = Protection.of(world, setup.fps), []
    for prepared in filter(None, map(pipeline.await_prepared, range(_REACH_GROUPS))):
        assert prepared.group is not None
        base = chain_layers(prepared.group, protection)[0]
        needs.append(float(base.layout.total * slot_us / 1e6 * setup.fps / prepared.group.frames))
        if needs[-1] <= airtime:
            return
    remedy = (
        "Raise the airtime, or leave out --reference to encode the video anew"
        if setup.playback.imported
        else 'Lower its kbps or its scale, raise the airtime, or use layers = "auto"'
    )
    raise InputError(
        f"the base layer is too large to reach anyone: even at MCS {best_mcs}, the best that any user has, "
        f"it needs an airtime of {min(needs):.3g}, and cell.airtime is {airtime:g}. {remedy}"
    )


def _best_mcs(setup: Setup) -> int:
    periods = setup.playback.expected_timeline().total_frames or round(_ENDLESS_S * setup.fps)
    population = Population(setup.world, setup.fps, learns=False)
    sampled = range(0, periods, max(1, periods // _REACH_SAMPLES))
    return max(int(population.at(period).mcs.max(initial=0)) for period in sampled)
