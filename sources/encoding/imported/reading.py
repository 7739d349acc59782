"""A stream file as groups of layer frames, read a group at a time."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby, islice
from pathlib import Path

from layercast.codec.interface import SKIPPED, DecodeError
from layercast.errors import InputError
from sources.encoding.imported.demuxing import open_track
from sources.encoding.imported.layering import LAYERINGS, Layering, MoreLayers
from sources.video.converting.timing import exact_rate, find_rate
from sources.video.reading.vp9_frames import Indexer

MAX_GROUP_FRAMES = 250  # as for video.group_frames
_TIMED_PICTURES = 300
_MOST_PACKETS_A_PICTURE = 8  # more with one time mean that the file has no clock


@dataclass(frozen=True)
class CodedGroup:
    first: int  # the number of its first picture in the file, from 0
    codec: str
    data: list[list[bytes]]  # [layer][frame]
    is_key: bool = True
    goes_on: bool = False  # the next one builds on it

    @property
    def is_chained(self) -> bool:
        return self.goes_on or not self.is_key

    @property
    def frames(self) -> int:
        return len(self.data[0])

    def pictures(self) -> Iterator[tuple[bytes, ...]]:
        """Each picture's layer frames."""
        return zip(*self.data, strict=True)

    def start(self, frames: int) -> "CodedGroup":
        """It decodes without the rest. A layer that begins later is left out, unless others build on it."""
        kept = [own[:frames] for own in self.data if self.is_chained or set(own[:frames]) != {SKIPPED}]
        return replace(self, data=kept)


def in_pieces(
    groups: Iterable[CodedGroup], first_frames: Callable[[CodedGroup], int]
) -> Iterator[CodedGroup]:
    """`first_frames` says how many of a group's frames, or of the rest of it, make the next piece."""
    rest: CodedGroup | None = None
    for group in groups:
        if rest is not None:
            data = [before + own for before, own in zip(rest.data, group.data, strict=True)]
            group, rest = replace(rest, data=data, goes_on=group.goes_on), None
        while (frames := first_frames(group)) < group.frames:
            yield replace(group, goes_on=True).start(frames)
            group = replace(
                group, first=group.first + frames, data=[own[frames:] for own in group.data], is_key=False
            )
        if group.goes_on:
            rest = group
        else:
            yield group


def read_groups(path: Path, max_frames: int | None = MAX_GROUP_FRAMES) -> Generator[CodedGroup, None, None]:
    """From the first key picture on, cut after `max_frames`. Damage is named when it is reached."""
    number, first, is_key = 0, 0, True
    pictures: list[bytes] = []
    with _naming_damage(path, lambda: (first, number)), open_track(path) as track:
        layering, indexer = LAYERINGS[track.syntax](), Indexer()
        for packet in _with_layers_together(track.packets, layering):
            packet = indexer.indexed(packet) if track.syntax == "vp9" else packet
            if indexer.has_lost_frames:
                raise DecodeError("its layers have no index, and cannot be told apart")
            if (picture := layering.picture(packet)) is None:
                continue
            if layering.is_key(picture):
                if pictures:
                    yield CodedGroup(first, *layering.layers(pictures, is_key), is_key)
                first, pictures, is_key = number, [picture], True
            elif len(pictures) == max_frames:
                yield CodedGroup(first, *layering.layers(pictures, is_key), is_key, goes_on=True)
                first, pictures, is_key = number, [picture], False
            elif pictures:
                pictures.append(picture)
            number += 1
        if not pictures:
            raise InputError(f"{path} has no key frame, so none of it can be decoded")
        yield CodedGroup(first, *layering.layers(pictures, is_key), is_key)


def frame_rate(path: Path) -> Fraction:
    """By the times of the first pictures."""
    with _naming_damage(path, lambda: (0, 0)), open_track(path) as track:
        times: list[float] = []
        with suppress(EOFError, DecodeError):  # `read_groups` says where
            stamps = groupby(time for time, _ in islice(track.packets, _TIMED_PICTURES))
            times.extend(float(time * track.tick_s) for time, _ in stamps)
        return find_rate(
            times, float(track.tick_s), [exact_rate(float(fps)) for fps in track.declared_fps]
        ).fps


def _with_layers_together(packets: Iterator[tuple[int, bytes]], layering: Layering) -> Iterator[bytes]:
    """WebRTC and libaom's example write each layer of a picture as a packet of its own, all with one time."""
    held: list[bytes] = []
    held_time, count = None, 0

    def joined() -> Iterator[bytes]:
        start = 0
        for end in range(1, len(held) + 1):
            if (
                end == len(held)
                or count > _MOST_PACKETS_A_PICTURE
                or not layering.adds_layer(*held[end - 1 : end + 1])
            ):
                yield layering.join(held[start:end])
                start = end
        held.clear()

    try:
        for time, packet in packets:
            if time != held_time or count > _MOST_PACKETS_A_PICTURE:
                yield from joined()
            held_time, count = time, count + 1 if time == held_time else 1
            held += [packet] * bool(packet)
    except EOFError:
        yield from joined()
        raise
    yield from joined()


@contextmanager
def _naming_damage(path: Path, place: Callable[[], tuple[int, int]]) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InputError(f"{path} is cut short: it ends after {place()[1]} whole frames") from None
    except MoreLayers:
        raise InputError(
            f"{path} gains a layer between frames {place()[0]} and {place()[1]}, over "
            f"{MAX_GROUP_FRAMES} frames after its key frame: "
            "play less with --seconds, or leave out --reference"
        ) from None
    except DecodeError as error:
        raise damaged(path, *place(), error) from None


def damaged(path: Path, first: int, last: int, error: DecodeError) -> InputError:
    where = f"at frame {first}" if first == last else f"between frames {first} and {last}"
    return InputError(f"{path} is damaged {where}: {error}")
