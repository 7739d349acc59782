"""A simulated run, which is opened, played and ended as a live one is."""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing

from layercast.scenario.types import Scenario
from scheduler.policy import Policy
from sources.encoding.pool import EncoderPool
from sources.outline import Outline
from sources.start import started
from testbed.preparation import prepare
from testbed.record.outcome import Outcome
from testbed.record.summary import Summary
from testbed.record.terminal import Terminal
from testbed.simulation import simulate


class SimulatedRun(ExitStack):
    def __init__(self, functions: Sequence[Policy], terminal: Terminal) -> None:
        super().__init__()
        self._functions, self._terminal = functions, terminal

    def open(self, scenario: Scenario, *, may_be_live: bool) -> Outline:
        progress, say = self._terminal.progress, self._terminal.say
        self._setup = prepare(
            scenario, feeds="unpaced" if may_be_live else "refuse", progress=progress, say=say
        )
        self.enter_context(closing(self._setup.input.video))
        self._source = self.enter_context(started(self._setup, self.enter_context(EncoderPool()), live=False))
        return self._setup.outline()

    def outcomes(self, saved: frozenset[int], stop: threading.Event) -> Generator[Outcome, None, None]:
        return simulate(
            self._setup, saved, source=self._source, stopped=stop.is_set, functions=self._functions
        )

    def show(self, outcome: Outcome, summary: Callable[[], Summary]) -> None:
        """It has no page."""

    def end(self, failure: str | None) -> None:
        """Nor any role to tell."""
