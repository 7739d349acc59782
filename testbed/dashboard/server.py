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
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean

from aiohttp import web
from aiohttp.http import HttpProcessingError

from layercast.wire.addresses import EVERY_INTERFACE, LOOPBACK, Address, cannot_listen
from sources.outline import Outline
from testbed.dashboard.messages import Ended, ReportFiles, VideoShare, pack
from testbed.dashboard.routes import build_app
from testbed.dashboard.run_state import ApplyChange, ReadFaults, RunState
from testbed.record.outcome import Outcome
from testbed.record.totals import Totals

_GOODBYE_S = 10.0  # at most, for pages to take the last numbers and the report

_log = logging.getLogger(__name__)
# A stranger's bad request gets its 400, and no traceback on the run's terminal.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class Dashboard:
    def __init__(self, host: str, port: int, videos: int = 1) -> None:
        self._address = Address(host, port).resolved()
        self._token = None if self._address.is_loopback else secrets.token_urlsafe(16)
        self._encoder = ThreadPoolExecutor(1, "dashboard encoder")
        self._states = [RunState(self._encoder) for _ in range(videos)]
        self._latest = [(0, 0.0)] * videos  # each one's users and airtime
        self._report: bytes | None = None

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
        for state in self._states:
            self._call(state.close)
        self._thread.join(2 * _GOODBYE_S)

    @property
    def url(self) -> str:
        host = LOOPBACK if self._address.host == EVERY_INTERFACE else self._address.host
        return f"http://{host}:{self._address.port}/" + (f"{self._token}/" if self._token else "")

    def begin(
        self, outline: Outline, policies: list[str], change: ApplyChange, faults: ReadFaults, *, repeats: bool
    ) -> None:
        for state, each in zip(self._states, outline.each, strict=True):
            self._call(partial(state.begin, each, policies, change, faults, repeats=repeats))
        if _has_desktop():  # some browsers' commands return only when the window closes
            threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def watched(self) -> frozenset[int]:
        """The indices of the users whose pictures some page is showing."""
        return frozenset().union(*(state.watched for state in self._states))

    def show(self, outcome: Outcome, totals: Totals) -> None:
        budgets_us = [decision.budget_us for decision in outcome.decisions] or [0.0]
        self._latest[outcome.video] = int(outcome.scored[:, -1].sum()), fmean(budgets_us)
        for video in outcome.health.ended_videos:
            self._latest[video] = 0, 0.0
        all_us = sum(budget_us for _, budget_us in self._latest) or 1
        videos = [
            VideoShare(users, budget_us / all_us, each.mean_psnr_db)
            for (users, budget_us), each in zip(self._latest, totals.videos, strict=False)
        ]
        own = totals.videos[outcome.video] if totals.videos else totals
        self._call(partial(self._states[outcome.video].take, outcome, own.summary(), videos))

    def end(self, video: int, why: str, folder: Path | None, *, failed: bool) -> None:
        """Without a `folder`, other videos go on."""
        where = None if folder is None else _printable(str(folder.absolute()))
        self._call(partial(self._states[video].end, Ended(_printable(why), failed, where)))

    def share(self, reports: Sequence[Path]) -> None:
        """Open pages get them as the server closes. The first links to the others."""
        with suppress(OSError):  # a page says where they are in any case
            files = [path.read_bytes() for path in reports]
            names = [path.relative_to(reports[0].parent).as_posix() for path in reports]
            self._report = pack(ReportFiles(names, list(map(len, files))), files)

    def _call(self, action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the loop has closed; a run goes on without its page
            self._loop.call_soon_threadsafe(action)

    async def _serve(self, listener: socket.socket) -> None:
        app = build_app(self._states, self._token)
        runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=0.2)
        await runner.setup()
        try:
            await (site := web.SockSite(runner, listener)).start()
            await asyncio.gather(*(state.play() for state in self._states))
            await site.stop()  # first, as a page takes whatever answers it next for a new run
            for viewer in (viewer for state in self._states for viewer in state.viewers):
                if self._report is not None:
                    viewer.post("report", self._report)
                viewer.close()
            until_s = time.monotonic() + _GOODBYE_S
            while any(state.viewers for state in self._states) and time.monotonic() < until_s:
                await asyncio.sleep(0.02)
        finally:
            await runner.cleanup()


def _printable(text: str) -> str:
    """A file's name can hold bytes that JSON cannot."""
    return text.encode(errors="replace").decode()


def _has_desktop() -> bool:
    if "SSH_CONNECTION" in os.environ:
        return False
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
