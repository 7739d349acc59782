"""Small scalable streams of one drawn film, from libvpx and libaom."""

import io
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np

from layercast.codec import ivf
from layercast.codec.picture import from_frame, grey_picture, luma
from layercast.codec.scaling import resize
from layercast.codec.vp9_rewriting import pack_frames, unpack_frames
from layercast.files.y4m import Y4mWriter
from tests.imported.libvpx_svc import encode_svc

SIZE, FPS, FRAMES, GROUP = (128, 96), Fraction(10), 20, 8
MODES = ["L3T1", "L2T2", "L3T3_KEY", "L2T1_KEY", "quality", "av1"]


@cache
def drawn(number):
    """Rings that drift over bars. Whole numbers only, so that every machine draws the same."""
    y, x = np.mgrid[: SIZE[1], : SIZE[0]]
    rings = ((x - 20 - 3 * number) ** 2 + (y - 30 - number) ** 2) // 40
    picture = grey_picture(*SIZE)
    luma(picture)[:] = 30 + 2 * abs(rings % 96 - 48) + 3 * abs((x + y // 2 + 2 * number) % 48 - 24)
    return picture


def film(frames=FRAMES, first=0):
    return [drawn(number) for number in range(first, first + frames)]


@cache
def chunks_of(mode):
    if mode == "av1":
        return [
            data
            for _, data in ivf.read_chunks(
                io.BytesIO(Path(__file__).with_name("av1-L3T2.ivf").read_bytes()[32:])
            )
        ]
    if mode == "quality":
        return encode_svc(film(), "L2T1", key_every=GROUP, step=1)
    return encode_svc(film(), mode, key_every=GROUP)


def decoded_by_its_library(mode, depth):
    """That many layers, at the full size, from libvpx or from one of dav1d's operating points."""
    decoder = av.CodecContext.create("libdav1d" if mode == "av1" else "libvpx-vp9", "r")
    if mode == "av1":
        decoder.options, chunks = {"oppoint": str(2 * (3 - depth))}, chunks_of(mode)
    else:
        chunks = [pack_frames(unpack_frames(chunk)[:depth]) for chunk in chunks_of(mode)]
    frames = [frame for packet in [*map(av.Packet, chunks), None] for frame in decoder.decode(packet)]
    return [resize(from_frame(frame), *SIZE) for frame in frames]


def write_ivf(path, chunks, mode="L3T1"):
    code = b"AV01" if mode == "av1" else b"VP90"
    path.write_bytes(ivf.file_header(*SIZE, FPS, len(chunks), code) + ivf.join_chunks(chunks, 0))
    return path


def write_stream(folder, mode, suffix=".ivf"):
    path = write_ivf(folder / f"{mode}.ivf", chunks_of(mode), mode)
    if suffix == ".ivf":
        return path
    options = {"movflags": "faststart"} if suffix == ".mp4" else {}
    with av.open(path) as source, av.open(path.with_suffix(suffix), "w", options=options) as target:
        track = target.add_stream_from_template(source.streams.video[0], opaque=True)
        for packet in source.demux():
            if packet.size:
                packet.stream = track
                target.mux(packet)
    return path.with_suffix(suffix)


def write_y4m(path, pictures, fps=FPS):
    writer = Y4mWriter(path, *luma(pictures[0]).shape[::-1], fps)
    for picture in pictures:
        writer.write(picture)
    writer.close()
    return path


if __name__ == "__main__":
    sys.stdout.buffer.write(b"".join(picture.tobytes() for picture in film()))
