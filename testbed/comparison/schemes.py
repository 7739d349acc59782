"""Encodes, sends and decodes one scenario under each scheme."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Literal

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec, describe_layers
from layercast.errors import InputError
from layercast.progress import Progress, silent
from layercast.scenario.types import CodecName, Scenario
from scheduler.answering import short_name
from sources.encoding.pool import EncoderPool
from sources.ladder.auto import Chooser
from sources.lineup import Lineup
from sources.outline import about, joined
from sources.preparation import Setup
from sources.start import outline_of, started
from testbed.comparison.choice import NOT_POLICIES, USUAL, choose_schemes
from testbed.comparison.result import (
    BROADCAST,
    CHOSEN_LAYERS,
    FIXED_SLOT,
    FIXED_SLOT_OWN,
    OURS,
    RIVALS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER_AV1,
    UNICAST,
    Result,
    result_of,
)
from testbed.comparison.threads import Once, Threads
from testbed.comparison.unicast import unicast
from testbed.comparison.variants import (
    as_broadcast,
    changed,
    in_fixed_slots,
    with_floor,
    with_layers,
    with_policy,
    with_setups,
)
from testbed.preparation import prepare_all
from testbed.simulation import simulate

FLOORS_DB = (2.0, 4.0, 6.0, 9.0)
_CLOSED_ONLY = (SINGLE_LAYER_AV1, SIMULCAST_AV1, UNICAST)

_Layers = tuple[LayerSpec, ...] | Literal["adaptive"]
_Encoding = tuple[str, Setup]  # of one video, with its words


class Schemes:
    """With adaptive layers the rivals adapt too, by the same chooser and from the same reports."""

    def __init__(
        self,
        scenario: Scenario,
        schemes: Sequence[str] | None = None,
        jobs: int = 1,
        progress: Progress = silent,
        say: Callable[[str], None] = lambda note: None,
    ) -> None:
        """`schemes` are from `choose_schemes`. So many `jobs` of them run at once."""
        self._schemes = list(schemes or choose_schemes(scenario))
        sends = any(scheme not in NOT_POLICIES for scheme in self._schemes)
        prepared, outlines = prepare_all(scenario, sends=sends, progress=progress, say=say), []
        for setup in prepared.setups:
            setup.file.video.hold(setup.file.total_frames and setup.file.total_frames + 1)
            if sends:
                with EncoderPool() as pool, started(setup, pool, live=False) as source:
                    outlines.append(outline_of(setup, source))
        if sends:
            joined(prepared.world, outlines)  # which refuses base layers that cannot all fit
        self.lineup = with_policy(prepared, OURS)
        self._has_given_layers = any(
            video.layers not in CHOSEN_LAYERS for video in scenario.all_videos
        ) or any(setup.input.brings_layers for setup in prepared.setups)
        if any(setup.video.is_chained for setup in self.lineup.setups):
            self._leave_out_closed()
        self._threads: Threads[Result] = Threads(jobs, progress)
        self._played, self._choosers = Once[Result](), Once[tuple[CodecName, Chooser]]()

    @property
    def names(self) -> list[str]:
        return list(map(short_name, self._schemes))

    @property
    def finished(self) -> list[Result]:
        """So far, in any order."""
        return self._threads.finished

    @cached_property
    def frames(self) -> int:
        return max(setup.file.expected_timeline().total_frames or 0 for setup in self.lineup.setups)

    def close(self) -> None:
        self.lineup.close()

    def results(self) -> list[Result]:
        order = sorted(self._schemes, key=USUAL.__contains__)  # so that a fault in a user's policy shows soon
        found = self._threads.run("comparing", [partial(self.result, scheme) for scheme in order])
        return sorted(found, key=lambda result: self.names.index(result.scheme))

    def floors(self) -> list[Result]:
        """Layers, and VP9 streams, chosen anew for each floor. AV1 too would add half again to the time."""

        def at(floor_db: float, scheme: str) -> Result:
            return replace(self.result(scheme, floor_db), floor_db=floor_db)

        floors_db = sorted({*FLOORS_DB, self.lineup.setups[0].video.floor_db})
        tasks = [partial(at, floor_db, scheme) for floor_db in floors_db for scheme in (OURS, SIMULCAST)]
        return self._threads.run("varying the floor", tasks)

    def result(self, scheme: str, floor_db: float | None = None) -> Result:
        """All policies send the same packets, unless a floor is given. The rivals choose their own."""
        name, setups = short_name(scheme), self.lineup.setups
        if scheme == UNICAST:
            found = unicast(self.lineup, self._threads.progress)
        else:
            found = self._play(*self._encodings(scheme, floor_db))
        as_it_is = scheme not in NOT_POLICIES and floor_db is None
        codecs = [s.outline().info.codec if as_it_is else s.video.codec for s in setups]
        return replace(found, scheme=name, codecs=codecs, is_given=as_it_is and self._has_given_layers)

    def _leave_out_closed(self) -> None:
        """The usual schemes do without them. One that was named is refused."""
        is_usual = self._schemes[: len(USUAL)] == USUAL and UNICAST not in self._schemes
        if not is_usual and (named := [scheme for scheme in self._schemes if scheme in _CLOSED_ONLY]):
            raise InputError(
                f"the scheme {named[0]} has only closed groups: so it cannot run with video.key_frames"
            )
        self._schemes = [scheme for scheme in self._schemes if scheme not in _CLOSED_ONLY]

    def _encodings(self, scheme: str, floor_db: float | None) -> tuple[Lineup, list[_Encoding]]:
        cell = self.lineup
        if scheme == BROADCAST:
            cell = changed(cell, as_broadcast)
            return cell, [_alone(setup, self._own_chooser(setup).single_layer()) for setup in cell.setups]
        if scheme == FIXED_SLOT_OWN:
            cell = with_policy(cell, FIXED_SLOT)
            return cell, [_at_floor(in_fixed_slots(s), s.video.codec, self._own_chooser) for s in cell.setups]
        if scheme not in RIVALS and floor_db is None:
            cell = with_policy(cell, scheme)
            return cell, [(describe_layers(setup.layers, setup.video.codec), setup) for setup in cell.setups]
        encodings = []
        for video, setup in enumerate(cell.setups):
            codec, single = RIVALS.get(scheme, (setup.video.codec, False))
            chooser = partial(self._shared_chooser, video, codec)
            if single:
                layers: _Layers = "adaptive" if setup.video.adapts else chooser(setup).single_layer()
                encodings.append(_alone(setup, layers, codec))
            else:
                encodings.append(_at_floor(setup, codec, chooser, floor_db, aimed=scheme in RIVALS))
        return cell, encodings

    def _own_chooser(self, setup: Setup, codec: CodecName | None = None) -> Chooser:
        return with_layers(setup, (), codec).chooser(self._threads.progress)

    def _shared_chooser(self, video: int, codec: CodecName, setup: Setup) -> Chooser:
        """All of a video's use the pictures of the first."""
        its_codec, first = self._choosers(video, lambda: (codec, self._own_chooser(setup, codec)))
        if its_codec == codec:
            return first
        return self._choosers((video, codec), lambda: (codec, first.with_codec(codec)))[1]

    def _play(self, cell: Lineup, encodings: Sequence[_Encoding]) -> Result:
        """Schemes and floors that come to the same packets are sent only once."""
        lineup = with_setups(cell, (setup for _, setup in encodings))
        scenario = lineup.world.scenario
        words = " | ".join(about(scenario, video, own) for video, (own, _) in enumerate(encodings))
        videos = (
            (s.video, s.input.brings_layers, s.video.adapts and (s.most_layers, *s.world.slot_us()))
            for s in lineup.setups
        )
        key = (scenario.cell, scenario.scheduler, *videos)
        played = self._played(key, lambda: result_of("", "", lineup, simulate(lineup, at_period=self._count)))
        return replace(played, encoding=words)

    def _count(self, period: int) -> None:
        self._threads.progress("sending", period, self.frames)


def _at_floor(
    setup: Setup,
    codec: CodecName,
    chooser: Callable[[Setup], Chooser],
    floor_db: float | None = None,
    *,
    aimed: bool = False,
) -> _Encoding:
    floor_db = setup.video.floor_db if floor_db is None else floor_db
    if setup.video.adapts:
        return describe_layers("adaptive", codec), with_floor(with_layers(setup, "adaptive", codec), floor_db)
    streams = chooser(setup).aimed_layers(floor_db)
    layers = tuple(stream.layer for stream in streams)
    aims = "; ".join(f"{describe_layers([stream.layer])} for MCS {stream.mcs}" for stream in streams)
    return aims if aimed else describe_layers(layers, codec), with_layers(setup, layers, codec)


def _alone(setup: Setup, layers: _Layers, codec: CodecName | None = None) -> _Encoding:
    return describe_layers(layers), dataclasses.replace(with_layers(setup, layers, codec), most_layers=1)
