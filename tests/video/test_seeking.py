import numpy as np
import pytest

from sources.video.raw.layout import UNTOLD
from sources.video.reading import seeking
from sources.video.reading.reader import read_video
from sources.video.reading.seeking import CannotSeek
from sources.video.reading.stored import find_video
from tests.video.films import noise, numbered, write_film

X264 = {"codec": "libx264", "options": {"g": "30", "preset": "veryfast", "x264-params": "open-gop=1"}}
KINDS = {
    **{f"a.{suffix}": X264 for suffix in ("mp4", "mkv", "ts", "flv", "avi", "h264")},
    "interlaced.ts": {"codec": "mpeg2video", "max_b_frames": 2, "options": {"flags": "+ilme+ildct"}},
    "a.ivf": {"codec": "libvpx", "gop_size": 30},
    "a.y4m": {"codec": "rawvideo"},
    "fast.mkv": {"fps": 120},
}


def pictures_from(path, first):
    with read_video(find_video(str(path), UNTOLD), 360, first) as video:
        return list(video.pictures)


@pytest.mark.parametrize("name", KINDS)
def test_seeking_gives_the_pictures_of_a_plain_read(tmp_path, monkeypatch, name):
    film = write_film(tmp_path / name, numbered(100), **KINDS[name])
    if name != "a.h264":  # which has no times to seek by
        monkeypatch.setattr("sources.video.reading.reader.MAX_SKIPPED_FRAMES", 8)
    whole = pictures_from(film, 0)
    for first in (1, 29, 30, 47, len(whole) - 1, len(whole)):
        assert np.array_equal(pictures_from(film, first), whole[first:]), first
    with read_video(find_video(str(film), UNTOLD), 360) as video:
        assert video.expected_frames == pytest.approx(len(whole), abs=3)


def test_raw_video_is_entered_anywhere(tmp_path):
    source = noise(1200, 16, 16)
    (film := tmp_path / "a_16x16.yuv").write_bytes(np.array(source).tobytes())
    assert np.array_equal(pictures_from(film, 1190), source[1190:])
    assert pictures_from(film, 1200) == []


def test_a_variable_rate_is_entered_at_the_frame_then_showing(tmp_path):
    film = write_film(tmp_path / "a.mkv", numbered(8), times_ms=[0, 40, 80, 400, 440, 1000, 1200, 1240])
    assert np.array_equal(pictures_from(film, 15), pictures_from(film, 0)[15:])


@pytest.mark.parametrize(("name", "group"), [("bare.h264", 30), ("one-key.mp4", 9999), ("no-index.flv", 30)])
def test_what_would_have_to_be_read_through_is_not_sought(tmp_path, monkeypatch, name, group):
    monkeypatch.setattr(seeking, "_MAX_SEARCH_BYTES", 1000)
    options = {"g": str(group), "preset": "ultrafast"}
    film = write_film(tmp_path / name, [*numbered(500, 16, 16)] * 6, codec="libx264", options=options)
    with pytest.raises(CannotSeek):
        pictures_from(film, 2900)
    with read_video(find_video(str(film), UNTOLD), 360) as video:
        assert video.expected_frames == pytest.approx(3000, rel=0.2)
