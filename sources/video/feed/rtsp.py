"""rtsp://, with its pictures inside the one TCP connection.

FFmpeg follows a redirect to any host, password in hand, and cannot be told not to. So the connection is
ours, and FFmpeg reaches it through a relay on loopback that hangs up rather than pass a redirect on.
"""

import re
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import SplitResult

import av

from sources.video.feed.connection import CONNECT_S, QUICK_START, FeedConnection, unreachable
from sources.video.feed.web import redirect_refused
from sources.video.reading.container import LENIENT_TAGS

_DEFAULT_PORT = 554
_POLL_S = 0.1
_CHUNK_BYTES = 65536
_REDIRECT = re.compile(rb"RTSP/\S*\s+\+?0*3\d\d")
_LOCATION = re.compile(rb"^Location:\s*(\S+)", re.IGNORECASE | re.MULTILINE)
_OPTIONS = {
    **QUICK_START,
    "protocol_whitelist": "tcp",
    "rtsp_transport": "tcp",
    "timeout": str(round(CONNECT_S * 1e6)),
}


@contextmanager
def connect_rtsp(address: SplitResult, name: str, stop: threading.Event) -> Iterator[FeedConnection]:
    with ExitStack() as stack:
        try:
            server = socket.create_connection((address.hostname, address.port or _DEFAULT_PORT), CONNECT_S)
        except (OSError, UnicodeError) as error:
            raise unreachable(name, error) from None
        relay = _Relay(
            stack.enter_context(server), stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        )
        thread = threading.Thread(target=relay.run, args=(stop,), name="rtsp relay", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(relay.done.set)
        login, at, _ = address.netloc.rpartition("@")
        url = address._replace(netloc=f"{login}{at}127.0.0.1:{relay.port}").geturl()
        try:
            container = stack.enter_context(av.open(url, "r", "rtsp", _OPTIONS, **LENIENT_TAGS))
        except av.FFmpegError as error:
            if relay.redirect is None:
                raise unreachable(name, error if relay.was_answered else TimeoutError()) from None
            raise redirect_refused(name, relay.redirect) from None
        yield FeedConnection(container)


class _Relay:
    def __init__(self, server: socket.socket, listener: socket.socket) -> None:
        self._server, self._listener = server, listener
        self._answers = b""  # the newest, until FFmpeg has asked to play: it follows no redirect after that
        self._playing = False
        self.port: int = listener.getsockname()[1]
        self.redirect: str | None = None
        self.done = threading.Event()

    @property
    def was_answered(self) -> bool:
        return bool(self._answers)

    def run(self, stop: threading.Event) -> None:
        with suppress(OSError):
            self._listener.settimeout(CONNECT_S)
            with self._listener:
                client, _ = self._listener.accept()
            with client:
                client.settimeout(CONNECT_S)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while self._pass_on(client) and not stop.is_set() and not self.done.is_set():
                    pass

    def _pass_on(self, client: socket.socket) -> bool:
        for sender in select.select([client, self._server], [], [], _POLL_S)[0]:
            if not (data := sender.recv(_CHUNK_BYTES)):
                return False
            if sender is client:
                self._playing |= data.startswith(b"PLAY ")
            elif not self._playing:
                self._answers = self._answers[-_CHUNK_BYTES:] + data.replace(b"\r", b"")
                if _REDIRECT.search(self._answers):
                    location = _LOCATION.search(self._answers)
                    self.redirect = location[1].decode(errors="replace") if location else ""
                    return False
            (self._server if sender is client else client).sendall(data)
        return True
