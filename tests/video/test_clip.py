import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import av
import numpy as np
import pytest

from layercast.codec.picture import from_frame, grey_picture, luma, psnr_db, to_frame
from layercast.errors import InputError, RunError
from layercast.files.y4m import Y4mWriter
from streamer.source.clip import open_clip
from tests.video.films import LOSSLESS_H264, noise, numbered, numbers, pictures, read, write_film


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def film(tmp_path, cache):
    return write_film(tmp_path / "a.mkv", numbered(50))


def decodes(path, **options):
    reports = []
    read(path, progress=lambda *report: reports.append(report), **options)
    return bool(reports)


def test_seconds_keep_the_start_and_the_clip_loops(film):
    whole, start = read(film), read(film, seconds=0.4)
    assert numbers(start) == list(range(10))
    assert np.array_equal(start.picture(23), whole.picture(3))
    assert start.identity == whole.identity and start.digest != whole.digest
    assert read(film, seconds=0.001).frames == 1


def test_a_video_is_decoded_once_whatever_its_name(film, tmp_path):
    assert decodes(film, seconds=60)
    assert not decodes(film) and not decodes(film, seconds=2)
    assert not decodes(film.rename(tmp_path / "b.mkv"))
    assert decodes(tmp_path / "b.mkv", height=24)


def test_a_changed_file_of_the_same_size_and_date_is_read_afresh(tmp_path):
    path = tmp_path / "a_16x16.yuv"
    for value in (50, 60):
        path.write_bytes(bytes([value] * 384))
        os.utime(path, (1, 1))
        assert read(path).picture(0).max() == value


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: b"", lambda data: data[:99] + b"?" + data[100:]]
)
def test_a_damaged_copy_is_made_again(film, cache, damage):
    read(film).close()
    [entry] = cache.rglob("*.entry")
    entry.write_bytes(damage(entry.read_bytes()))
    assert np.array_equal(pictures(read(film)), [from_frame(frame) for frame in numbered(50)])


def test_threads_each_get_the_picture_they_asked_for(film):
    clip = read(film)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(clip.picture, range(500))), pictures(clip) * 10)


@pytest.mark.parametrize("suffix", ["mkv", "ts", "h264", "y4m", "yuv"])
def test_too_long_a_video_is_refused_before_it_is_decoded(tmp_path, cache, monkeypatch, suffix):
    settings = {"codec": "rawvideo"} if suffix in ("y4m", "yuv") else LOSSLESS_H264
    film = write_film(tmp_path / f"a_64x48.{suffix}", numbered(50), **settings)
    monkeypatch.setenv("LAYERCAST_CACHE_GB", str(30 * 4608 / 1e9))
    with pytest.raises(InputError, match=r"too long.*holds 1\.2 s.*--seconds"):
        read(film, progress=lambda *_: pytest.fail("decoding began"))
    assert read(film, seconds=1.2).frames == 30
    assert not list(cache.rglob("*.draft"))


def test_memory_does_not_grow_with_length(tmp_path, cache):
    film = write_film(tmp_path / "a.mkv", numbered(400, 320, 240), **LOSSLESS_H264)
    peaks = []
    for seconds in (1, 16):
        tracemalloc.start()
        clip = read(film, seconds=seconds)
        for number in range(clip.frames):
            clip.picture(number)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_test_picture_moves_and_loops_without_a_cut():
    clip = open_clip(None, height=360)
    assert (clip.width, clip.height, clip.fps, clip.frames) == (640, 360, 25, 100)
    steps_db = [psnr_db(clip.picture(number), clip.picture(number + 1)) for number in range(100)]
    assert max(steps_db) < 40
    assert steps_db[-1] == pytest.approx(steps_db[0], abs=0.5)


@pytest.mark.skipif(not find_spec("skvideo"), reason="needs the samples extra")
def test_samples():
    bunny, bikes = read("sample:bunny"), read("sample:bikes", seconds=0.1)
    assert (bunny.width, bunny.height, bunny.frames, bunny.fps) == (640, 360, 132, 25)
    assert (bikes.width, bikes.height) == (640, 272)


def test_an_unknown_sample_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'bunny'"):
        read("sample:buny")


def test_psnr_is_exact():
    first, second = noise(2, 640, 360)
    error = np.mean((luma(first).astype(float) - luma(second)) ** 2)
    assert psnr_db(first, second) == pytest.approx(10 * np.log10(255**2 / error), abs=1e-12)
    assert psnr_db(first, first) == 100
    black = np.zeros_like(grey_picture(3840, 2160))
    assert psnr_db(black, ~black) == 0


def test_ffmpeg_reads_what_the_y4m_writer_wrote(tmp_path):
    source = noise(3, 70, 50)
    writer = Y4mWriter(tmp_path / "a.y4m", 70, 50, Fraction(30000, 1001))
    for picture in source:
        writer.write(from_frame(to_frame(picture)))
    writer.close()
    with av.open(str(tmp_path / "a.y4m")) as container:
        assert float(container.streams.video[0].average_rate) == 30000 / 1001
        assert np.array_equal([frame.to_ndarray() for frame in container.decode(video=0)], source)
    with pytest.raises(RunError, match="cannot write"):
        Y4mWriter(tmp_path, 70, 50, Fraction(25))


@pytest.mark.skipif("LAYERCAST_DATA" not in os.environ, reason="needs LAYERCAST_DATA")
@pytest.mark.parametrize(
    ("name", "size", "seconds", "note"),
    [
        ("flower.mp4", (640, 360), 5.0, "960x540"),
        ("foreman_cif_CI1_FT_B.264", (352, 288), 11.64, ""),
        ("CiscoVT2people_320x192_12fps.yuv", (320, 192), 0.75, "raw"),
        ("yuv420p8_input.y4m", (640, 360), 0.12, ""),
        ("phone_rotated_hdr10bit_editlist.mp4", (202, 360), 2.56, "HDR"),
        ("bear-vp9-odd-dimensions.webm", (160, 120), 1.0, "161x121"),
        ("roadtrip-vp92-10bit.webm", (426, 240), 3.0, "10 bit"),
        ("vfr_screen_recording.mp4", (786, 360), 8.73, "variable"),
        ("no-initial-keyframe.ts", (626, 352), 0.5, "square"),
        ("weird_aspect.small.mpg", (500, 288), 1.44, "square"),
        ("test-25fps-interlaced.h264", (320, 240), 10.0, "deinterlaced"),
        ("video_with_cover_art.webm", (640, 360), 7.12, "stream 1 of 2"),
    ],
)
def test_files_from_the_wild(name, size, seconds, note):
    clip = read(Path(os.environ["LAYERCAST_DATA"]) / "video" / name)
    assert (clip.width, clip.height) == size
    assert float(clip.frames / clip.fps) == pytest.approx(seconds, abs=0.02)
    assert note in clip.notes[0] if note else not clip.notes
