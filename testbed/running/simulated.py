"""A simulated run, which is opened, played and ended as a live one is."""

import threading
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from layercast.scenario.types import Scenario
from scheduler.policy import Policy
from sources.encoding.pool import EncoderPool
from sources.outline import Outline, joined
from sources.start import outline_of, started
from testbed.preparation import prepare_all
from testbed.record.outcome import Outcome
from testbed.record.terminal import Terminal
from testbed.record.totals import Totals
from testbed.simulation import simulate


class SimulatedRun(ExitStack):
    def __init__(self, functions: Sequence[Policy], terminal: Terminal) -> None:
        super().__init__()
        self._functions, self._terminal = functions, terminal

    def open(self, scenario: Scenario, *, named: int) -> Outline:
        progress, say = self._terminal.progress, self._terminal.say
        self._lineup = self.enter_context(
            closing(prepare_all(scenario, named=named, progress=progress, say=say))
        )
        pool, setups = self.enter_context(EncoderPool()), self._lineup.setups
        self._sources = [self.enter_context(started(setup, pool, live=False)) for setup in setups]
        return joined(self._lineup.world, list(map(outline_of, setups, self._sources)))

    def outcomes(self, saved: frozenset[int], stop: threading.Event) -> Generator[Outcome, None, None]:
        return simulate(
            self._lineup, saved, sources=self._sources, stopped=stop.is_set, functions=self._functions
        )

    def show(self, outcome: Outcome, totals: Totals) -> None:
        """It has no page."""

    def end(self, failure: Exception | None, folder: Path) -> None:
        """Nor anyone to tell."""

    def share(self, reports: Sequence[Path]) -> None:
        """Nor anyone to give them to."""
