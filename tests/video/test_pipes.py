"""Standard input and named pipes, and what a feed makes of each container."""

import os
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from fractions import Fraction

import numpy as np
import pytest

from layercast.codec.picture import to_frame
from layercast.errors import InputError
from sources.video.feed import feed as feed_module
from sources.video.feed.feed import open_feed
from tests.video.feeds import H264, as_a_file, started, taken
from tests.video.films import noise, numbered, restamped, write_film
from tests.video.senders import (
    ffmpeg_sending,
    needs_ffmpeg,
    running,
)
from tests.video.test_files import write_streams

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")


@pytest.fixture(autouse=True)
def nothing_on_stderr(capfd):
    yield
    assert capfd.readouterr().err == ""


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return write_film(tmp_path_factory.mktemp("feed") / "a.mkv", numbered(200), **H264)


@contextmanager
def piped(path):
    os.mkfifo(pipe := path.with_name("pipe"))
    with running("sh", "-c", 'exec cat "$0" > "$1"', path, pipe):
        yield pipe


@pytest.mark.parametrize("fps", [25, Fraction(30000, 1001), 120])
@pytest.mark.parametrize("suffix", ["ts", "mkv", "flv", "nut", "h264", "y4m"])
def test_a_pipe_gives_what_its_file_gives(tmp_path, suffix, fps):
    settings = {"codec": "rawvideo"} if suffix == "y4m" else H264
    path = write_film(tmp_path / f"a.{suffix}", numbered(50), fps=fps, pix_fmt="yuv444p", **settings)
    pictures, file_fps, notes = as_a_file(path, height=32)
    with piped(path) as pipe, started(pipe, height=32) as feed:
        assert np.array_equal(taken(feed), pictures)
        assert (feed.width, feed.height, feed.fps, feed.notes) == (42, 32, file_fps, notes)


@pytest.mark.parametrize(
    ("suffix", "codec"), [("y4m", "rawvideo"), ("mkv", "ffv1"), ("ivf", "libvpx"), ("nut", "ffv1")]
)
def test_a_pipe_that_is_cut_inside_a_picture_says_so(tmp_path, suffix, codec):
    path = write_film(tmp_path / f"a.{suffix}", map(to_frame, noise(12)), codec=codec)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 8])
    with piped(path) as pipe, started(pipe) as feed:
        assert 8 < len(taken(feed)) < 12
        assert "cut short" in feed.notes[-1]


def test_a_pipe_counts_its_repeats_and_passes_over_a_stray_stamp(tmp_path):
    times_ms = [40 * beat for beat in range(40) if not 20 <= beat < 30]
    path = restamped(write_film(tmp_path / "a.mkv", numbered(30), times_ms=times_ms), {15: 9_000_000})
    with piped(path) as pipe, started(pipe) as feed:
        assert len(taken(feed)) == 40
        assert "10 of the video's 40 frames (25%) are repeats" in feed.notes[-1]


def test_a_feed_joined_long_before_a_key_frame_keeps_its_shape(tmp_path):
    options = {"g": "40", "sc_threshold": "0", "x264-params": "sar=2/1"}
    path = write_film(tmp_path / "a.ts", numbered(60), codec="libx264", options=options)
    path.write_bytes(path.read_bytes()[188 * 12 :])
    with piped(path) as pipe, started(pipe) as feed:
        assert np.array_equal(taken(feed), as_a_file(path)[0])
        assert feed.notes == ("Video converted: 64x48 to 128x48, pixels of shape 2:1 made square.",)


@pytest.mark.parametrize(("stated_fps", "fps"), [(None, 30), (10, 10)])
def test_a_variable_rate_is_not_judged_by_a_still_start(tmp_path, stated_fps, fps):
    times_ms = [0, 200, 700, *range(800, 2000, 40)]
    path = write_film(tmp_path / "a.mkv", numbered(len(times_ms)), times_ms=times_ms)
    with piped(path) as pipe, started(pipe, fps=stated_fps) as feed:
        assert feed.fps == fps and len(taken(feed)) == pytest.approx(2 * fps, abs=1)


