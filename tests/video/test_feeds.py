"""Addresses, with real senders. Which picture gets which turn is tested without clocks, in test_pacing."""

import base64
import socket
import subprocess
import threading
import time
from contextlib import closing, suppress
from shutil import which

import numpy as np
import pytest

from layercast.codec.picture import to_frame
from layercast.errors import InputError
from sources.video.feed import feed as feed_module
from sources.video.feed.feed import open_feed
from tests.video.feeds import H264, as_a_file, started, taken
from tests.video.films import noise, numbered, quadrants, write_film
from tests.video.senders import (
    ffmpeg_sending,
    free_port,
    needs_ffmpeg,
    never_visited,
    rtsp_server,
    web_server,
)


@pytest.fixture(autouse=True)
def nothing_on_stderr(capfd):
    yield
    assert capfd.readouterr().err == ""


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return write_film(tmp_path_factory.mktemp("feed") / "a.mkv", numbered(200), **H264)


def assert_a_stretch_of(film, pictures):
    whole = as_a_file(film)[0] * 2
    first = next(number for number, picture in enumerate(whole) if np.array_equal(picture, pictures[0]))
    assert np.array_equal(pictures, whole[first : first + len(pictures)])


def test_a_feed_that_is_closed_was_not_cut_short(film):
    with web_server(lambda request: request.reply(200, film.read_bytes())) as server:
        with started(f"http://{server}/a.mkv") as feed:
            taken(feed, 5)
        feed._thread.join()
    assert feed.notes == ()


@needs_ffmpeg
def test_udp_is_joined_midway_and_a_new_sender_is_fitted_to_the_first(film, tmp_path):
    address = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    other = write_film(tmp_path / "b.mkv", [quadrants(96, 72) for _ in range(20)], **H264)
    with ffmpeg_sending(film, "-f", "mpegts", f"{address}?pkt_size=1316") as sender, started(address) as feed:
        assert_a_stretch_of(film, taken(feed, 15))
        sender.kill()
        with ffmpeg_sending(other, "-f", "mpegts", address):
            coloured = next(picture for picture, _ in feed.pictures() if picture[48:].std() > 20)
    assert coloured.shape == (72, 64)


def test_rtsp_takes_a_password_and_is_reconnected_at_the_first_size_and_rate(film, tmp_path):
    other = write_film(tmp_path / "b.mkv", [quadrants(96, 72) for _ in range(200)], fps=50, **H264)
    with rtsp_server(film) as port:
        with pytest.raises(InputError, match=r"rtsp://\*\*\*@127.*401") as refusal:
            open_feed(f"rtsp://me:wrong@127.0.0.1:{port}/film", height=360, paced=False)
        assert "wrong" not in str(refusal.value)
        with started(f"rtsp://me:hunter2@127.0.0.1:{port}/film") as feed:
            assert_a_stretch_of(film, taken(feed, 15))
        feed = open_feed(f"rtsp://me:hunter2@127.0.0.1:{port}/film", height=360, paced=True)
    with closing(feed):
        feed.start(keep_frames=5)
        assert next(told for _ in feed.pictures() if (told := list(feed.incidents))) == [
            "stalled, and its last picture repeats"
        ]
        with rtsp_server(other, port):
            coloured = next(picture for picture, _ in feed.pictures() if picture[48:].std() > 20)
        assert (coloured.shape, feed.fps) == ((72, 64), 25) and feed.repeated_frames >= 13
        assert feed.incidents[1].startswith("is back after")


@needs_ffmpeg
def test_rtmp(film):
    address = f"rtmp://127.0.0.1:{free_port()}/live/film"
    with ffmpeg_sending(film, "-f", "flv", "-listen", "1", address) as sender:
        while sender.poll() is None:
            with suppress(InputError), started(address) as feed:
                return assert_a_stretch_of(film, taken(feed, 15))
            time.sleep(0.1)  # until it listens
    pytest.fail("the sender ended before it was read")


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("suffix", ["ts", "mp4"])
def test_a_file_on_the_web_loses_nothing_though_it_is_cut_off(tmp_path, suffix, ranges):
    path = write_film(
        tmp_path / f"a.{suffix}", map(to_frame, noise(60)), codec="libx264", options={"qp": "0"}
    )
    content, cuts = path.read_bytes(), [100_000]

    def answer(request):
        if request.headers["Authorization"] != f"Basic {base64.b64encode(b'me:p@ss').decode()}":
            return request.reply(401, WWW_Authenticate='Basic realm="films"')
        if request.path == "/old":
            return request.reply(302, Location="/new")
        first = int(request.headers.get("Range", "bytes=0-")[6:-1]) if ranges else 0
        body = content[first:]
        return request.reply(
            206 if first else 200, body[: cuts.pop() if cuts else None], Content_Length=len(body)
        )

    with web_server(answer) as server, started(f"http://me:p%40ss@{server}/old") as feed:
        assert np.array_equal(taken(feed), noise(60))


