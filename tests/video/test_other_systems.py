"""What live sources do for the sake of Windows, as far as that shows on any system."""

import subprocess
import sys

import av
import pytest

from layercast.errors import InputError
from sources.video.feed.addresses import camera_device
from tests.driving import PATIENCE_S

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


def test_on_windows_a_cameras_number_becomes_its_name(monkeypatch):
    kinds = {"@microphone": ["audio"], "@front": ["video"], "@back": ["video", "audio"]}
    devices = [av.DeviceInfo(name, "", False, media) for name, media in kinds.items()]
    monkeypatch.setattr(av, "enumerate_input_devices", {"dshow": devices}.get)
    assert camera_device(1, "camera:1", "win32") == ("dshow", "video=@back", {})
    with pytest.raises(InputError, match=r"camera:2: there is no such camera \(this computer has 2\)"):
        camera_device(2, "camera:2", "win32")