def test_a_pipe_is_waited_for_aloud(tmp_path, film, monkeypatch):
    monkeypatch.setattr(feed_module, "_SAY_WAITING_S", 0)
    os.mkfifo(pipe := tmp_path / "pipe")

    def write_only_now(note):
        assert note == f"waiting for video from {pipe}"
        writers.enter_context(running("sh", "-c", 'exec cat "$0" > "$1"', film, pipe))

    with ExitStack() as writers:
        open_feed(str(pipe), height=360, paced=False, say=write_only_now).close()


@needs_ffmpeg
@pytest.mark.parametrize("container", ["avi", "ismv", "matroska"])
def test_a_container_that_could_not_record_its_length_is_whole(tmp_path, film, container):
    os.mkfifo(pipe := tmp_path / "pipe")
    coding = ["-frames:v", 20, "-c:v", "mpeg4", "-f", container]
    with running("ffmpeg", "-v", "quiet", "-y", "-i", film, *coding, pipe), started(pipe) as feed:
        assert (len(taken(feed)), feed.notes) == (20, ())


def test_a_pipe_may_carry_raw_video(tmp_path):
    (path := tmp_path / "a").write_bytes(np.array(noise(5)).tobytes())
    with piped(path) as pipe, started(pipe, size="64x48", fps=10) as feed:
        assert feed.fps == 10 and np.array_equal(taken(feed), noise(5))


@needs_ffmpeg
def test_standard_input_is_paced_and_may_be_closed_from_another_thread(film):
    with ffmpeg_sending(film, "-f", "mpegts", "-", stdout=subprocess.PIPE) as sender:
        kept = os.dup(0)
        os.dup2(sender.stdout.fileno(), 0)
        try:
            feed = open_feed("-", height=360, paced=True)
        finally:
            os.dup2(kept, 0)
            os.close(kept)
        start_s = time.monotonic()
        feed.start(keep_frames=1)
        for number, (_, arrival_s) in enumerate(feed.pictures()):
            assert time.monotonic() >= max(arrival_s, start_s + number / 25)
            if number == 10:
                threading.Thread(target=feed.close).start()
        assert number >= 10


@needs_ffmpeg
def test_a_feed_whose_video_never_comes_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(feed_module, "_OPEN_S", 0.2)
    os.mkfifo(pipe := tmp_path / "pipe")
    inputs = "-re -f lavfi -i sine -f lavfi -i color=size=32x32:duration=0.04 -bsf:v noise=drop=1"
    with (
        running(
            "ffmpeg", "-v", "quiet", "-y", *inputs.split(), "-f", "mpegts", "-max_interleave_delta", 1, pipe
        ),
        pytest.raises(InputError, match="no video has come"),
    ):
        open_feed(str(pipe), height=360, paced=True)


def test_a_feed_without_video_is_refused(tmp_path):
    with (
        piped(write_streams(tmp_path / "a.ts", audio_s=1)) as pipe,
        pytest.raises(InputError, match="only audio"),
    ):
        open_feed(str(pipe), height=360, paced=True)


@pytest.mark.parametrize(
    ("first", "then"), [("h264", "mpeg2video"), ("mpeg2video", "h264"), ("h264", "hevc")]
)
def test_a_broadcast_that_changes_its_codec_goes_on_and_says_so(tmp_path, first, then):
    options = {"g": "5", "x265-params": "log-level=none"}
    parts = [write_film(tmp_path / f"{c}.ts", numbered(25), codec=c, options=options) for c in (first, then)]
    (both := tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    with piped(both) as pipe, started(pipe) as feed:
        pictures = taken(feed)
        assert np.array_equal(pictures[-15:], as_a_file(parts[1])[0][-15:]) and len(pictures) >= 40
        assert f"changes its codec from {first} to {then}" in feed.notes[-1]
