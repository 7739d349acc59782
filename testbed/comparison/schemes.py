"""Encodes, sends and decodes one scenario under each scheme."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from layercast.codec.layers import describe_layers
from layercast.errors import InputError
from layercast.progress import Progress, silent
from layercast.scenario.types import CodecName, Scenario
from scheduler.answering import LIVE_POLICY_NAMES, Answerer, short_name
from sources.encoding.pool import EncoderPool
from sources.ladder.auto import Chooser
from sources.preparation import Setup
from sources.start import started
from testbed.comparison.result import OURS, RIVALS, SIMULCAST, Result, result_of
from testbed.comparison.variants import with_floor, with_layers, with_policy
from testbed.preparation import prepare
from testbed.record.outcome import Outcome
from testbed.scenarios.file import with_value
from testbed.simulation import policies_in, simulate

FLOORS_DB = (2.0, 4.0, 6.0, 9.0)


class AtFloor(NamedTuple):
    floor_db: float
    result: Result


def policies_to_compare(scenario: Scenario, more: Iterable[str]) -> list[str]:
    """The built-in ones, the scenario's and the user's, each of them loaded once to find any fault now."""
    asked = [with_value(scenario, "scheduler.policy", spec).scheduler.policy for spec in more]
    policies = list(dict.fromkeys([*LIVE_POLICY_NAMES, *policies_in(scenario), *asked]))
    names = list(map(short_name, policies))
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two policies are called {twice}: rename one of the files")
    Answerer(policies)
    return policies


class Schemes:
    """With adaptive layers the rivals adapt too, by the same chooser and from the same reports."""

    def __init__(
        self, scenario: Scenario, progress: Progress = silent, say: Callable[[str], None] = lambda note: None
    ) -> None:
        self._progress = progress
        prepared = prepare(scenario, progress=progress, say=say)
        file, video = prepared.file, prepared.video
        with EncoderPool() as pool, started(prepared, pool, live=False):
            file.video.count_frames(file.total_frames and file.total_frames + 1)
        self.setup = with_policy(prepared, OURS)
        self._codec, self._floor_db = video.codec, video.floor_db
        self._adapts = video.adapts
        self._known: dict[Hashable, Result] = {}
        self._choosers: dict[CodecName, Chooser] = {}

    def close(self) -> None:
        self.setup.file.video.close()

    def results(self, policies: Sequence[str]) -> list[Result]:
        """All policies send the same packets. The rivals choose their own."""
        # Last first, so that a fault in a user's policy shows soon.
        layered = {policy: self.with_policy(policy) for policy in policies[::-1]}
        others = (layered[policy] for policy in policies if policy != OURS)
        return [layered[OURS], *map(self.rival, RIVALS), *others]

    def with_policy(self, policy: str) -> Result:
        words = describe_layers(self.setup.layers, self._codec)
        return self._play(short_name(policy), words, with_policy(self.setup, policy))

    def rival(self, scheme: str, floor_db: float | None = None) -> Result:
        codec, single = RIVALS[scheme]
        if single:
            alone = with_layers(
                self.setup, "adaptive" if self._adapts else self._chooser(codec).single_layer(), codec
            )
            return self._play(
                scheme, describe_layers(alone.layers), dataclasses.replace(alone, most_layers=1)
            )
        return self._at_floor(scheme, codec, self._floor_db if floor_db is None else floor_db)

    def floors(self) -> list[AtFloor]:
        """Layers, and VP9 streams, chosen anew for each floor. AV1 too would add half again to the time."""
        found = []
        for floor_db in sorted({*FLOORS_DB, self._floor_db}):
            results = self._at_floor(OURS, self._codec, floor_db), self.rival(SIMULCAST, floor_db)
            found += [AtFloor(floor_db, result) for result in results]
        return found

    def _chooser(self, codec: CodecName) -> Chooser:
        if not self._choosers:
            self._choosers[self._codec] = with_layers(self.setup, ()).chooser(self._progress)
        if codec not in self._choosers:
            self._choosers[codec] = self._choosers[self._codec].with_codec(codec)
        return self._choosers[codec]

    def _at_floor(self, scheme: str, codec: CodecName, floor_db: float) -> Result:
        if self._adapts:
            setup = with_floor(with_layers(self.setup, "adaptive", codec), floor_db)
            return self._play(scheme, describe_layers("adaptive", codec), setup)
        streams = self._chooser(codec).aimed_layers(floor_db)
        layers = tuple(stream.layer for stream in streams)
        aimed = "; ".join(f"{describe_layers([stream.layer])} for MCS {stream.mcs}" for stream in streams)
        words = describe_layers(layers, codec) if scheme == OURS else aimed
        return self._play(scheme, words, with_layers(self.setup, layers, codec))

    def _play(self, scheme: str, words: str, setup: Setup) -> Result:
        """Schemes and floors that come to the same packets are sent only once."""
        scenario = setup.world.scenario
        most_layers = setup.most_layers if self._adapts else None
        key = scenario.video, scenario.scheduler.policy, setup.input.brings_layers, most_layers
        if key not in self._known:
            self._known[key] = result_of(scheme, words, setup, self._counted(scheme, simulate(setup)))
        return replace(self._known[key], scheme=scheme, encoding=words)

    def _counted(self, scheme: str, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        frames = self.setup.file.expected_timeline().total_frames
        for outcome in outcomes:
            self._progress(f"sending {scheme}", outcome.span.end, frames)
            yield outcome
