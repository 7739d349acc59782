"""What the worst, the median and the best user saw."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import av

from layercast.codec.picture import Picture, psnr_db, to_frame
from testbed.report.frame_statistics import RankedFrame
from testbed.report.recording import ROUNDING_DB
from testbed.report.replay import SeenPictures


@dataclass(frozen=True)
class Still:
    moment: RankedFrame
    picture: Picture
    source: Picture | None  # if it is at hand


def take_stills(
    replay: SeenPictures, moments: list[RankedFrame], sources: Callable[[int], Iterable[Picture]]
) -> list[Still]:
    """`sources` gives what may be a frame's source. If any, a picture must score what its user scored."""
    depths: dict[int, int] = {}
    for moment in moments:
        depths[moment.shown_frame] = max(moment.shown_layers, depths.get(moment.shown_frame, 0))
    decoded = {frame: replay.pictures(frame, depth) for frame, depth in depths.items()}
    stills = []
    for moment in moments:
        picture = replay.on_screen(decoded[moment.shown_frame], moment.shown_layers)
        source, replayed_db = None, moment.psnr_db
        for source in sources(moment.frame):
            replayed_db = psnr_db(picture, source)
            if abs(replayed_db - moment.psnr_db) <= ROUNDING_DB:
                break
        if abs(replayed_db - moment.psnr_db) > ROUNDING_DB:
            raise replay.mismatch(moment.user.id, moment.frame, replayed_db, moment.psnr_db)
        stills.append(Still(moment, picture, source))
    return stills


def png_of(picture: Picture) -> bytes:
    """Lossless, as a JPEG would add faults of its own to those being shown."""
    frame = to_frame(picture).reformat(format="rgb24", threads=1)
    codec = av.CodecContext.create("png", "w")
    codec.width, codec.height, codec.pix_fmt, codec.thread_count = frame.width, frame.height, "rgb24", 1
    codec.options = {"pred": "paeth", "compression_level": "2"}
    return b"".join(bytes(packet) for packet in (*codec.encode(frame), *codec.encode(None)))
