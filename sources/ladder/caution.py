"""The lowest layers of an adaptive ladder: they hold the floor, and are ready for a fall.

From the bottom, a ladder has: a spare base, if the next layer would not survive a fall; the layer that holds
the floor, which goes to every user; and layers aimed at better MCS. Sizes are source packets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sources.ladder.search import LadderSearch, Rung, Whole

_NEW_LADDER_DB = 0.03
_SPARE_SHARE = 0.02  # of the airtime, unless the smallest layer takes more
_CHEAP_FOR_MCS, _CHEAP_FOR_AIRTIME = 0.05, 0.025  # shares, to be ready for a fall that nothing foretells
_AIRTIME_FALL = 0.1  # the share of it that is left after the deepest cut that a ladder is ready for


@dataclass(frozen=True)
class CautiousChoice:
    search: LadderSearch
    floor_db: float
    min_psnr_db: float
    most_layers: int

    def best(self) -> list[Rung]:
        search, last = self.search, self.search.last
        safe = min(search.room(self._worst), self._fall_room)
        single = Rung(safe, int(search.scales_by(search.scores.alone_db)[safe]), self._worst)
        if self.most_layers == 1:
            return [single]
        best = search.best(single, self._candidates())
        if self._may_keep(last):
            kept_db, best_db = (search.scores_db(np.array([ladder]))[0] for ladder in (last, best))
            if kept_db + _NEW_LADDER_DB >= best_db and kept_db > -np.inf:
                return list(last)
        return best

    def _candidates(self) -> Iterator[Whole]:
        search, worst = self.search, self._worst
        room = search.room(worst)
        yield from search.ladders_on([], self._bases(min(room, self._fall_room)), self.most_layers)
        if self._fall_room < room:
            spare = search.rung(min(self._fall_room, max(self._least, int(_SPARE_SHARE * room))), worst)
            room = search.room(worst, search.outlook.airtime - search.airtime_of([spare]))
            yield np.array([[spare, search.rung(room, worst)]])
            yield from search.ladders_on([spare], self._bases(room), self.most_layers)

    def _bases(self, most: int) -> list[Rung]:
        """The smallest layers that hold the floor at a few scales, and some larger ones."""
        holds = self.search.scores.layer_db[:, : most + 1] >= self._floor_at_db
        by_size = sorted(
            Rung(int(row.argmax()), scale, self._worst) for scale, row in enumerate(holds) if row.any()
        )
        last_scales = {rung.scale for rung in self.search.last}
        smallest = by_size[:3] + [rung for rung in by_size if rung.scale in last_scales]
        return sorted({*smallest, *self.search.larger(smallest[0], most)}) if smallest else []

    def _may_keep(self, ladder: Sequence[Rung]) -> bool:
        search = self.search
        if not ladder or ladder[0].mcs != self._worst or ladder[0].packets > self._fall_room:
            return False
        if any(rung.packets > search.most for rung in ladder):
            return False
        *_, for_all = (rung for rung in ladder if rung.mcs == self._worst)
        holds = search.scores.of(len(ladder))[for_all.scale, for_all.packets] >= self._floor_at_db
        return bool(holds) and search.airtime_of(ladder) <= search.outlook.airtime + 1e-12

    @cached_property
    def _floor_at_db(self) -> float:
        """A single layer would have to reach the users who move wherever they have been."""
        roamed = self._reached_from(self.search.outlook.lowest_roamed_mcs)
        single_db, most_db = (
            float(self.search.scores.alone_db[:, self.search.room(mcs)].max())
            for mcs in (roamed, self._worst)
        )
        return min(most_db, max(single_db - self.floor_db, self.min_psnr_db))

    @cached_property
    def _worst(self) -> int:
        """A user who is beyond help must not spoil it for all. With nobody there, be ready for anyone."""
        weights, airtime = self.search.outlook.weights, self.search.outlook.airtime
        used = np.flatnonzero(weights).tolist() or list(range(1, len(weights)))
        return next((mcs for mcs in used if self._carries_a_layer(mcs, airtime)), used[-1])

    @cached_property
    def _fall_room(self) -> int:
        """The most that the lowest layer may take."""
        outlook, room = self.search.outlook, self.search.room
        rooms = [room(self._worst)]
        spare_share = self._least / rooms[0] if self.most_layers > 1 else np.inf
        rooms.append(room(self._reached_from(1 if spare_share <= _CHEAP_FOR_MCS else outlook.lowest_mcs)))
        cut = _AIRTIME_FALL * outlook.airtime
        may_be_cut = spare_share <= (1 if outlook.airtime_changes else _CHEAP_FOR_AIRTIME)
        if may_be_cut and self._carries_a_layer(self._worst, cut):
            rooms.append(room(self._worst, cut))
        return min(rooms)

    @cached_property
    def _least(self) -> int:
        return int(np.isfinite(self.search.scores.layer_db).any(axis=0).argmax())

    def _reached_from(self, lowest: int) -> int:
        """The lowest MCS from that one up that carries a layer, and at most the worst user's."""
        airtime = self.search.outlook.airtime
        carrying = (mcs for mcs in range(lowest, self._worst) if self._carries_a_layer(mcs, airtime))
        return next(carrying, self._worst)

    def _carries_a_layer(self, mcs: int, airtime: float) -> bool:
        return self.search.airtime_of([Rung(self._least, 0, mcs)]) <= airtime + 1e-12
