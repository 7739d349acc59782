import os
import socket

import av
import numpy as np
import pytest
from av.stream import Disposition

from layercast.codec.picture import to_frame
from layercast.errors import InputError
from sources.video.clip import open_clip
from tests.video.films import LOSSLESS_H264, noise, numbered, numbers, pictures, quadrants, read, write_film


@pytest.fixture(autouse=True)
def nothing_on_stderr(capfd, tmp_path, monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path / "cache"))
    yield
    assert capfd.readouterr().err == ""


def write_streams(path, *, sizes=(), cover=False, audio_s=0):
    """Films of ten frames, with a larger cover picture and silence if asked."""
    with av.open(str(path), "w") as container:
        jobs = []
        if cover:
            stream = container.add_stream("mjpeg", width=320, height=240, pix_fmt="yuvj420p")
            stream.disposition = Disposition.attached_pic
            jobs.append((stream, [quadrants(320, 240)]))
        for width, height in sizes:
            stream = container.add_stream("mpeg4", rate=25, width=width, height=height)
            jobs.append((stream, numbered(10, width, height)))
        if audio_s:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * audio_s), np.float32), "fltp", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            jobs.append((container.add_stream("aac", rate=8000, layout="mono"), [silence]))
        for stream, frames in jobs:
            for frame in [*frames, None]:
                container.mux(stream.encode(frame))
    return path


@pytest.mark.parametrize(
    "name",
    ["a b 'c' \"d\".mkv", "concat:a|b", "pipe:0", "12:30.mkv", "f%03d.png", "*.jpg", "-i", "видео 映像.txt"],
)
def test_a_name_is_only_a_name(tmp_path, monkeypatch, name):
    write_film(tmp_path / "plain.mkv", numbered(3)).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert numbers(read(name)) == [0, 1, 2]


def test_the_largest_of_several_films_is_used(tmp_path):
    clip = read(write_streams(tmp_path / "a.mkv", sizes=[(32, 32), (96, 64), (64, 48)], audio_s=2))
    assert (clip.width, numbers(clip)) == (96, list(range(10)))
    assert clip.notes == ("Video converted: video stream 2 of 3 used.",)  # longer sound is no sign of a cut


def test_a_title_that_is_not_utf8_does_no_harm(tmp_path):
    film = write_film(tmp_path / "a.avi", numbered(3))
    assert b"Lavf" in film.read_bytes()
    film.write_bytes(film.read_bytes().replace(b"Lavf", "Café".encode("cp1252")))
    assert numbers(read(film)) == [0, 1, 2]


def test_cover_art_is_not_the_film(tmp_path):
    clip = read(write_streams(tmp_path / "a.mp4", sizes=[(64, 48)], cover=True, audio_s=1))
    assert (clip.width, numbers(clip)) == (64, list(range(10)))


@pytest.mark.parametrize("cover", [False, True])
def test_audio_only_is_refused(tmp_path, cover):
    with pytest.raises(InputError, match=r"song\.mp4 has only audio"):
        read(write_streams(tmp_path / "song.mp4", cover=cover, audio_s=1))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", b"", "is empty"),
        ("notes.txt", b"Some words about a video.\n" * 400, "not a video"),
        ("a.mp4", b"<!doctype html><title>Not found</title>", "not a video"),
        ("a.bin", bytes(64000), "not a video"),
        ("a.mp4", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.srt", b"1\n00:00:01,000 --> 00:00:02,000\nHello\n", "no video"),
        ("a.y4m", b"YUV4MPEG2 W32 H32 F25:1\n", "no picture"),
        ("a.y4m", b"YUV4MPEG2 W12000 H9000 F25:1\nFRAME\n", "over the limit"),
        ("a.yuv", bytes(1536), "--raw-size"),
        ("a_32x32.yuv", bytes(1537), "1,537 bytes is not a whole number of 32x32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_by_name(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path / name)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"gone\.mp4: no such file"):
        read(tmp_path / "gone.mp4")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(InputError, match="is a live source"):
            read(tmp_path / "pipe")


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile film.ts\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfilm.ts\n#EXT-X-ENDLIST\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n",
    ],
)
def test_playlists_and_addresses_lead_nowhere(tmp_path, monkeypatch, playlist):
    monkeypatch.chdir(tmp_path)
    write_film(tmp_path / "film.ts", numbered(10), **LOSSLESS_H264)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/film.ts"
        (tmp_path / "list.m3u8").write_text(playlist.format(address=address))
        with pytest.raises(InputError, match="is a playlist"):
            read("list.m3u8")
        with pytest.raises(InputError, match="is a live source"):
            read(address)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("suffix", ["mkv", "avi", "ts", "flv", "h264", "y4m"])
def test_a_file_cut_short_plays_as_far_as_it_goes(tmp_path, suffix):
    source = noise(20)
    settings = {"codec": "rawvideo"} if suffix == "y4m" else LOSSLESS_H264
    film = write_film(tmp_path / f"a.{suffix}", map(to_frame, source), **settings)
    os.truncate(film, film.stat().st_size * 5 // 8)
    clip = read(film)
    assert 11 <= clip.frames <= 13
    assert np.array_equal(pictures(clip)[:11], source[:11])
    assert "cut short" in clip.notes[-1]


def test_an_mp4_cut_short_plays_only_if_its_index_came_first(tmp_path):
    film = write_film(tmp_path / "a.mp4", map(to_frame, noise(20)), **LOSSLESS_H264)
    streamable = tmp_path / "b.mp4"
    with (
        av.open(str(film)) as source,
        av.open(str(streamable), "w", options={"movflags": "faststart"}) as copy,
    ):
        stream = copy.add_stream_from_template(source.streams.video[0])
        for packet in list(source.demux())[:-1]:
            packet.stream = stream
            copy.mux(packet)
    for path in (film, streamable):
        os.truncate(path, path.stat().st_size * 5 // 8)
    assert np.array_equal(pictures(read(streamable))[:12], noise(20)[:12])
    assert "is cut short" in read(streamable).notes[-1]
    with pytest.raises(InputError, match="index is missing"):
        read(film)


def test_a_recording_starts_at_its_first_key_frame(tmp_path):
    film = write_film(
        tmp_path / "a.ts", numbered(40), codec="libx264", options={"g": "20", "sc_threshold": "0"}
    )
    film.write_bytes(film.read_bytes()[188 * 12 :])
    assert numbers(read(film)) == list(range(20, 40))


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "avi"])
def test_damage_anywhere_gives_pictures_or_a_message(tmp_path, suffix):
    film = write_film(tmp_path / f"a.{suffix}", numbered(12), codec="libx264")
    whole, random, played = np.fromfile(film, np.uint8), np.random.default_rng(1), 0
    for _ in range(15):
        damaged = whole.copy()
        damaged[random.integers(len(whole), size=4)] = random.integers(256, size=4)
        damaged.tofile(film)
        try:
            played += open_clip(str(film), height=360).count_frames(25) > 0
        except InputError as error:
            assert film.name in str(error)
    assert played
