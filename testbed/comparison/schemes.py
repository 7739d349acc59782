"""Encodes, sends and decodes one scenario under each scheme."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec, describe_layers
from layercast.errors import InputError, suggest
from layercast.progress import Progress, silent
from layercast.scenario.types import CodecName, Scenario
from scheduler.answering import LIVE_POLICY_NAMES, Answerer, short_name
from sources.encoding.pool import EncoderPool
from sources.ladder.auto import Chooser
from sources.lineup import Lineup
from sources.outline import about, joined
from sources.preparation import Setup
from sources.start import outline_of, started
from testbed.comparison.result import (
    BROADCAST,
    OURS,
    RIVALS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER_AV1,
    UNICAST,
    Result,
    result_of,
)
from testbed.comparison.unicast import unicast
from testbed.comparison.variants import (
    as_broadcast,
    changed,
    with_floor,
    with_layers,
    with_policy,
    with_setups,
)
from testbed.preparation import prepare_all
from testbed.record.outcome import Outcome
from testbed.scenarios.file import with_value
from testbed.simulation import policies_in, simulate

FLOORS_DB = (2.0, 4.0, 6.0, 9.0)
_CLOSED_ONLY = (SINGLE_LAYER_AV1, SIMULCAST_AV1, UNICAST)

_Encoding = tuple[str, Setup]  # of one video, with its words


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


def schemes_to_compare(policies: Sequence[str], named: Iterable[str] | None) -> list[str]:
    """Those that are named, and the user's own policies; or else all but broadcast and unicast."""
    others = [name for name in map(short_name, policies) if name != OURS]
    if named is None:
        return [OURS, *RIVALS, *others]
    known = [OURS, *RIVALS, BROADCAST, UNICAST, *others]
    wanted = [
        name if name in known else short_name(name) if ":" in name else name.lower()
        for name in map(str.strip, named)
    ]
    for name in wanted or [""]:
        if name not in known:
            raise InputError(f"there is no scheme '{name}'; {suggest(name, known)}")
    return list(dict.fromkeys([*wanted, *(name for name in others if name not in LIVE_POLICY_NAMES)]))


