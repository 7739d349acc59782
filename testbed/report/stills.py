"""What the worst, the median and the best user saw."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

import av

from layercast.codec.picture import Picture, psnr_db, to_frame
from layercast.errors import InputError
from testbed.record.live_source import kept_stills, read_still
from testbed.report import markup
from testbed.report.frame_statistics import FrameStatistics, RankedFrame
from testbed.report.markup import Content, Markup, note, tag
from testbed.report.recording import GREY, ROUNDING_DB, Recording
from testbed.report.replay import SeenPictures
from testbed.words import count


@dataclass(frozen=True)
class Still:
    moment: RankedFrame
    picture: Picture
    source: Picture | None  # if it is at hand


def stills_gallery(recording: Recording, statistics: FrameStatistics) -> list[Content]:
    """The numbers do not depend on the stream or the source, so the page does without either."""
    kept, source = kept_stills(recording.folder), None

    def sources(frame: int) -> Iterable[Picture]:
        if frame in kept:
            return [read_still(kept[frame], recording.summary.height)]
        return [] if source is None else source.candidates(frame)

    with ExitStack() as stack:
        try:
            replay = SeenPictures(recording)
            with suppress(InputError):
                source = stack.enter_context(closing(replay.open_source()))
            stills = _take_stills(replay, statistics.moments, sources)
        except InputError as error:
            return [markup.bullets([f"There are no stills: {error}."], "warnings")]
    figures, last = [_still(still, recording.summary.simulcast) for still in stills], stills[-1]
    if last.source is not None:
        figures.append(
            _figure(_png_of(last.source), "Source", f"Frame {last.moment.frame}, before encoding.")
        )
    notes = ["Decoded again from stream.ivf, each scores the PSNR that its user recorded."]
    if any(still.source is None for still in stills):
        notes = ["Decoded again from stream.ivf. The source video was not at hand to check them."]
    notes.insert(0, "The frame at which these users were nearest their own means.")
    if any(moment.rank.endswith("sample") for moment in statistics.moments):
        notes.append(f"The sample is the {len(recording.kept):,} users that frames.csv holds.")
    return [tag("div", *figures, kind="gallery"), note(" ".join(notes))]


def _still(still: Still, simulcast: bool) -> Markup:
    moment, user = still.moment, still.moment.user
    state = f"simulcast stream {moment.layers}" if simulcast else count(moment.layers, "layer")
    if not moment.layers:
        state = "no picture" if moment.shown_frame == GREY else f"frozen on frame {moment.shown_frame}"
    title = f"{moment.rank}: user {user.id}" + (f" ({user.name})" if user.name else "")
    caption = (
        f"Frame {moment.frame}: {moment.psnr_db:.2f} dB, {state}. "
        f"Over the run: {user.mean_psnr_db:.2f} dB at MCS {user.mean_mcs:.3g}."
    )
    return _figure(_png_of(still.picture), title, caption)


def _figure(png: bytes, title: str, caption: str) -> Markup:
    return tag("figure", tag("h3", title), markup.image(png, "image/png", title), tag("figcaption", caption))


def _take_stills(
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


def _png_of(picture: Picture) -> bytes:
    """Lossless, as a JPEG would add faults of its own to those being shown."""
    frame = to_frame(picture).reformat(format="rgb24", threads=1)
    codec = av.CodecContext.create("png", "w")
    codec.width, codec.height, codec.pix_fmt, codec.thread_count = frame.width, frame.height, "rgb24", 1
    codec.options = {"pred": "paeth", "compression_level": "2"}
    return b"".join(bytes(packet) for packet in (*codec.encode(frame), *codec.encode(None)))
