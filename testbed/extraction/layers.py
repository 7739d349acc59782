"""The lowest layers of a stream as a file of their own, without encoding again."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av

from layercast.codec import ivf
from layercast.codec.interface import SKIPPED, DecodeError, codec_named
from layercast.errors import InputError
from layercast.files.saving import drafting, naming_write_faults
from sources.encoding.any_stream import open_groups
from sources.encoding.imported.measuring import layer_sizes
from sources.encoding.imported.reading import CodedGroup, damaged
from testbed.words import count


@dataclass
class Extracted:
    frames: int = 0
    sizes: set[tuple[int, int]] = field(default_factory=set)
    depths: set[int] = field(default_factory=set)  # the numbers of layers that the stream's groups have


def extract_layers(path: Path, layers: int, out: Path) -> Extracted:
    """`out` is an .ivf or a .webm. A group with fewer layers gives all that it has."""
    fps, groups = open_groups(path)
    with drafting(out) as draft:
        with draft.open("wb") as file:
            extracted = _write_ivf(file, groups, layers, fps, path)
        if layers > (most := max(extracted.depths)):
            raise InputError(f"{path} has {count(most, 'layer')}, so --layers cannot be {layers}")
        if out.suffix.lower() == ".webm":
            _rewrap(draft, max(extracted.sizes), fps, out)
    return extracted


def _write_ivf(
    file: BinaryIO, groups: Iterable[CodedGroup], layers: int, fps: Fraction, path: Path
) -> Extracted:
    extracted, start = Extracted(), None
    file.write(ivf.file_header(0, 0, fps, 0))
    for group in groups:
        codec = codec_named(group.codec)
        start = group.first if start is None else start
        kept = group.data[:layers][-1:] if codec.independent else group.data[:layers]
        extracted.depths.add(len(group.data))
        extracted.sizes.add(layer_sizes(replace(group, data=kept), path)[-1])
        present = ([data for data in picture if data != SKIPPED] for picture in zip(*kept, strict=True))
        try:
            pictures = {n: codec.join(own) for n, own in enumerate(present, group.first - start) if own}
            chunks = codec.for_players(list(pictures.values()))
        except DecodeError as error:
            raise damaged(path, group.first, group.first + group.frames - 1, error) from None
        file.writelines(ivf.join_chunks([chunk], n) for n, chunk in zip(pictures, chunks, strict=True))
        extracted.frames += len(chunks)
    file.seek(0)
    file.write(ivf.file_header(*max(extracted.sizes), fps, extracted.frames, codec.ivf_code))
    return extracted


def _rewrap(draft: Path, size: tuple[int, int], fps: Fraction, out: Path) -> None:
    """Turns the draft from IVF into WebM. FFmpeg's reader finds the codec's setup and the key frames."""
    with (
        drafting(draft) as wrapped,
        naming_write_faults(out),
        draft.open("rb") as given,
        wrapped.open("wb") as file,
        av.open(given, "r", "ivf") as source,
        av.open(file, "w", "webm", {"fflags": "+bitexact"}) as target,
    ):
        track = target.add_stream_from_template(source.streams.video[0], opaque=True)
        track.width, track.height = size
        track.codec_context.framerate = fps
        for packet in source.demux():
            if packet.size:
                packet.stream, packet.duration = track, 1
                target.mux(packet)
