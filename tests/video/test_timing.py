from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sources.video.converting.timing import Metronome, Rate, find_rate, with_times_in_order
from tests.video.films import LOSSLESS_H264, numbered, numbers, read, write_film

NTSC = Fraction(30000, 1001)


@pytest.mark.parametrize("fps", [25, NTSC])
@pytest.mark.parametrize(
    "kind",
    [
        *(f"libx264 {suffix}" for suffix in ("mp4", "mkv", "ts", "flv", "avi", "nut", "h264", "mpg")),
        *(f"mpeg2video {suffix}" for suffix in ("mpg", "ts", "m2v")),
        *("mpeg4 avi", "wmv2 wmv", "libvpx webm", "libvpx-vp9 ivf", "rawvideo y4m", "mjpeg mov"),
    ],
)
def test_a_constant_rate_keeps_every_frame_once(tmp_path, kind, fps):
    codec, suffix = kind.split()
    settings = {"max_b_frames": 2, "qmin": 1, "qmax": 1} if codec.startswith("mpeg") else {}
    if codec == "mjpeg":
        settings["options"] = {"strict": "unofficial"}
    clip = read(write_film(tmp_path / f"a.{suffix}", numbered(60), codec=codec, fps=fps, **settings))
    assert numbers(clip) == list(range(60))
    assert clip.fps == fps
    assert not any("Warning" in note or "rate" in note for note in clip.notes)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_b_frames_that_are_stamped_in_the_order_of_decoding_play_once_each(tmp_path, suffix):
    options = {"x264-params": "bframes=3:b-adapt=0:scenecut=0:qp=4"}
    bare = write_film(tmp_path / "a.h264", numbered(40), codec="libx264", options=options)
    with av.open(bare) as source, av.open(tmp_path / f"a.{suffix}", "w") as copy:
        track = copy.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(each for each in source.demux() if each.size):
            packet.stream, packet.time_base, packet.duration = track, Fraction(1, 25), 1
            packet.pts = packet.dts = number
            copy.mux(packet)
    assert numbers(read(tmp_path / f"a.{suffix}")) == list(range(40))


@given(st.lists(st.tuples(st.integers(1, 30), st.booleans(), st.integers(0, 3))))
def test_times_that_are_in_order_stay_with_their_frames(steps):
    times_s = np.cumsum([gap for gap, _, _ in steps]).tolist()
    frames = [(n, times_s[n] if timed else None, length) for n, (_, timed, length) in enumerate(steps)]
    assert list(with_times_in_order(frames, lambda: True)) == frames


@pytest.mark.parametrize(("fps", "kept", "stride"), [(1, 1, 1), (60, 60, 1), (100, 50, 2), (240, 60, 4)])
def test_only_rates_over_sixty_are_thinned(tmp_path, fps, kept, stride):
    clip = read(write_film(tmp_path / "a.mkv", numbered(48), fps=fps))
    assert (clip.fps, numbers(clip)) == (kept, list(range(0, 48, stride)))


def test_a_variable_rate_shows_each_frame_at_its_time(tmp_path):
    times_ms = [0, 40, 80, 400, 440, 1000, 1200, 1240]
    clip = read(write_film(tmp_path / "a.mkv", numbered(8), times_ms=times_ms))
    assert clip.fps == 25
    assert numbers(clip) == (np.searchsorted(times_ms, np.arange(32) * 40, "right") - 1).tolist()
    assert "variable frame rate to 25 fps" in clip.notes[0]


def test_a_hole_in_a_constant_rate_is_filled_and_reported(tmp_path):
    times_ms = [40 * beat for beat in range(32) if beat not in (10, 11)]
    clip = read(write_film(tmp_path / "a.mkv", numbered(30), times_ms=times_ms))
    assert numbers(clip) == [*range(10), 9, 9, *range(10, 30)]
    assert clip.notes == ("To keep a steady rate in the video's 32 frames, frames repeated: 2.",)


def test_a_broadcast_clock_may_start_late_and_jump(tmp_path):
    times_ms = [112_000 + 40 * number + 3_600_000 * (number >= 20) for number in range(40)]
    clip = read(write_film(tmp_path / "a.ts", numbered(40), times_ms=times_ms, **LOSSLESS_H264))
    assert (clip.fps, numbers(clip)) == (25, list(range(40)))


@given(st.floats(5, 60), st.floats(0, 0.1), st.integers(0, 99))
def test_jitter_rounding_and_drift_never_cost_a_frame(fps, jitter, seed):
    beats = np.arange(3000) + np.random.default_rng(seed).uniform(-jitter, jitter, 3000)
    times_s = (beats / fps).round(3).tolist()
    rate = find_rate(times_s[:500], 0.001, [Fraction(57600), Fraction(round(fps))])
    assert rate.constant and float(rate.fps) == pytest.approx(fps, rel=0.006)
    shown = Metronome(rate, 10).beats((number, time, 0) for number, time in enumerate(times_s))
    assert list(shown) == list(range(3000))


@given(st.lists(st.floats(0.001, 2), min_size=1, max_size=40))
def test_any_variable_timing_keeps_its_length_and_order(gaps_s):
    times_s = np.cumsum([0, *gaps_s]).tolist()
    metronome = Metronome(Rate(Fraction(30), constant=False), 10)
    shown = list(metronome.beats((time, time, 1 / 30) for time in times_s))
    assert shown == sorted(shown)
    assert len(shown) == pytest.approx(times_s[-1] * 30 + 1, abs=1)