class Schemes:
    """With adaptive layers the rivals adapt too, by the same chooser and from the same reports."""

    def __init__(
        self, scenario: Scenario, progress: Progress = silent, say: Callable[[str], None] = lambda note: None
    ) -> None:
        self._progress = progress
        prepared, outlines = prepare_all(scenario, progress=progress, say=say), []
        for setup in prepared.setups:
            with EncoderPool() as pool, started(setup, pool, live=False) as source:
                setup.file.video.count_frames(setup.file.total_frames and setup.file.total_frames + 1)
                outlines.append(outline_of(setup, source))
        joined(prepared.world, outlines)  # which refuses base layers that cannot all fit
        self.lineup = with_policy(prepared, OURS)
        self._known: dict[Hashable, Result] = {}
        self._choosers: dict[tuple[int, CodecName], Chooser] = {}

    @property
    def setup(self) -> Setup:
        """Of the first video."""
        return self.lineup.setups[0]

    @property
    def _is_chained(self) -> bool:
        return any(setup.video.is_chained for setup in self.lineup.setups)

    def close(self) -> None:
        self.lineup.close()

    def results(self, policies: Sequence[str], names: Sequence[str] = ()) -> list[Result]:
        """All policies send the same packets. The rivals choose their own."""
        names, specs = (
            names or schemes_to_compare(policies, None),
            {short_name(spec): spec for spec in policies},
        )
        if self._is_chained and list(names) == schemes_to_compare(policies, None):
            names = [name for name in names if name not in _CLOSED_ONLY]
        # Last first, so that a fault in a user's policy shows soon.
        layered = {name: self.with_policy(specs[name]) for name in names[::-1] if name in specs}
        return [layered.get(name) or self.rival(name) for name in names]

    def with_policy(self, policy: str) -> Result:
        encodings = [
            (describe_layers(s.layers, s.video.codec), s) for s in with_policy(self.lineup, policy).setups
        ]
        return self._play(short_name(policy), with_policy(self.lineup, policy), encodings)

    def rival(self, scheme: str, floor_db: float | None = None) -> Result:
        if scheme in _CLOSED_ONLY and self._is_chained:
            raise InputError(
                f"the scheme {scheme} has only closed groups: so it cannot run with video.key_frames"
            )
        if scheme == UNICAST:
            return unicast(self.lineup, self._progress)
        if scheme == BROADCAST:
            blind = changed(self.lineup, as_broadcast)
            layers = (with_layers(setup, ()).chooser(self._progress).single_layer() for setup in blind.setups)
            return self._play(scheme, blind, list(map(_alone, blind.setups, layers)))
        codec, single = RIVALS[scheme]
        videos = range(len(self.lineup.setups))
        if not single:
            return self._play(
                scheme, self.lineup, [self._at_floor(v, codec, floor_db, aimed=True) for v in videos]
            )
        return self._play(scheme, self.lineup, [self._single(video, codec) for video in videos])

    def floors(self) -> list[AtFloor]:
        """Layers, and VP9 streams, chosen anew for each floor. AV1 too would add half again to the time."""
        found, setups = [], self.lineup.setups
        for floor_db in sorted({*FLOORS_DB, self.setup.video.floor_db}):
            ours = [
                self._at_floor(v, setup.video.codec, floor_db, aimed=False) for v, setup in enumerate(setups)
            ]
            results = self._play(OURS, self.lineup, ours), self.rival(SIMULCAST, floor_db)
            found += [AtFloor(floor_db, result) for result in results]
        return found

    def _chooser(self, video: int, codec: CodecName) -> Chooser:
        setup, choosers = self.lineup.setups[video], self._choosers
        if (own := (video, setup.video.codec)) not in choosers:
            choosers[own] = with_layers(setup, ()).chooser(self._progress)
        if (video, codec) not in choosers:
            choosers[video, codec] = choosers[own].with_codec(codec)
        return choosers[video, codec]

    def _single(self, video: int, codec: CodecName) -> _Encoding:
        setup = self.lineup.setups[video]
        return _alone(
            setup, "adaptive" if setup.video.adapts else self._chooser(video, codec).single_layer(), codec
        )

    def _at_floor(self, video: int, codec: CodecName, floor_db: float | None, *, aimed: bool) -> _Encoding:
        setup = self.lineup.setups[video]
        floor_db = setup.video.floor_db if floor_db is None else floor_db
        if setup.video.adapts:
            return describe_layers("adaptive", codec), with_floor(
                with_layers(setup, "adaptive", codec), floor_db
            )
        streams = self._chooser(video, codec).aimed_layers(floor_db)
        layers = tuple(stream.layer for stream in streams)
        aims = "; ".join(f"{describe_layers([stream.layer])} for MCS {stream.mcs}" for stream in streams)
        return aims if aimed else describe_layers(layers, codec), with_layers(setup, layers, codec)

    def _play(self, scheme: str, cell: Lineup, encodings: Sequence[_Encoding]) -> Result:
        """Schemes and floors that come to the same packets are sent only once."""
        lineup = with_setups(cell, (setup for _, setup in encodings))
        scenario = lineup.world.scenario
        words = " | ".join(about(scenario, video, own) for video, (own, _) in enumerate(encodings))
        videos = ((s.video, s.input.brings_layers, s.video.adapts and s.most_layers) for s in lineup.setups)
        if (key := (scenario.cell, scenario.scheduler, *videos)) not in self._known:
            self._known[key] = result_of(scheme, words, lineup, self._counted(scheme, simulate(lineup)))
        return replace(self._known[key], scheme=scheme, encoding=words)

    def _counted(self, scheme: str, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        frames = max(setup.file.expected_timeline().total_frames or 0 for setup in self.lineup.setups)
        for outcome in outcomes:
            self._progress(f"sending {scheme}", outcome.span.end, frames)
            yield outcome


def _alone(
    setup: Setup, layers: tuple[LayerSpec, ...] | Literal["adaptive"], codec: CodecName | None = None
) -> _Encoding:
    return describe_layers(layers), dataclasses.replace(with_layers(setup, layers, codec), most_layers=1)
