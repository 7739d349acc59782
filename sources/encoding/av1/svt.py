"""One pass of the SVT-AV1 in PyAV's wheel over a closed group of pictures."""

import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av

from layercast.codec.obu import DELIMITER
from layercast.codec.picture import Picture, luma, to_frame
from layercast.errors import RunError

# It logs past FFmpeg, straight to the terminal, and reads this at its first use. 0 leaves fatal errors only.
os.environ.setdefault("SVT_LOG", "0")

_NOMINAL_FPS = Fraction(30)  # at a constant quality the rate has no say, but SVT-AV1 refuses some
# Tuned for PSNR; one key frame; and the same threads and segments whatever the number of cores.
_SETTINGS = "tune=1:keyint=-1:lp=1"
_OPENING = threading.Lock()


def encode_pass(pictures: Sequence[Picture], crf: float, preset: int) -> list[bytes]:
    """A temporal unit for each picture, without its delimiter, which the framing makes needless.

    Frames are coded out of order, but a unit holds all that its picture needs beyond the units before it.
    So any first few units decode to just as many right pictures.
    """
    try:
        height, width = luma(pictures[0]).shape
        encoder = _open(width, height, crf, preset)
        packets = []
        for number, picture in enumerate(pictures):
            frame = to_frame(picture)
            frame.pts = number
            packets += encoder.encode(frame)
        packets += encoder.encode(None)
    except (av.FFmpegError, av.codec.codec.UnknownCodecError) as error:
        raise RunError(f"the AV1 encoder (SVT-AV1, which PyAV's wheels contain) failed: {error}") from error
    if [packet.pts for packet in packets] != list(range(len(pictures))):
        raise RunError("the AV1 encoder did not give one unit for each picture")
    return [bytes(packet).removeprefix(DELIMITER) for packet in packets]


def _open(width: int, height: int, crf: float, preset: int) -> av.VideoCodecContext:
    encoder = av.CodecContext.create("libsvtav1", "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
    encoder.framerate, encoder.time_base = _NOMINAL_FPS, 1 / _NOMINAL_FPS
    encoder.options = {"preset": str(preset), "svtav1-params": f"{_SETTINGS}:crf={crf:g}"}
    with _OPENING:
        if sys.platform == "linux" and os.geteuid() == 0:
            _open_at_our_priority(encoder)
        else:
            encoder.open()
    return encoder


def _open_at_our_priority(encoder: av.VideoCodecContext) -> None:
    """For root, SVT-AV1 gives its caller and its threads real-time priority, which would starve the roles."""
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        encoder.open()
    finally:
        if os.sched_getscheduler(0) != policy:
            others = {int(task.name) for task in Path("/proc/self/task").iterdir()}
            for thread in [*(others - {threading.get_native_id()}), 0]:
                with suppress(ProcessLookupError):
                    if os.sched_getscheduler(thread) == os.SCHED_FIFO:
                        os.sched_setscheduler(thread, policy, priority)
