"""The dashboard as a run sees it. It has its own thread, and no call here waits for a page."""

import asyncio
import logging
import os
import secrets
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiohttp import web
from aiohttp.http import HttpProcessingError

from layercast.wire.addresses import EVERY_INTERFACE, LOOPBACK, Address, cannot_listen
from sources.outline import Outline
from testbed.dashboard.routes import build_app
from testbed.dashboard.run_state import ApplyChange, RunState
from testbed.record.outcome import Outcome
from testbed.record.summary import Summary

_GOODBYE_S = 2.0  # for pages to take the last numbers

_log = logging.getLogger(__name__)
# A stranger's bad request gets its 400, and no traceback on the run's terminal.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Dashboard:
    def __init__(self, host: str, port: int) -> None:
        self._address = Address(host, port).resolved()
        self._token = None if self._address.is_loopback else secrets.token_urlsafe(16)
        self._encoder = ThreadPoolExecutor(1, "dashboard encoder")
        self._state = RunState(self._encoder)

    def __enter__(self) -> "Dashboard":
        try:
            listener = socket.create_server(self._address)
        except OSError as error:
            raise cannot_listen(self._address, error.errno) from None
        self._address = self._address._replace(port=listener.getsockname()[1])
        runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = runner.get_loop()

        def serve() -> None:
            with listener, self._encoder, runner:
                runner.run(self._serve(listener))

        self._thread = threading.Thread(target=serve, name="dashboard", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end("it was stopped early; the terminal says why")  # unless `end` came first
        self._thread.join(3 * _GOODBYE_S)

    @property
    def url(self) -> str:
        host = LOOPBACK if self._address.host == EVERY_INTERFACE else self._address.host
        return f"http://{host}:{self._address.port}/" + (f"{self._token}/" if self._token else "")

    def begin(self, outline: Outline, policies: list[str], change: ApplyChange) -> None:
        self._call(lambda: self._state.begin(outline, policies, change))
        if _has_desktop():  # some browsers' commands return only when the window closes
            threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def watched(self) -> frozenset[int]:
        """The indices of the users whose pictures some page is showing."""
        return self._state.watched

    def show(self, outcome: Outcome, summary: Summary) -> None:
        self._call(lambda: self._state.take(outcome, summary))

    def end(self, failure: str | None) -> None:
        self._call(lambda: self._state.end(failure))

    def _call(self, action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the loop has closed; a run goes on without its page
            self._loop.call_soon_threadsafe(action)

    async def _serve(self, listener: socket.socket) -> None:
        app = build_app(self._state, self._token)
        runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=0.2)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            await self._state.play()
            until_s = time.monotonic() + _GOODBYE_S
            while self._state.viewers and time.monotonic() < until_s:
                await asyncio.sleep(0.02)
        finally:
            await runner.cleanup()


def _has_desktop() -> bool:
    if "SSH_CONNECTION" in os.environ:
        return False
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
