"""From a live source's name to the way of connecting to it. UDP and RTMP are left to FFmpeg."""

import errno
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from urllib.parse import SplitResult, unquote, urlsplit

import av

from layercast.errors import InputError
from layercast.scenario.sources import CAMERA_PREFIX, STANDARD_INPUT, is_address, is_masked
from sources.video.feed.cameras import connect_camera
from sources.video.feed.connection import (
    CONNECT_S,
    QUICK_START,
    SILENCE_S,
    Connect,
    FeedConnection,
    unreachable,
)
from sources.video.feed.pipes import connect_pipe
from sources.video.feed.rtsp import connect_rtsp
from sources.video.feed.web import connect_web
from sources.video.raw.layout import RawOptions, raw_format
from sources.video.reading.container import LENIENT_TAGS

_SCHEMES = ("rtsp", "rtmp", "udp", "http", "https")
_UDP_FORMATS = "mpegts,mpeg,h264,hevc,mpegvideo,m4v,mjpeg,jpeg_pipe,nut,matroska,flv"  # none names an address


def is_pipe(source: str) -> bool:
    return source == STANDARD_INPUT or not is_address(source)


def connector(source: str, name: str, raw: RawOptions) -> Connect:
    """A pipe or a web server may send raw video."""
    if is_pipe(source):
        return partial(connect_pipe, source, name, raw_format(name, raw))
    if source.startswith(CAMERA_PREFIX):
        return partial(connect_camera, source.removeprefix(CAMERA_PREFIX), name)
    address = _parsed(source.strip(), name)
    if address.scheme == "rtsp":
        return partial(connect_rtsp, address, name)
    if address.scheme == "rtmp":
        return partial(_connect_rtmp, address, name)
    if address.scheme == "udp":
        return partial(_connect_udp, address, name)
    file_name = unquote(urlsplit(name).path).rpartition("/")[2]
    return partial(connect_web, address, name, raw_format(file_name, raw))


def _parsed(source: str, name: str) -> SplitResult:
    scheme = source.partition("://")[0].lower()
    if scheme not in _SCHEMES:
        advice = (
            "give a file by its path" if scheme == "file" else "FFmpeg can pipe others to 'layercast run -'"
        )
        raise InputError(
            f"{name}: {scheme}:// cannot be opened, only rtsp://, rtmp://, udp://, http:// and https://; "
            f"{advice}"
        )
    if is_masked(source):
        raise InputError(
            f"{name} was stored without its password, key or query; give the whole address as VIDEO"
        )
    try:
        address = urlsplit(source)
        complete = address.port if scheme == "udp" else address.hostname and address.port != 0
    except ValueError:
        complete = False
    if not complete or "\0" in source:
        example = "udp://127.0.0.1:5000" if scheme == "udp" else f"{scheme}://HOST:PORT/PATH"
        advice = "; in a password, write / ? and # as %2F, %3F and %23" if "@" in source else ""
        raise InputError(f"{name} is not an address like {example}{advice}")
    return address


@contextmanager
def _connect_udp(address: SplitResult, name: str, stop: threading.Event) -> Iterator[FeedConnection]:
    options = {
        **QUICK_START,
        "protocol_whitelist": "udp",
        "format_whitelist": _UDP_FORMATS,
        "timeout": str(round(SILENCE_S * 1e6)),
        "overrun_nonfatal": "1",
        "buffer_size": "4000000",
    }
    if address.hostname and not _is_multicast(address.hostname):
        options["localaddr"] = address.hostname  # or FFmpeg would listen on every interface
    while True:
        try:
            container = av.open(address.geturl(), "r", None, options, **LENIENT_TAGS)
            break
        except av.FFmpegError as error:
            if error.errno == errno.EINVAL or isinstance(error, av.InvalidDataError):
                raise InputError(f"what arrives at {name} is not MPEG-TS or another video stream") from None
            _check_can_listen(address, name)
            if stop.wait(0.05):  # until then, silence is no fault: the sender may yet start
                raise unreachable(name, error) from None
    with container:
        yield FeedConnection(container)


def _check_can_listen(address: SplitResult, name: str) -> None:
    """FFmpeg reports a port that it cannot have just as it reports silence."""
    if address.hostname and _is_multicast(address.hostname):
        return
    try:
        family, kind, _, _, place = socket.getaddrinfo(
            address.hostname, address.port, type=socket.SOCK_DGRAM, flags=socket.AI_PASSIVE
        )[0]
        with socket.socket(family, kind) as trial:
            trial.bind(place)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"cannot listen at {name}: {getattr(error, 'strerror', 'no such host')}; "
            "name a free port at an address of this computer, or a multicast group"
        ) from None


def _is_multicast(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_multicast
    except ValueError:
        return False


@contextmanager
def _connect_rtmp(address: SplitResult, name: str, stop: threading.Event) -> Iterator[FeedConnection]:
    # FLV names a stream only with its first packet, so this looks a little longer.
    options = {**QUICK_START, "protocol_whitelist": "rtmp,tcp", "analyzeduration": "500000"}
    try:
        container = av.open(
            address.geturl(), "r", "flv", options, timeout=(CONNECT_S, SILENCE_S), **LENIENT_TAGS
        )
    except av.FFmpegError as error:
        raise unreachable(name, error) from None
    with container:
        yield FeedConnection(container)
