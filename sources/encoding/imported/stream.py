"""An imported stream as a run sees it: one size, one rate, and groups that are measured as they are read."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from statistics import median_low

import msgspec

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.picture import Picture
from layercast.errors import InputError
from layercast.model.timeline import is_too_short
from sources.encoding.any_stream import open_groups
from sources.encoding.imported.measuring import Measurer, layer_sizes, layers_of
from sources.encoding.imported.reading import MAX_GROUP_FRAMES, CodedGroup, in_pieces
from sources.encoding.stream import StreamReader, is_stream
from sources.video.converted import frames_in
from sources.video.converting.geometry import MIN_SIDE

SURVEYED_FRAMES = 1500  # are parsed before a run starts; any other fault is named when the run comes to it
_SIZED_GROUPS = 12  # of those, as finding a size means decoding a key frame
_MAX_FPS = 240
_REMEMBERED_GROUPS = 20_000
_QUOTA = 1.5  # times a layer's mean rate: what a group can count on, where groups build on each other


class ImportedStream:
    """Its attributes are what the first groups say, however long the run is. Any thread may read it."""

    def __init__(
        self,
        path: Path,
        seconds: float | None = None,
        spare_fps: Callable[[], Fraction] | None = None,
        piece_frames: Callable[[Fraction], int] = round,
        *,
        cuts_all: bool = False,
    ) -> None:
        """A fault that a run of `seconds` will not reach is let be. `spare_fps` replaces impossible times.

        Where key frames are too far apart for a group, or with `cuts_all`, it is cut into `piece_frames`.
        """
        stored = StreamReader(path) if is_stream(path) else None
        self._stored = stored if stored and stored.is_chained else None  # it stays as its run cut it
        self._cuts_all = cuts_all or self._stored is not None
        self.path, self.fps = path, open_groups(path)[0]
        self.frames: int | None = None  # from its first key frame; known once it has been read to its end
        self._warnings: list[str] = []
        self._measured: dict[tuple[int, int], tuple[EncodedGroup, float]] = {}  # without their bytes
        self._spare_bytes: dict[int, int] = {}  # by its first frame, of each measured group that has any
        if self.fps > _MAX_FPS and spare_fps is not None:
            claimed, self.fps = self.fps, spare_fps()
            self._warnings.append(
                f"Warning: the stream's times claim {float(claimed):.5g} fps, so it plays at the "
                f"reference's {float(self.fps):.5g}."
            )
        groups = self._survey(frames_in(seconds, self.fps) if seconds else SURVEYED_FRAMES)
        self.surveyed_frames = sum(group.frames for group in groups)
        surveyed_bytes = sum(len(frame) for group in groups for frames in group.data for frame in frames)
        self._estimated_frames = round(self.surveyed_frames * max(1, path.stat().st_size / surveyed_bytes))
        self.group_frames = median_low([group.frames for group in groups for _ in range(group.frames)])
        if self._cuts_all or any(group.is_chained for group in groups):
            self.group_frames = self._stored.info.group_frames if self._stored else piece_frames(self.fps)
        depth = max(len(group.data) for group in groups)
        fullest = [group for group in groups if len(group.data) == depth]
        keyed = [group for group in fullest if group.is_key]
        sized = [*keyed[:: -(-len(keyed) // _SIZED_GROUPS)], keyed[-1], groups[0]]
        sizes = [layer_sizes(group, path) for group in sized]
        largest = max(sizes, key=max)
        width, height = max(largest)
        if min(width, height) < MIN_SIDE:
            raise InputError(f"{path} has pictures of {width}×{height}, and a run needs {MIN_SIDE} a side")
        self.width, self.height = width // 2 * 2, height // 2 * 2
        parts = zip(*(group.data for group in fullest), strict=True)
        whole = replace(fullest[0], data=[[frame for part in own for frame in part] for own in parts])
        self.layers = layers_of(whole, max(sizes[:-1], key=max), self.fps, width)  # at their mean rates
        self.codec = whole.codec
        # A run folder's copy starts where the stream that it was taken from had its first key frame.
        copied_from = stored.info.numbered_from if stored else None
        self.skipped_frames = groups[0].first + (copied_from or 0)

    @property
    def expected_frames(self) -> int:
        return self.frames or self._estimated_frames

    def notes(self) -> list[str]:
        count = len(self.layers)
        kind = f"{codec_named(self.codec).title}, {count} layers" if count > 1 else "one layer"
        late = (
            f"Warning: the stream starts between key frames, so its first {self.skipped_frames} frames "
            "are left out, and the reference's too."
        )
        sending = f"Sending {self.path.name} as it is: {kind}, at {self.width}x{self.height}."
        return [sending, *self._warnings, *[late] * (self.skipped_frames > 0)]

    def doubt(self) -> str | None:
        """Of the groups that have been measured."""
        if not self._spare_bytes:
            return None
        return (
            f"{sum(self._spare_bytes.values()):,} bytes of the stream, from the group at frame "
            f"{min(self._spare_bytes):,} on, belong to no decoded frame. They are sent all the same, so its "
            "layers cost more airtime than their pictures need"
        )

    def groups(self) -> Generator[CodedGroup, None, None]:
        """One pass."""
        frames = 0
        with closing(open_groups(self.path, MAX_GROUP_FRAMES)[1]) as groups:
            for group in groups:
                frames += group.frames
                yield group
        if self.frames not in (None, frames):
            raise InputError(f"{self.path} changed while it was being read")
        self.frames = frames

    def pieces(self) -> Generator[tuple[CodedGroup, Measurer | None], None, None]:
        """One pass, in the groups of a run. Those that build on each other share what measures them."""
        measurers: dict[int, Measurer] = {}

        def noting_keys(groups: Iterable[CodedGroup]) -> Iterator[CodedGroup]:
            for group in groups:
                if group.is_key and (group.goes_on or self._cuts_all):
                    measurers[group.first] = Measurer(group, (self.width, self.height), self.fps, self.path)
                yield group

        def first_frames(group: CodedGroup) -> int:
            frames = self.group_frames
            is_cut = (group.is_chained or self._cuts_all) and not is_too_short(group.frames - frames, frames)
            return stored_frames.get(group.first, frames if is_cut else group.frames)

        stored_frames = self._stored.frames_from if self._stored else {}
        with closing(self.groups()) as groups:
            measurer = None
            for piece in in_pieces(noting_keys(groups), first_frames):
                measurer = measurers.pop(piece.first, measurer)
                yield piece, measurer if piece.is_chained else None

    def measured(
        self,
        group: CodedGroup,
        reference: Sequence[Picture],
        reference_name: str,
        chained: Measurer | None = None,
    ) -> tuple[EncodedGroup, float]:
        """With the CPU seconds that it first took. A closed group is decoded only once, also in a loop."""
        place = group.first, group.frames
        if not chained and (known := self._measured.get(place)):
            return msgspec.structs.replace(known[0], data=group.data), known[1]
        started_s = time.thread_time()
        measurer = chained or Measurer(group, (self.width, self.height), self.fps, self.path)
        measured = measurer.measure(group, reference, reference_name)
        if spare := measurer.spare_bytes(group):
            self._spare_bytes[group.first] = max(spare, self._spare_bytes.get(group.first, 0))
        cpu_s = time.thread_time() - started_s
        if chained:
            measured = msgspec.structs.replace(measured, quota_bytes=self._quotas(group.first, measured))
        elif len(self._measured) < _REMEMBERED_GROUPS:
            self._measured[place] = msgspec.structs.replace(measured, data=[]), cpu_s
        return measured, cpu_s

    def _quotas(self, first: int, group: EncodedGroup) -> tuple[int, ...]:
        if self._stored and self._stored.has(first, group.frames):
            return self._stored.group(first, group.frames).quota_bytes
        layers = self.layers if len(self.layers) == len(group.layers) else group.layers
        return tuple(max(1, round(_QUOTA * own.kbps * 125 * group.frames / self.fps)) for own in layers)

    def _survey(self, needed_frames: int) -> list[CodedGroup]:
        found, frames = [], 0
        try:
            with closing(self.groups()) as groups:
                for group in groups:
                    found.append(group)
                    if (frames := frames + group.frames) > SURVEYED_FRAMES:
                        break
        except InputError:
            if frames < needed_frames:
                raise
        return found
