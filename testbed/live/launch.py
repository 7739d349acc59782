"""Puts a live run together: the testbed's socket, the roles on this computer, and the page."""

import secrets
import threading
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from layercast.errors import InputError
from layercast.scenario.types import Scenario
from layercast.wire.addresses import LOOPBACK, TESTBED_PORT, Address
from layercast.wire.connection import ConnectionOptions
from layercast.wire.control import FROM_ROLES
from layercast.wire.keys import Key
from layercast.wire.sockets import Network, Server
from scheduler.answering import LIVE_POLICY_NAMES
from sources.outline import Outline, joined
from sources.task import Task
from testbed.live.condition import why_ended
from testbed.live.director import Director
from testbed.live.hub import Hub
from testbed.live.source_process import SourceProcess, await_outlines, without_others_secrets
from testbed.live.supervisor import Supervisor
from testbed.record.outcome import Outcome
from testbed.record.terminal import Terminal
from testbed.record.totals import Totals
from testbed.scenarios.loading import load_world
from testbed.simulation import policies_in

if TYPE_CHECKING:
    from testbed.dashboard.server import Dashboard

_SETTLE_S = 2.0  # for receivers that start together, however many they are


@dataclass(frozen=True)
class LiveOptions:
    launch: bool = True  # start the other roles here, rather than wait for them
    receivers: int = 2
    remote_receivers: int = 0
    listen: str | None = None
    key_file: Path | None = None
    own_scheduler: str | None = None
    page: tuple[str, int] | None = None  # the dashboard's host and port
    health_file: Path | None = None


class LiveRun:
    """Entering and `open` take the ports, so that a taken one is refused before any encoding."""

    def __init__(self, options: LiveOptions, terminal: Terminal, *, records_source: bool) -> None:
        if options.receivers + options.remote_receivers == 0:
            raise InputError("a run needs a receiver: raise --receivers or --remote-receivers")
        if options.remote_receivers and options.listen is None:
            raise InputError("--remote-receivers needs --listen, the address at which they reach this run")
        self._options, self._records_source = options, records_source
        self._terminal, self._say = terminal, terminal.say
        self._own_scheduler = _scheduler_address(options.own_scheduler)
        listen = Address.parse(options.listen, TESTBED_PORT) if options.listen else Address(LOOPBACK, 0)
        self._listen = listen.resolved()
        self._dashboard: Dashboard | None = None
        self._page = ExitStack()
        self._supervisor = Supervisor(self._say)

    def __enter__(self) -> "LiveRun":
        options = self._options
        with ExitStack() as stack:
            self._network = Network(Key.read(options.key_file) if options.key_file else None)
            stack.callback(self._network.close)
            if self._own_scheduler is not None:
                self._network.require_key(self._own_scheduler)
            self._server = Server(self._network, self._listen, FROM_ROLES)
            self._address = self._listen._replace(port=self._server.port)
            stack.callback(self._supervisor.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._page:
            self.close()

    def close(self) -> None:
        """Ends the roles. The page stays until the exit, to be given the report."""
        self._stack.close()

    def open(self, scenario: Scenario, *, named: int) -> Outline:
        """The roles and the page's server load while the sources open the videos."""
        posts, page = [self._supervisor.start("source", []) for _ in scenario.all_videos], self._options.page
        if self._options.launch:
            self._start_roles(scenario)
        world, self._sources = load_world(scenario), []
        for video, post in enumerate(posts):
            place = ConnectionOptions(
                self._address, self._address._replace(port=0), self._network.key, video=video
            )
            task = Task(without_others_secrets(world, video), place, page is not None, video < named)
            self._sources.append(SourceProcess(post, task))
        self._sources[0].start(None)
        if page is not None:
            from testbed.dashboard.server import Dashboard  # WebRTC is slow to import

            self._dashboard = self._page.enter_context(Dashboard(*page, len(posts)))
        self._outline = joined(world, await_outlines(self._sources, self._supervisor, self._terminal))
        return self._outline

    def outcomes(self, saved: frozenset[int], stop: threading.Event) -> Generator[Outcome, None, None]:
        options, dashboard, outline = self._options, self._dashboard, self._outline
        if options.listen is not None:
            self._say(f"the testbed listens on {self._address}")
        receivers, settle_s = options.receivers + options.remote_receivers, _SETTLE_S * (not options.launch)
        director = Director(outline, secrets.randbits(32), receivers, self._own_scheduler, settle_s)
        hub = Hub(
            director, self._sources, self._network, self._server, self._supervisor, options.launch, self._say
        )
        self._news, self._stop = director.sources, stop
        if dashboard is not None:
            policies = dict.fromkeys((*LIVE_POLICY_NAMES, *policies_in(outline.world.scenario)))
            repeats = self._records_source or not outline.is_live
            dashboard.begin(outline, list(policies), hub.change, lambda: hub.faults, repeats=repeats)
            self._say(f"dashboard: {dashboard.url}")

        def watched() -> frozenset[int]:
            if options.health_file is not None:  # asked on every turn of the hub's loop
                options.health_file.touch()
            return saved if dashboard is None else saved | dashboard.watched()

        return hub.outcomes(watched, stop)

    def show(self, outcome: Outcome, totals: Totals) -> None:
        if self._dashboard is not None:
            self._dashboard.show(outcome, totals)
            for video in outcome.health.ended_videos:
                self._end_video(video, None, None)

    def end(self, failure: Exception | None, folder: Path) -> None:
        for video in range(len(self._news)):
            self._end_video(video, failure, folder)

    def share(self, reports: Sequence[Path]) -> None:
        """The run's report, and then those that it links to."""
        if self._dashboard is not None:
            self._dashboard.share(reports)

    def _end_video(self, video: int, failure: Exception | None, folder: Path | None) -> None:
        news = self._news[video]
        why = why_ended(self._outline.each[video], news, stopped=self._stop.is_set())
        if cause := failure or (news.ended and news.ended.failure):
            why = f"{'The run' if failure else 'This video'} has failed: {cause}."
        if self._dashboard is not None:
            self._dashboard.end(video, why, folder, failed=bool(cause))

    def _start_roles(self, scenario: Scenario) -> None:
        options, supervisor = self._options, self._supervisor
        common = [f"--testbed={self._address}", f"--listen={self._address.host}"]
        if options.key_file is not None:
            common.append(f"--key={options.key_file}")
        supervisor.start("streamer", common)
        ours = [] if self._own_scheduler else policies_in(scenario)
        if self._own_scheduler is None or scenario.videos:
            supervisor.start("scheduler", common + [f"--policy={spec}" for spec in ours])
        supervisor.start("channel", common)
        for _ in range(options.receivers):
            supervisor.start("receiver", common)


def _scheduler_address(text: str | None) -> Address | None:
    if text is None:
        return None
    address = Address.parse(text, 0)
    if address.port == 0:
        raise InputError(f"--scheduler needs HOST:PORT, not '{text}'")
    return address.resolved()
