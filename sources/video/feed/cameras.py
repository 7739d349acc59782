"""camera:NUMBER and camera:NAME, by each system's own driver."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from layercast.errors import InputError
from sources.video.feed.connection import QUICK_START, FeedConnection, unreachable

_DRIVERS = {"darwin": "avfoundation", "win32": "dshow"}
_SCREEN = "Capture screen "  # AVFoundation numbers the screens straight after the cameras


@contextmanager
def connect_camera(which: str, name: str, stop: threading.Event) -> Iterator[FeedConnection]:
    try:
        driver, device, options = camera_device(which, name, sys.platform)
        container = av.open(device, "r", driver, {**QUICK_START, **options})
    except (av.FFmpegError, ValueError) as error:
        raise unreachable(name, error) from None
    with container:
        yield FeedConnection(container)


def camera_device(which: str, name: str, platform: str) -> tuple[str, str, dict[str, str]]:
    """FFmpeg's driver, its name for the camera, and its options."""
    driver = _DRIVERS.get(platform, "v4l2")
    if driver == "v4l2" and which.isascii() and which.isdecimal():
        if not Path(device := f"/dev/video{int(which)}").exists():
            raise InputError(f"{name}: there is no such camera ({device})")
        return driver, device, {}
    device = _listed(which, name, driver)
    if driver == "avfoundation":
        return driver, f"{device}:none", {"framerate": "30"}
    return driver, f"video={device}" if driver == "dshow" else device, {}


def _listed(which: str, name: str, driver: str) -> str:
    """Only what is listed as a camera is opened: the drivers take microphones and screens too."""
    cameras = [
        each
        for each in av.enumerate_input_devices(driver)
        if (driver == "v4l2" or "video" in each.media_types) and not each.description.startswith(_SCREEN)
    ]
    if which.isascii() and which.isdecimal():
        found = cameras[int(which) :]
    else:
        found = [each for each in cameras if _title(each).casefold() == which.casefold()]
    if not found:
        names = ", ".join(f'"{_title(each)}"' for each in cameras)
        raise InputError(f"{name}: there is no such camera (this computer has {names or 'none'})")
    return found[0].name


def _title(camera: av.DeviceInfo) -> str:
    return camera.description.partition("  [uid:")[0]  # which a newer AVFoundation driver adds