@pytest.mark.skipif(not which("openssl"), reason="needs openssl")
def test_https_needs_a_certificate_that_is_trusted(tmp_path, film, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -nodes -newkey rsa:2048 -subj /CN=a -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", key, "-out", certificate], capture_output=True, check=True
    )
    with web_server(lambda request: request.reply(200, film.read_bytes()), (certificate, key)) as server:
        with pytest.raises(InputError, match="certificate is refused"):
            open_feed(f"https://{server}/a", height=360, paced=False)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with started(f"https://{server}/a") as feed:
            assert np.array_equal(taken(feed), as_a_file(film)[0])


def test_a_web_camera_is_reconnected_and_its_rate_is_not_guessed_in_silence(tmp_path):
    jpeg = write_film(tmp_path / "a.mjpeg", [quadrants()], codec="mjpeg", pix_fmt="yuvj420p").read_bytes()
    part = b"--b\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg)
    headers = {"Content_Type": "multipart/x-mixed-replace; boundary=b", "Content_Length": None}
    with web_server(lambda request: request.reply(200, part * 10, **headers)) as server:
        with started(f"http://{server}/") as feed:
            assert len(taken(feed, 15)) == 15 and "25 fps is assumed" in feed.notes[1]
            assert list(feed.incidents)[:2] == ["was cut off, and is being reconnected", "is back"]
        with started(f"http://{server}/", fps=10) as feed:
            assert feed.fps == 10 and not any("assumed" in note for note in feed.notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{other}/a.ts\n#EXT-X-ENDLIST\n",
            "is a playlist",
        ),
        ("ffconcat version 1.0\nfile http://{other}/a.ts\n", "is a playlist"),
        (
            "v=0\r\nc=IN IP4 127.0.0.1\r\nm=video 0 RTP/AVP 96\r\na=control:rtsp://{other}/\r\n",
            "is an SDP file",
        ),
        (None, "redirects to http://127.0.0.1"),
    ],
)
def test_a_web_server_cannot_lead_elsewhere(content, cause):
    def answer(request):
        if content is None:
            return request.reply(302, Location=f"http://{other}/a.ts")
        return request.reply(200, content.format(other=other).encode())

    with never_visited() as other, web_server(answer) as server, pytest.raises(InputError, match=cause):
        open_feed(f"http://{server}/list.m3u8", height=360, paced=True)


def test_an_rtsp_server_cannot_lead_elsewhere():
    def redirect():
        with server.accept()[0] as client:
            client.recv(4096)
            client.sendall(f"RTSP/1.0 302 Moved\r\nCSeq: 1\r\nLocation: rtsp://{other}/a\r\n\r\n".encode())

    with never_visited() as other, socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=redirect, daemon=True).start()
        with pytest.raises(InputError, match=f"redirects to rtsp://{other}/a"):
            open_feed(f"rtsp://127.0.0.1:{server.getsockname()[1]}/a", height=360, paced=True)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        *(
            (f"{scheme}://me:hunter2@{{dead}}/a?token=hunter2", "refused")
            for scheme in ("rtsp", "rtmp", "http")
        ),
        *((f"{scheme}://me:hunter2@{{mute}}/a", "nothing has come") for scheme in ("rtsp", "rtmp", "https")),
        ("udp://{quiet}", "nothing has come"),
        ("udp://{taken}", "cannot listen"),
        ("udp://127.0.0.1", "not an address like"),
        ("rtsp://me:hunter2/x@{dead}/a", "%2F"),
        ("rtsp://***@{dead}/a", "without its password"),
        ("srt://me:hunter2@{dead}", "srt:// cannot be opened"),
        ("camera:9999", "camera"),
    ],
)
def test_a_bad_address_gets_one_message_without_its_password(monkeypatch, source, cause):
    if cause == "nothing has come":
        monkeypatch.setattr(feed_module, "_OPEN_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        ports = {
            "dead": free_port(),
            "mute": mute.getsockname()[1],
            "quiet": free_port(socket.SOCK_DGRAM),
            "taken": holder.getsockname()[1],
        }
        address = source.format(**{name: f"127.0.0.1:{port}" for name, port in ports.items()})
        with pytest.raises(InputError, match=cause) as refusal:
            open_feed(address, height=360, paced=True)
    assert "hunter2" not in str(refusal.value)
