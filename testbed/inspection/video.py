"""What a video or a stream is, in a few lines."""

from collections import Counter
from contextlib import closing
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import cast

import av
from av.container import InputContainer

from layercast.codec.interface import codec_named
from layercast.errors import InputError
from sources.encoding.any_stream import open_groups
from sources.encoding.imported.demuxing import OtherCodec
from sources.encoding.stream import StreamReader, is_stream
from sources.video.clip import open_clip
from sources.video.converted import warnings_in
from sources.video.converting.tally import FIRST_FRAMES
from sources.video.raw.layout import RawOptions
from sources.video.reading.container import open_film
from sources.video.reading.reader import rehearse
from sources.video.reading.stored import StoredVideo, find_video
from sources.video.samples import SAMPLE_PREFIX, sample_path
from testbed.inspection.layers import LayerCensus, describe_groups
from testbed.record.video_files import STREAM
from testbed.words import count

_DECODED_PIXELS = 300_000_000  # a few seconds' work
_LEAST_PIXELS = 176 * 144  # a smaller picture takes no less time


def describe_video(name: str, height: int, raw: RawOptions) -> list[str]:
    """`height` is the most that a run would keep."""
    path = sample_path(name) if name.startswith(SAMPLE_PREFIX) else Path(name)
    path = path / STREAM if is_stream(path / STREAM) else path  # a run's folder
    if is_stream(path):
        source = StreamReader(path).info.source or "the test picture"
        return [*_stream_lines(name, path)[0], f"A run sends it as it is, and scores it against {source}."]
    stored = find_video(name, raw)
    run, seconds, notes = _what_a_run_plays(name, stored, height, raw)
    if stored.images:
        files = stored.images.files
        listed = f"{name}: {len(files):,} images, from {files[0].name} to {files[-1].name}"
        return [listed, f"A run {run}", *notes]
    try:
        if stored.raw is None:
            lines, census = _stream_lines(name, path)
            notes = [note for note in notes if "--reference" not in note]
            return [*lines, _as_it_is(census), f"Without --reference, a run {run}", *notes]
        obstacle: list[str] = []
    except OtherCodec:
        obstacle = []
    except InputError as error:
        obstacle = [f"It cannot be sent as it is: {error}."]
    with open_film(path, name, stored.raw) as film:
        return [*_film_lines(name, film, seconds), *obstacle, f"A run {run}", *notes]


def _what_a_run_plays(
    name: str, stored: StoredVideo, height: int, raw: RawOptions
) -> tuple[str, float, list[str]]:
    """A header's length is no guide: a clock may jump, or start again. So a short film is played through."""
    with open_film(stored.path, stored.name, stored.raw) as film:
        most_frames = _DECODED_PIXELS // max(
            _LEAST_PIXELS, film.codec_context.width * film.codec_context.height
        )
    with closing(open_clip(name, height=height, raw=raw)) as clip:
        rehearsal = None if stored.images else rehearse(stored)
        frames = rehearsal.tally.played if rehearsal else clip.expected_frames
        # Some conversions show only after the first picture.
        clip.count_frames(2 * most_frames if frames <= most_frames else round(2 * clip.fps))
    notes, about = list(clip.notes), ""
    if rehearsal and clip.frames is None:
        notes = [note for note in notes if FIRST_FRAMES not in note]
        notes += [note for note in rehearsal.notes(finished=True) if warnings_in([note])]
        about = "about "
    frames = clip.frames or max(1, frames)
    seconds = float(frames / clip.fps)
    length = f"{about}{count(frames, 'frame')} ({seconds:.2f} s)"
    return (
        f"encodes it at {clip.width}×{clip.height} and {_fps(clip.fps)}, and plays {length}.",
        seconds,
        notes,
    )


def _stream_lines(name: str, path: Path) -> tuple[list[str], LayerCensus]:
    fps, groups = open_groups(path)
    census = LayerCensus(groups, path)
    codec, depth = codec_named(census.codec), len(census.layers)
    if depth == 1:
        kind = f"{'AV1' if codec.ivf_code == b'AV01' else 'VP9'}, 1 layer"
    else:
        kind = f"{codec.title}{' from layercast' * (census.codec == 'vp9')}, {depth} layers"
    length = f"{count(census.frames, 'frame')} at {_fps(fps)} ({float(census.frames / fps):.2f} s)"
    return [f"{name}: {kind}, {length}", *census.lines(fps)], census


def _as_it_is(census: LayerCensus) -> str:
    start = f", from its first key frame (frame {census.skipped_frames})" if census.skipped_frames else ""
    return f"With --reference SOURCE, a run sends it as it is{start}."


def _film_lines(name: str, film: av.VideoStream, seconds: float) -> list[str]:
    container, codec = cast(InputContainer, film.container), film.codec_context
    form = f"{codec.width}×{codec.height}, {codec.pix_fmt}"
    keys, frames, total_bytes = [], 0, 0
    try:
        for packet in container.demux(film):
            if packet.size:
                keys += [frames] * packet.is_keyframe
                frames, total_bytes = frames + 1, total_bytes + packet.size
    except av.FFmpegError:
        form += ", damaged"
    except IndexError:  # PyAV, at the end of a file in which a stream appeared midway
        pass
    rates = f"{frames / seconds:.4g} fps and {total_bytes / (125 * seconds):,.1f} kb/s"
    kind = f"{codec.codec.canonical_name} in {container.format.long_name}"
    lines = [
        f"{name}: {kind}, {form}, {count(frames, 'frame')}",
        f"Length: {seconds:.2f} s, at a mean of {rates}",
    ]
    if keys:
        lines.append(describe_groups(Counter(end - start for start, end in pairwise([*keys, frames]))))
    return lines


def _fps(fps: Fraction) -> str:
    return f"{float(fps):.5g} fps"
