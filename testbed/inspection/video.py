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
from sources.video.raw.layout import RawOptions
from sources.video.reading.container import open_film
from sources.video.reading.stored import find_video
from sources.video.samples import SAMPLE_PREFIX, sample_path
from testbed.inspection.layers import LayerCensus, describe_groups
from testbed.record.video_files import STREAM


def describe_video(name: str, height: int, raw: RawOptions) -> list[str]:
    """`height` is the most that a run would keep."""
    path = sample_path(name) if name.startswith(SAMPLE_PREFIX) else Path(name)
    path = path / STREAM if is_stream(path / STREAM) else path  # a run's folder
    if is_stream(path):
        source = StreamReader(path).info.source or "the test picture"
        return [*_stream_lines(name, path)[0], f"A run sends it as it is, and scores it against {source}."]
    stored = find_video(name, raw)
    with closing(open_clip(name, height=height, raw=raw)) as clip:
        clip.count_frames(round(2 * clip.fps))  # some conversions show only after the first picture
        encoded = f"encodes it at {clip.width}×{clip.height} and {_fps(clip.fps)}."
    if stored.images:
        files = stored.images.files
        listed = f"{name}: {len(files):,} images, from {files[0].name} to {files[-1].name}"
        return [listed, f"A run {encoded}", *clip.notes]
    try:
        if stored.raw is None:
            lines, census = _stream_lines(name, path)
            notes = [note for note in clip.notes if "--reference" not in note]
            return [*lines, _as_it_is(census), f"Without --reference, a run {encoded}", *notes]
        obstacle: list[str] = []
    except OtherCodec:
        obstacle = []
    except InputError as error:
        obstacle = [f"It cannot be sent as it is: {error}."]
    with open_film(path, name, stored.raw) as film:
        return [*_film_lines(name, film), *obstacle, f"A run {encoded}", *clip.notes]


def _stream_lines(name: str, path: Path) -> tuple[list[str], LayerCensus]:
    fps, groups = open_groups(path)
    census = LayerCensus(groups, path)
    codec, count = codec_named(census.codec), len(census.layers)
    if count == 1:
        kind = f"{'AV1' if codec.ivf_code == b'AV01' else 'VP9'}, 1 layer"
    else:
        kind = f"{codec.title}{' from layercast' * (census.codec == 'vp9')}, {count} layers"
    length = f"{census.frames:,} frames at {_fps(fps)} ({float(census.frames / fps):.2f} s)"
    return [f"{name}: {kind}, {length}", *census.lines(fps)], census


def _as_it_is(census: LayerCensus) -> str:
    start = f", from its first key frame (frame {census.skipped_frames})" if census.skipped_frames else ""
    return f"With --reference SOURCE, a run sends it as it is{start}."


def _film_lines(name: str, film: av.VideoStream) -> list[str]:
    container, codec = cast(InputContainer, film.container), film.codec_context
    form = f"{codec.width}×{codec.height}, {codec.pix_fmt}"
    keys, count, total_bytes = [], 0, 0
    try:
        for packet in container.demux(film):
            if packet.size:
                keys += [count] * packet.is_keyframe
                count, total_bytes = count + 1, total_bytes + packet.size
    except av.FFmpegError:
        form += ", damaged"
    lines = [
        f"{name}: {codec.codec.canonical_name} in {container.format.long_name}, {form}, {count:,} frames"
    ]
    own_s = float((film.duration or 0) * (film.time_base or 0))
    if seconds := own_s or (container.duration or 0) / av.time_base:
        rates = f"{count / seconds:.4g} fps and {total_bytes / (125 * seconds):,.1f} kb/s"
        lines.append(f"Length: {seconds:.2f} s, at a mean of {rates}")
    if keys:
        lines.append(describe_groups(Counter(end - start for start, end in pairwise([*keys, count]))))
    return lines


def _fps(fps: Fraction) -> str:
    return f"{float(fps):.5g} fps"
