"""What a run plays: a file, a live source, or a stream of our own or another encoder's, cut into groups."""

from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.picture import Picture, psnr_db
from layercast.errors import InputError
from layercast.model.timeline import Timeline
from layercast.scenario.sources import is_feed
from streamer.encoding.imported.stream import ImportedStream
from streamer.encoding.stream import StreamInfo, StreamReader
from streamer.pipeline.as_it_is import imported_cuts
from streamer.pipeline.cutting import Arriving, Cut, Cuts, cut_groups, run_spans
from streamer.source.clip import Clip, open_clip
from streamer.source.feed.feed import Feed
from streamer.source.numbered import Numbering, open_numbered
from streamer.source.raw.layout import RawOptions

_SAME_DB = 1e-3

Stream = StreamReader | ImportedStream


@dataclass(frozen=True)
class Playback:
    source: Clip | Feed
    group_frames: int
    total_frames: int | None  # None: until the source ends, or if it loops for ever
    loops: bool
    stream: Stream | None = None  # its groups are sent as they are, and `source` is their reference
    encodes_anew: bool = False  # then the stream gives only its length, and one of ours its groups' too

    @property
    def fps(self) -> Fraction:
        return self.source.fps

    @property
    def clip(self) -> Clip:
        """For work that reads the video more than once."""
        assert isinstance(self.source, Clip)
        return self.source

    @property
    def imported(self) -> ImportedStream | None:
        """Another encoder's stream, if that is what is sent."""
        return self.stream if isinstance(self.stream, ImportedStream) and not self.encodes_anew else None

    @property
    def is_open_ended(self) -> bool:
        """Whether stopping it is its proper end."""
        return self.total_frames is None and (self.loops or isinstance(self.source, Feed))

    def expected_timeline(self) -> Timeline:
        """Of a file. It is exact once the clip's frames are counted, but for an imported stream's groups."""
        frames = self.stream.frames if isinstance(self.stream, StreamReader) else self.clip.expected_frames
        return Timeline(frames, self.group_frames, self.total_frames or (None if self.loops else frames))

    def cuts(self, *, early: bool = False) -> Cuts:
        if self.imported:
            return imported_cuts(self.imported, self.clip, self.total_frames, loops=self.loops)
        if isinstance(self.stream, StreamReader):
            return self._stored_cuts(self.stream)
        return cut_groups(self._arrivals, self.group_frames, self.total_frames, loops=self.loops, early=early)

    def _arrivals(self) -> Arriving:
        if isinstance(self.source, Feed):
            yield from self.source.pictures()
        else:
            with closing(self.source.pictures()) as pictures:
                yield from ((picture, None) for picture in pictures)

    def _stored_cuts(self, stream: StreamReader) -> Cuts:
        total_frames = self.total_frames or (None if self.loops else stream.frames)
        known_source = bool(stream.info.source_sha256 and self.clip.file_sha256)
        with closing(self.clip.looped(stream.frames)) as source:
            for span in run_spans(stream.group_lengths(), self.group_frames, total_frames):
                pictures, first = list(islice(source, span.frames)), span.first % stream.frames
                if self.encodes_anew:
                    yield Cut(span, pictures, stream.frames)
                    continue
                group = stream.group(first, span.frames) if stream.has(first, span.frames) else None
                if group and not known_source and not _scores_as_stated(group, pictures, stream.info):
                    raise _changed(stream.info, stream.name)
                layers = None if group else stream.layers_at(first)
                yield Cut(span, pictures, stream.frames, group=group, layers=layers)


def open_source_of(info: StreamInfo, name: str) -> Clip:
    """The video that a stream was made from, which PSNR is measured against."""
    cause = f"{name} is scored against the video it was made from, but"
    if info.source is not None and is_feed(info.source):
        raise InputError(f"{cause} that was a live source, and the run had no --record")
    try:
        if info.source is None or info.numbered_from is None:
            clip = open_clip(info.source, height=info.max_height, raw=RawOptions.of(info))
            if clip.fps != info.fps:  # where a video records no rate, the stream keeps the one it was given
                raw = RawOptions(info.raw_size, float(info.fps), info.raw_format)
                clip = open_clip(info.source, height=info.max_height, raw=raw)
        else:
            numbering = Numbering(info.width, info.height, info.fps, info.numbered_from)
            clip = open_numbered(info.source, numbering, RawOptions.of(info))
    except InputError as error:
        raise InputError(f"{cause} {error}") from None
    hashes = {info.source_sha256, clip.file_sha256} - {""}
    if len(hashes) > 1 or (clip.width, clip.height, clip.fps) != (info.width, info.height, info.fps):
        raise _changed(info, name)
    return clip


def _scores_as_stated(group: EncodedGroup, pictures: list[Picture], info: StreamInfo) -> bool:
    """A file too large to hash first is known by its pictures, a group at a time."""
    decoder = LayerDecoder(info.width, info.height, group.codec)
    try:
        scores_db = list(map(psnr_db, map(decoder.decode, group.data[0]), pictures))
    except DecodeError:
        return False
    return all(
        abs(ours - stated) < _SAME_DB for ours, stated in zip(scores_db, group.psnr_db[0], strict=True)
    )


def _changed(info: StreamInfo, name: str) -> InputError:
    return InputError(
        f"{info.source} has changed since {name} was made from it, or is another video: "
        "give the right one, or encode it again"
    )
