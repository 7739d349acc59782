"""Encodes, sends and decodes one scenario under each scheme."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from layercast.codec.layers import LayerSpec, describe_layers
from layercast.errors import InputError
from layercast.progress import Progress, silent
from layercast.scenario.file import with_value
from layercast.scenario.types import Scenario
from scheduler.answering import LIVE_POLICY_NAMES, Answerer, short_name
from streamer.encoding.pool import EncoderPool
from streamer.ladder.search import Stream
from testbed.comparison.result import OURS, SIMULCAST, SINGLE_LAYER, Result, result_of
from testbed.comparison.simulcast import simulate_simulcast
from testbed.comparison.variants import with_layers, with_policy
from testbed.preparation import Setup, prepare, started
from testbed.record.outcome import Outcome
from testbed.simulation import policies_in, simulate

FLOORS_DB = (2.0, 4.0, 6.0, 9.0)


@dataclass(frozen=True)
class AtFloor:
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
    def __init__(
        self, scenario: Scenario, progress: Progress = silent, say: Callable[[str], None] = lambda note: None
    ) -> None:
        self._progress = progress
        prepared = prepare(scenario, progress=progress, say=say)
        with EncoderPool() as pool, started(prepared, pool, live=False):
            prepared.playback.clip.count_frames(
                prepared.playback.total_frames and prepared.playback.total_frames + 1
            )
        self.setup = with_policy(prepared, OURS)
        self._known: dict[tuple[str, tuple[LayerSpec | Stream, ...]], Result] = {}
        self._chooser = prepared.chooser(progress)
        self._floor_db = scenario.video.floor_db

    def close(self) -> None:
        self.setup.playback.clip.close()

    def results(self, policies: Sequence[str]) -> list[Result]:
        """All policies send the same packets. The rivals choose their own."""
        # Last first, so that a fault in a user's policy shows soon.
        layered = {
            policy: self._play(short_name(policy), with_policy(self.setup, policy))
            for policy in policies[::-1]
        }
        single = self._encode_and_play(SINGLE_LAYER, self._chooser.single_layer())
        rivals = single, self._simulcast(self._floor_db)
        return [layered[OURS], *rivals, *(layered[policy] for policy in policies if policy != OURS)]

    def floors(self) -> list[AtFloor]:
        """Layers, and streams, chosen anew for each floor."""
        found = []
        for floor_db in sorted({*FLOORS_DB, self._floor_db}):
            results = self._encode_and_play(OURS, self._chooser.ladder(floor_db)), self._simulcast(floor_db)
            found += [AtFloor(floor_db, result) for result in results]
        return found

    def _encode_and_play(self, scheme: str, layers: tuple[LayerSpec, ...]) -> Result:
        return self._known.get((scheme, layers)) or self._play(
            scheme, with_layers(self.setup, layers, self._progress)
        )

    def _play(self, scheme: str, setup: Setup) -> Result:
        layers = setup.layers
        assert layers != "adaptive"
        result = result_of(scheme, describe_layers(layers), setup, self._counted(scheme, simulate(setup)))
        self._known[scheme, layers] = result
        return result

    def _simulcast(self, floor_db: float) -> Result:
        streams = self._chooser.streams(floor_db)
        if (SIMULCAST, streams) not in self._known:
            words = "; ".join(f"{describe_layers([stream.layer])} for MCS {stream.mcs}" for stream in streams)
            outcomes = self._counted(SIMULCAST, simulate_simulcast(self.setup, streams, self._progress))
            self._known[SIMULCAST, streams] = result_of(SIMULCAST, words, self.setup, outcomes)
        return self._known[SIMULCAST, streams]

    def _counted(self, scheme: str, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            self._progress(
                f"sending {scheme}", outcome.span.end, self.setup.playback.expected_timeline().total_frames
            )
            yield outcome
