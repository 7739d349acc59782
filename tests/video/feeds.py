"""Opens live sources and takes their pictures."""

from contextlib import closing, contextmanager
from itertools import islice

from sources.video.clip import open_clip
from sources.video.feed.feed import open_feed
from sources.video.raw.layout import RawOptions

H264 = {"codec": "libx264", "options": {"g": "5", "preset": "veryfast"}}


@contextmanager
def started(source, *, height=360, paced=False, **raw):
    with closing(open_feed(str(source), height=height, paced=paced, raw=RawOptions(**raw))) as feed:
        feed.start(keep_frames=100)
        yield feed


def taken(feed, count=None):
    return [picture for picture, _ in islice(feed.pictures(), count)]


def as_a_file(path, height=360):
    clip = open_clip(str(path), height=height)
    return list(clip.pictures()), clip.fps, clip.notes
