"""What live sources do for the sake of Windows and macOS, as far as that shows on any system."""

import subprocess
import sys
from unittest import mock

import av
import pytest

from layercast.errors import InputError
from sources.video.feed.cameras import camera_device
from sources.video.reading.decoding import Decoding
from tests.driving import PATIENCE_S
from tests.video.films import numbered, write_film

READER = """
import os, stat
from sources.video.feed.feed import open_feed
feed = open_feed("-", height=96, paced=False)
feed.start(keep_frames=100)
print(stat.S_ISFIFO(os.fstat(0).st_mode), sum(1 for _ in feed.pictures()))
"""


def test_no_thread_waits_on_standard_input_itself(film):
    """On Windows that would hang the next import of a compiled module."""
    done = subprocess.run(
        [sys.executable, "-c", READER], input=film.read_bytes(), capture_output=True, timeout=PATIENCE_S
    )
    assert done.stdout.split() == [b"False", b"20"], done.stderr


@pytest.fixture
def devices(monkeypatch):
    listed = {
        "dshow": [("@mic", "USB Camera", "audio"), ("@a", "Front", "video"), ("@b", "USB Camera", "video")],
        "avfoundation": [("0", "Front  [uid:1]", "video"), ("1", "Capture screen 0", "video")],
    }
    monkeypatch.setattr(
        av,
        "enumerate_input_devices",
        lambda driver: [av.DeviceInfo(name, title, False, [kind]) for name, title, kind in listed[driver]],
    )


@pytest.mark.parametrize(
    ("platform", "which", "device"),
    [
        *(("win32", which, "video=@b") for which in ("1", "USB Camera", "usb camera")),
        *(("darwin", which, "0:none") for which in ("0", "Front")),
    ],
)
def test_a_camera_is_found_by_its_number_or_its_name(devices, platform, which, device):
    assert camera_device(which, "camera", platform)[1] == device


@pytest.mark.parametrize(
    ("platform", "which"), [("win32", "2"), ("win32", "USB"), ("darwin", "1"), ("darwin", "Capture screen 0")]
)
def test_nothing_but_a_camera_is_opened(devices, platform, which):
    with pytest.raises(InputError, match=r'no such camera \(this computer has "Front"(, "USB Camera")?\)'):
        camera_device(which, "camera", platform)


def test_a_camera_that_has_no_frame_yet_is_asked_again(tmp_path, monkeypatch):
    monkeypatch.setattr("sources.video.reading.decoding._CAMERA_POLL_S", 0)
    with av.open(write_film(tmp_path / "a.mkv", numbered(5))) as container:
        packets, decoding = container.demux(), Decoding(container.streams.video[0])

        def one_at_a_time():
            if (packet := next(packets, None)) is not None:
                yield packet
                raise av.BlockingIOError(35, "Resource temporarily unavailable")

        decoding._container = mock.Mock(wraps=container, format=container.format, demux=one_at_a_time)
        decoding.trusts_length = False
        assert (len(list(decoding.frames())), decoding.damaged) == (5, False)
