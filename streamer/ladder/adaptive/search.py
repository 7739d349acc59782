"""The best ladder for one group, among many that are all scored at once.

From the bottom, a ladder has: a spare base, if the next layer would not survive a fall; the layer that holds
the floor, which goes to every user; and layers aimed at better MCS. Sizes are source packets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.scenario.link_budget import Floats
from streamer.ladder.adaptive.audience import mean_psnr_db
from streamer.ladder.adaptive.outlook import Outlook
from streamer.ladder.adaptive.quality import SCALES
from streamer.ladder.capacity import Capacity

Whole = NDArray[np.intp]

_LAYER_DB = 0.1  # of the mean, that a layer must earn for the time that it takes to encode
_NEW_SIZE_DB, _NEW_RATE_DB = (
    0.25,
    0.2,
)  # likewise, a layer's new size; and each doubling of the top one's rate
_NEW_LADDER_DB = 0.03
_OWN_SIZE_DB = 0.3  # by which another size must beat a layer's last one
_LEANING = 0.6  # from this share of its size, a layer predicts from the one below in every frame
_CARRY = 0.4  # of the rate below, to a layer of the same rate that leans on it
_SPARE_SHARE = 0.02  # of the airtime, unless the smallest layer takes more
_CHEAP_FOR_MCS, _CHEAP_FOR_AIRTIME = 0.05, 0.025  # shares, to be ready for a fall that nothing foretells
_AIRTIME_FALL = 0.1  # the share of it that is left after the deepest cut that a ladder is ready for
_PARTS = 10  # of the airtime above the floor
_MOST_AIMS = (64, 16, 7)  # MCS that are tried for one, two and three layers above the floor
_BASE_STEPS = 2.0 ** (np.arange(7) / 2)


class Rung(NamedTuple):
    packets: int
    scale: int  # its place in SCALES
    mcs: int  # at which it is expected to go


def effective(sizes: Floats, scales: Floats) -> Floats:
    """Along the last axis: the size of the lone stream that is as good as each layer."""
    below, upper = sizes[..., :-1], sizes[..., 1:]
    leans = scales[..., :-1] >= _LEANING * scales[..., 1:]
    carried = _CARRY * below * np.minimum(1, below / upper) * leans
    return np.concatenate([sizes[..., :1], upper + carried], axis=-1)


@dataclass(frozen=True)
class Search:
    outlook: Outlook
    capacity: Capacity
    frames: int
    psnr_db: Floats  # [scale, packets], with −inf where the layer would not keep to its packets
    alone_db: Floats  # likewise, for a ladder of one layer
    floor_db: float
    min_psnr_db: float
    most_layers: int
    independent: bool
    last: Sequence[Rung]  # the ladder of the group before, in this one's packets
    changes: int  # of sizes or of the number of layers, in the last groups; each makes the next dearer

    def best(self) -> list[Rung]:
        single = min(self._room(self._worst), self._fall_room if self.most_layers == 1 else self._most)
        safe = min(single, self._fall_room)
        best = [Rung(safe, int(self._scales_by(self.alone_db)[safe]), self._worst)]
        if self.most_layers == 1:
            return best
        best_db = self._scores_db(np.array([best]))[0]
        for ladders in self._candidates(single):
            scores_db = self._scores_db(ladders)
            if scores_db.max(initial=-np.inf) > best_db:
                best_db = scores_db.max()
                best = [Rung(*rung) for rung in ladders[scores_db.argmax()].tolist()]
        best = self._filled(best)
        if self._may_keep(self.last):
            kept_db, best_db = (self._scores_db(np.array([ladder]))[0] for ladder in (self.last, best))
            if kept_db + _NEW_LADDER_DB >= best_db and kept_db > -np.inf:
                return list(self.last)
        return best

    def _candidates(self, single: int) -> Iterator[Whole]:
        """Batches of [ladder, layer, the fields of a rung]."""
        spares: list[list[Rung]] = [[]]
        if self._fall_room < single:
            spares.append([self._spare])
        for spare in spares:
            left = self.outlook.airtime - self._airtime_of(spare)
            alone = min(self._room(self._worst, left), self._most if spare else self._fall_room)
            if spare:
                yield np.array([[*spare, Rung(alone, int(self._scale_for[alone]), self._worst)]])
            bases = self._bases(alone)
            for uppers in range(1, min(self.most_layers - len(spare), len(self._thresholds) + 1)):
                if len(bases):
                    upper = self._with_uppers(bases, uppers, left)
                    under = np.broadcast_to(
                        np.array(spare, np.intp).reshape(-1, 3), (len(upper), len(spare), 3)
                    )
                    yield np.concatenate([under, upper], axis=1)

    def _bases(self, most: int) -> Whole:
        """The smallest layers that hold the floor at a few scales, and some larger ones."""
        holds = self.psnr_db[:, : most + 1] >= self._floor_at_db
        by_size = sorted((int(row.argmax()), scale) for scale, row in enumerate(holds) if row.any())
        smallest = by_size[:3] + [pair for pair in by_size if pair[1] in {rung.scale for rung in self.last}]
        larger = [int(smallest[0][0] * step) for step in _BASE_STEPS[1:]] if smallest else []
        pairs = {*smallest, *((size, int(self._scale_for[size])) for size in larger if size <= most)}
        return np.array([(size, scale, self._worst) for size, scale in sorted(pairs)], np.intp)

    def _with_uppers(self, bases: Whole, uppers: int, airtime: float) -> Whole:
        cuts = np.array([[0, *inner, _PARTS] for inner in combinations(range(1, _PARTS), uppers - 1)])
        thinned = np.linspace(0, len(self._thresholds) - 1, _MOST_AIMS[uppers - 1]).round().astype(int)
        aims = np.array(list(combinations(np.unique(np.take(self._thresholds, thinned)), uppers)))
        base, aim, cut = np.indices((len(bases), len(aims), len(cuts))).reshape(3, -1)
        left = airtime - np.array([self._airtime_of([Rung(*rung)]) for rung in bases.tolist()])
        slots = left[base, None] * np.diff(cuts)[cut] / _PARTS / self._slot_airtime[aims[aim] - 1]
        packets = np.interp(slots + 1e-9, *self._packets_by_slots).astype(np.intp)
        upper = np.stack([packets, self._scale_for[packets], aims[aim]], axis=-1)
        return np.concatenate([bases[base, None], upper], axis=1)

    def _scores_db(self, ladders: Whole) -> Floats:
        """The mean PSNR, less what layers and changes cost; −inf for a ladder that breaks a rule."""
        packets, places, mcs = np.moveaxis(ladders, -1, 0)
        scales, sizes = SCALES[places], packets.clip(min=1).astype(float)
        worth = sizes if self.independent else effective(sizes, scales)
        table_db = self.psnr_db if packets.shape[1] > 1 else self.alone_db
        own_db = table_db[places, worth.astype(np.intp).clip(max=self._most)]
        sound = np.isfinite(self.psnr_db[places, packets]).all(axis=1) & (np.diff(places) >= 0).all(axis=1)
        steps_db = np.diff(np.nan_to_num(own_db, neginf=0), prepend=0)
        sound &= (steps_db > 0).all(axis=1) & (packets[:, 0] <= self._fall_room)
        slow = 0 if self.independent else (scales[:, :-1] >= _LEANING * scales[:, 1:]).sum(axis=1)
        costs_db = _LAYER_DB * (packets.shape[1] + slow) + self._unrest_db(sizes, places)
        on_air = packets * self._slot_airtime[mcs - 1] / self.outlook.airtime
        return np.where(sound, mean_psnr_db(self.outlook, steps_db, mcs, on_air) - costs_db, -np.inf).round(6)

    def _unrest_db(self, sizes: Floats, places: Whole) -> Floats | float:
        """Each layer of the shorter ladder is set against the one of the other that is nearest in rate."""
        if not self.last:
            return 0.0
        last_sizes, last_places, _ = np.array(self.last).T
        doublings = np.abs(np.log2(sizes)[..., None] - np.log2(last_sizes))
        if places.shape[1] > len(self.last):
            resized = (np.take_along_axis(places, doublings.argmin(axis=1), axis=1) != last_places).sum(
                axis=1
            )
        else:
            resized = (last_places[doublings.argmin(axis=2)] != places).sum(axis=1)
        changes = resized + (places.shape[1] != len(self.last)) / 2
        return np.asarray(_NEW_SIZE_DB * (1 + self.changes) * changes + _NEW_RATE_DB * doublings[:, -1, -1])

    def _filled(self, ladder: list[Rung]) -> list[Rung]:
        """The top layer takes exactly the airtime that is left: repair packets were estimated so far."""
        *lower, top = ladder
        if not lower:
            return ladder
        return [
            *lower,
            top._replace(packets=self._room(top.mcs, self.outlook.airtime - self._airtime_of(lower))),
        ]

    def _may_keep(self, ladder: Sequence[Rung]) -> bool:
        if not ladder or ladder[0].mcs != self._worst or any(rung.packets > self._most for rung in ladder):
            return False
        for_all = [rung for rung in ladder if rung.mcs == self._worst]
        table_db = self.psnr_db if len(ladder) > 1 else self.alone_db
        holds = table_db[for_all[-1].scale, for_all[-1].packets] >= self._floor_at_db
        return bool(holds) and self._airtime_of(ladder) <= self.outlook.airtime + 1e-12

    @cached_property
    def _floor_at_db(self) -> float:
        """A single layer would have to reach the users who move wherever they have been."""
        single_db = float(
            self.alone_db[:, self._room(self._reached_from(self.outlook.lowest_roamed_mcs))].max()
        )
        most_db = float(self.alone_db[:, self._room(self._worst)].max())
        return min(most_db, max(single_db - self.floor_db, self.min_psnr_db))

    @cached_property
    def _worst(self) -> int:
        """A user who is beyond help must not spoil it for all. With nobody there, be ready for anyone."""
        used = np.flatnonzero(self.outlook.weights).tolist() or list(range(1, len(self.outlook.weights)))
        return next((mcs for mcs in used if self._carries_a_layer(mcs, self.outlook.airtime)), used[-1])

    @cached_property
    def _fall_room(self) -> int:
        """The most that the lowest layer may take."""
        outlook, rooms = self.outlook, [self._room(self._worst)]
        spare_share = self._least / rooms[0] if self.most_layers > 1 else np.inf
        lowest = 1 if spare_share <= _CHEAP_FOR_MCS else outlook.lowest_mcs
        rooms.append(self._room(self._reached_from(lowest)))
        cut = _AIRTIME_FALL * outlook.airtime
        may_be_cut = spare_share <= (1 if outlook.airtime_changes else _CHEAP_FOR_AIRTIME)
        if may_be_cut and self._carries_a_layer(self._worst, cut):
            rooms.append(self._room(self._worst, cut))
        return min(rooms)

    @cached_property
    def _spare(self) -> Rung:
        packets = min(self._fall_room, max(self._least, int(_SPARE_SHARE * self._room(self._worst))))
        return Rung(packets, int(self._scale_for[packets]), self._worst)

    @cached_property
    def _scale_for(self) -> Whole:
        return self._scales_by(self.psnr_db)

    def _scales_by(self, psnr_db: Floats) -> Whole:
        """By packets. A layer keeps its last size unless another is clearly better."""
        merit_db = psnr_db.copy()
        for rung in self.last:
            near = slice(rung.packets * 2 // 3, rung.packets * 3 // 2 + 1)
            merit_db[rung.scale, near] = psnr_db[rung.scale, near] + _OWN_SIZE_DB
        smallest = int(np.isfinite(psnr_db[:, -1]).argmax())
        return np.asarray(merit_db.argmax(axis=0).clip(min=smallest))

    @cached_property
    def _thresholds(self) -> list[int]:
        """The MCS worth a layer: those of users who are better off than the worst."""
        used = np.flatnonzero(self.outlook.weights + self.outlook.best_weights).tolist()
        return [mcs for mcs in used if mcs > self._worst]

    @cached_property
    def _slot_airtime(self) -> Floats:
        slots_us = np.minimum.accumulate(self.capacity.slot_us)
        return slots_us / self.capacity.group_us(self.frames)

    @cached_property
    def _packets_by_slots(self) -> tuple[list[int], list[int]]:
        packets = [*(2**power for power in range(self._most.bit_length())), self._most]
        return [0, *(self.capacity.with_repair(size, self.frames) for size in packets)], [0, *packets]

    @cached_property
    def _least(self) -> int:
        return int(np.isfinite(self.psnr_db).any(axis=0).argmax())

    @property
    def _most(self) -> int:
        return len(self.psnr_db[0]) - 1

    def _reached_from(self, lowest: int) -> int:
        """The lowest MCS from that one up that carries a layer, and at most the worst user's."""
        carrying = (
            mcs for mcs in range(lowest, self._worst) if self._carries_a_layer(mcs, self.outlook.airtime)
        )
        return next(carrying, self._worst)

    def _carries_a_layer(self, mcs: int, airtime: float) -> bool:
        return self._airtime_of([Rung(self._least, 0, mcs)]) <= airtime + 1e-12

    def _room(self, mcs: int, airtime: float | None = None) -> int:
        airtime = self.outlook.airtime if airtime is None else airtime
        return min(self._most, max(1, self.capacity.packets_in(airtime, mcs, self.frames)))

    def _airtime_of(self, rungs: Sequence[Rung]) -> float:
        return sum(self.capacity.airtime_of(rung.packets, rung.mcs, self.frames) for rung in rungs)
