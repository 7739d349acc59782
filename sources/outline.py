"""What the testbed knows of a video that it has not opened itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from msgspec import structs

from layercast.errors import InputError
from layercast.scenario.types import Scenario
from layercast.scenario.world import World
from sources.encoding.stream import StreamInfo


@dataclass(frozen=True)
class Status:
    """So far."""

    notes: tuple[str, ...] = ()  # what was converted, then warnings
    incidents: tuple[str, ...] = ()  # each the end of a sentence about the source
    repeated_frames: int = 0  # of a live source that was late
    dropped_frames: int = 0  # of a live source, to keep the delay from growing
    hasty_choices: int = 0  # of layers, made without all that a simulation would know


@dataclass(frozen=True)
class Outline:
    world: World  # its layers, effort and group length are settled, and its source has no password
    info: StreamInfo
    notes: tuple[str, ...]  # as they were at the start
    total_frames: int | None  # None: until the video ends, or for ever
    expected_frames: int  # 0 if nothing tells
    is_live: bool
    is_open_ended: bool  # stopping it is its proper end
    can_resume: bool  # after its process has died
    when_slow: str  # what to tell a user whose computer does not keep up with it
    base_airtime: float = 0.0  # that its base layer needs to reach anyone, if that is known beforehand
    videos: "tuple[Outline, ...]" = ()  # if it is of several together. Its `info` is then the first one's

    @property
    def each(self) -> "tuple[Outline, ...]":
        return self.videos or (self,)

    @property
    def fps(self) -> Fraction:
        return self.info.fps

    @property
    def size(self) -> tuple[int, int]:
        return self.info.width, self.info.height

    @property
    def group_frames(self) -> int:
        return self.info.group_frames


def about(scenario: Scenario, video: int, note: str) -> str:
    """Says which of several videos a note is of. A warning still begins as one."""
    if not scenario.videos:
        return note
    kind = note[: len("warning: ")] if note.lower().startswith("warning: ") else ""
    return f"{kind}{scenario.videos[video].name}: {note.removeprefix(kind)}"


def world_with(asked: World, settled: Sequence[World]) -> World:
    """The whole cell, with each video as its own world has it."""
    if not asked.scenario.videos:
        return settled[0]
    defaults = structs.replace(asked.scenario.video, source=None)  # which might hold a password
    videos = tuple(world.scenario.video for world in settled)
    return structs.replace(asked, scenario=structs.replace(asked.scenario, video=defaults, videos=videos))


def joined(asked: World, outlines: Sequence[Outline]) -> Outline:
    if len(outlines) == 1:
        return outlines[0]
    world = world_with(asked, [outline.world for outline in outlines])
    scenario, totals = world.scenario, [outline.total_frames for outline in outlines]
    needs = [each.base_airtime for each in outlines]
    airtime = max(scenario.airtimes_until(float("inf"), outlines[0].fps))
    if sum(needs) > airtime:
        each = ", ".join(
            f"{need:.3g} for {video.name}" for video, need in zip(scenario.videos, needs, strict=True) if need
        )
        raise InputError(
            "the base layers cannot all fit: even at the best MCS of each video's users they need an "
            f"airtime of {sum(needs):.3g} ({each}), and cell.airtime is {airtime:g}. Lower their kbps, "
            'raise the airtime, or use layers = "auto"'
        )
    return replace(
        outlines[0],
        world=world,
        notes=joined_status(scenario, [Status(each.notes) for each in outlines]).notes,
        total_frames=None if None in totals else max(filter(None, totals)),
        expected_frames=max(each.expected_frames for each in outlines),
        is_live=any(each.is_live for each in outlines),
        is_open_ended=any(each.is_open_ended for each in outlines),
        videos=tuple(outlines),
    )


def joined_status(
    scenario: Scenario, statuses: Sequence[Status], failures: Mapping[int, BaseException] = {}
) -> Status:
    """Without the incidents, which are told as they happen."""
    notes = [about(scenario, video, note) for video, status in enumerate(statuses) for note in status.notes]
    if scenario.videos:
        ended = "Warning: it failed, and its users are not scored from then on"
        notes += [about(scenario, video, f"{ended}: {error}") for video, error in failures.items()]
    return Status(
        tuple(notes),
        repeated_frames=sum(status.repeated_frames for status in statuses),
        dropped_frames=sum(status.dropped_frames for status in statuses),
        hasty_choices=sum(status.hasty_choices for status in statuses),
    )
