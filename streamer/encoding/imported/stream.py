"""An imported stream as a run sees it: one size, one rate, and groups that are measured as they are read."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from statistics import mode

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.errors import InputError
from streamer.encoding.imported.measuring import layer_sizes, layers_of, measure
from streamer.encoding.imported.reading import CodedGroup, frame_rate, read_groups
from streamer.source.converted import frames_in
from streamer.source.geometry import MIN_SIDE

_SURVEYED_FRAMES = 1500  # are read before a run starts; a later fault is named when the run comes to it
_MAX_FPS = 240


@dataclass(frozen=True)
class ImportedStream:
    """What its first groups say."""

    path: Path
    codec: str
    width: int  # of the largest layer, made even
    height: int
    fps: Fraction
    layers: tuple[LayerSpec, ...]  # at their mean rates
    group_frames: int  # the most usual
    skipped_frames: int  # before the first key frame
    surveyed_frames: int  # after those
    whole: bool  # whether the survey reached the end

    def notes(self) -> list[str]:
        title, count = codec_named(self.codec).title, len(self.layers)
        lines = [f"Sending {self.path.name} as it is: {title}, {count} layer{'s' * (count > 1)}."]
        if self.skipped_frames:
            lines.append(
                f"Warning: the stream starts between key frames, so its first {self.skipped_frames} frames "
                "are left out, and the reference's too."
            )
        return lines

    def measured(
        self, reference: Iterator[Picture], reference_name: str, most_frames: int | None = None
    ) -> Generator[tuple[EncodedGroup, list[Picture]], None, None]:
        """One pass over the groups, each with its pictures. `reference` starts at the first key frame."""
        with closing(_groups_within(self.path, most_frames)) as groups:
            for group in groups:
                pictures = list(islice(reference, group.frames))
                if len(pictures) < group.frames:
                    raise self.shorter(reference_name, group.first + len(pictures))
                yield measure(group, pictures, self.fps, self.path, reference_name), pictures

    def shorter(self, reference_name: str, frames: int) -> InputError:
        return InputError(
            f"the reference {reference_name} is shorter than {self.path}: it ends after {frames} frames. "
            "Give the whole video that the stream was made from, or play less with --seconds"
        )


def open_imported(path: Path, seconds: float | None = None) -> ImportedStream:
    """Looks at no more than a run of that length plays."""
    fps = frame_rate(path)
    most_frames = min(_SURVEYED_FRAMES, frames_in(seconds, fps) if seconds else _SURVEYED_FRAMES)
    groups: list[CodedGroup] = []
    whole = False
    with closing(read_groups(path)) as every:
        for group in every:
            groups.append(group)
            if group.first + group.frames - groups[0].first >= most_frames:
                break
        else:
            whole = True
    if fps > _MAX_FPS:
        raise InputError(
            f"{path} has the times of {float(fps):.5g} frames a second, and the limit is {_MAX_FPS}: "
            "its header's time base is probably wrong"
        )
    width, height = max(size for group in groups for size in layer_sizes(group, path))
    if min(width, height) < MIN_SIDE:
        raise InputError(f"{path} has pictures of {width}×{height}, and a run needs {MIN_SIDE} pixels a side")
    deepest = max(groups, key=lambda group: len(group.data))
    alike = [group.data for group in groups if len(group.data) == len(deepest.data)]
    joined = [[frame for part in parts for frame in part] for parts in zip(*alike, strict=True)]
    return ImportedStream(
        path,
        deepest.codec,
        width // 2 * 2,
        height // 2 * 2,
        fps,
        layers_of(replace(deepest, data=joined), fps, width, path),
        mode(group.frames for group in groups),
        groups[0].first,
        sum(group.frames for group in groups),
        whole,
    )


def _groups_within(path: Path, most_frames: int | None) -> Generator[CodedGroup, None, None]:
    """The start of a group decodes without its end."""
    with closing(read_groups(path)) as groups:
        for group in groups:
            yield replace(group, data=[frames[:most_frames] for frames in group.data])
            if most_frames is not None and (most_frames := most_frames - group.frames) <= 0:
                return
