"""Makes small video files, and reads colours back."""

from fractions import Fraction

import av
import numpy as np

from layercast.codec.picture import luma, to_frame
from sources.video.clip import open_clip
from sources.video.raw.layout import RawOptions

RED, GREEN, BLUE, WHITE = (200, 30, 30), (30, 200, 30), (30, 30, 200), (230, 230, 230)
CORNERS = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8)
LOSSLESS_H264 = {"codec": "libx264", "options": {"qp": "0", "preset": "ultrafast"}}


def quadrants(width=64, height=48):
    """A frame with a different colour in each corner."""
    pixels = CORNERS[np.arange(height) * 2 // height][:, np.arange(width) * 2 // width]
    return av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format="rgb24")


def noise(count, width=64, height=48):
    return list(np.random.default_rng(1).integers(0, 256, (count, height * 3 // 2, width), np.uint8))


def numbered(count, width=64, height=48):
    """Frames that show their number in two flat halves, which outlast any codec."""
    for number in range(count):
        picture = np.full((height * 3 // 2, width), 128, np.uint8)
        luma(picture)[:, : width // 2] = 24 + number // 26 * 8
        luma(picture)[:, width // 2 :] = 24 + number % 26 * 8
        yield to_frame(picture)


def numbers(clip):
    """The number that each picture of a clip of `numbered` frames shows."""
    halves = (luma(picture)[8, [4, -4]] for picture in pictures(clip))
    return [round((int(high) - 24) / 8) * 26 + round((int(low) - 24) / 8) for high, low in halves]


def write_film(path, frames, *, codec="ffv1", fps=25, times_ms=None, options=None, matrix=None, **settings):
    """Encode the frames. `settings` are attributes of the encoder, such as pix_fmt."""
    frames = list(frames)
    tick = Fraction(1, 1000) if times_ms else 1 / Fraction(fps)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=fps, options=options)
        size = {"width": frames[0].width, "height": frames[0].height}
        for name, value in {
            **size,
            "pix_fmt": "yuv420p",
            "time_base": tick,
            "thread_count": 1,
            **settings,
        }.items():
            setattr(stream.codec_context, name, value)
        if matrix:
            stream.set_display_matrix(matrix)
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = times_ms[number] if times_ms else number, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def restamped(path, times_ms):
    """Gives some packets, by their number, another time of showing. No muxer writes a clock that goes back,
    so the time of decoding stays in order."""
    target = path.with_stem("restamped")
    with av.open(path) as source, av.open(target, "w") as copy:
        track = copy.add_stream_from_template(source.streams.video[0], opaque=True)
        for number, packet in enumerate(each for each in source.demux() if each.size):
            if number in times_ms:
                packet.pts = round(Fraction(times_ms[number], 1000) / packet.time_base)
            packet.stream, packet.dts = track, number
            copy.mux(packet)
    return target


def encoded(frame, codec, pixel_format):
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, pixel_format
    encoder.time_base = Fraction(1, 25)
    return b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)]))


def write_raw(path, frames, pixel_format):
    path.write_bytes(b"".join(encoded(frame, "rawvideo", pixel_format) for frame in frames))
    return path


def write_images(folder, names):
    """`numbered` frames, each in the format that its name says."""
    folder.mkdir(exist_ok=True)
    kinds = {"jpg": ("mjpeg", "yuvj420p"), "bmp": ("bmp", "bgr24"), "tif": ("tiff", "rgb24")}
    kinds |= {"webp": ("libwebp", "yuv420p")}
    for name, frame in zip(names, numbered(len(names)), strict=True):
        suffix = name.rpartition(".")[2].lower()
        (folder / name).write_bytes(encoded(frame, *kinds.get(suffix, (suffix, "rgb24"))))


def read(path, height=360, **raw):
    """To its end, so that its frames and notes are known."""
    clip = open_clip(str(path), height=height, raw=RawOptions(**raw))
    clip.count_frames()
    return clip


def pictures(clip):
    return [clip.picture(number) for number in range(clip.frames)]


def rgb(picture):
    return to_frame(picture).to_ndarray(format="rgb24").astype(int)


def assert_corners(image, expected=CORNERS, tolerance=8):
    height, width, _ = image.shape
    seen = image[[height // 4, height * 3 // 4]][:, [width // 4, width * 3 // 4]]
    np.testing.assert_allclose(seen, expected.astype(int), atol=tolerance)
