"""The best ladder among many that are all scored at once. Sizes are source packets in a group."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.layers import LayerSpec
from layercast.scenario.link_budget import Floats
from sources.ladder.capacity import Capacity
from sources.ladder.outlook import Outlook
from sources.ladder.quality import SCALES

Whole = NDArray[np.intp]

MOST_LAYERS = 4  # of a ladder that we choose

_NEW_SIZE_DB = 0.25  # of the mean, that a layer's new size must earn
_NEW_RATE_DB = 0.2  # likewise, each doubling of the top one's rate
_OWN_SIZE_DB = 0.3  # by which another size must beat a layer's last one
_LEANING = 0.6  # from this share of its size, a layer predicts from the one below in every frame
_CARRY = 0.4  # of the rate below, to a layer of the same rate that leans on it
_PARTS = 10  # of the airtime above the floor
_MOST_AIMS = (64, 16, 7)  # MCS that are tried for one, two and three layers above the floor
_BASE_STEPS = 2.0 ** (np.arange(7) / 2)
_DIPS_TAKE = 0.8  # of the users who are at an MCS only at times, from a layer that is on the air throughout
_ONE_LAYER_DB = 0.4  # that such a layer costs for each MCS by which the users range in a second
_MOST_RANGE = 5


class Rung(NamedTuple):
    packets: int
    scale: int  # its place in SCALES
    mcs: int  # at which it is expected to go

    def layer(self, capacity: Capacity, frames: int) -> LayerSpec:
        return LayerSpec(capacity.kbps_of(self.packets, frames), float(SCALES[self.scale]))


class Forecast(NamedTuple):
    """[scale, packets], with −inf where the layer would not keep to its packets."""

    alone_db: Floats
    layer_db: Floats  # as one of several

    def of(self, layers: int) -> Floats:
        return self.layer_db if layers > 1 else self.alone_db


def effective(sizes: Floats, scales: Floats) -> Floats:
    """Along the last axis: the size of the lone stream that is as good as each layer."""
    below, upper = sizes[..., :-1], sizes[..., 1:]
    leans = scales[..., :-1] >= _LEANING * scales[..., 1:]
    carried = _CARRY * below * np.minimum(1, below / upper) * leans
    return np.concatenate([sizes[..., :1], upper + carried], axis=-1)


@dataclass(frozen=True)
class LadderSearch:
    outlook: Outlook
    capacity: Capacity
    frames: int
    scores: Forecast
    independent: bool
    layer_db: float  # of the mean, that a layer must earn for the time that it takes to encode
    last: Sequence[Rung] = ()  # the ladder of the group before, in this one's packets
    changes: int = 0  # of sizes or of the number of layers, in the last groups; each makes the next dearer

    def best(self, single: Rung, candidates: Iterable[Whole]) -> list[Rung]:
        """Candidates come in batches of [ladder, layer, the fields of a rung]."""
        best, best_db = [single], self.scores_db(np.array([[single]]))[0]
        for ladders in candidates:
            scores_db = self.scores_db(ladders)
            if scores_db.max(initial=-np.inf) > best_db:
                best_db = scores_db.max()
                best = [Rung(*rung) for rung in ladders[scores_db.argmax()].tolist()]
        *lower, top = best
        # The top layer takes exactly the airtime that is left: repair packets were estimated so far.
        packets = self.room(top.mcs, self.outlook.airtime - self.airtime_of(lower))
        return [*lower, top._replace(packets=packets)] if lower else best

    def ladders_on(self, under: list[Rung], bases: list[Rung], most_layers: int) -> Iterator[Whole]:
        """Those layers, then one of the bases, then layers for the users who are better off."""
        aims = self.aims_above(bases[0].mcs) if bases else []
        left = self.outlook.airtime - self.airtime_of(under)
        for uppers in range(1, min(most_layers - len(under), len(aims) + 1)):
            upper = self._with_uppers(np.array(bases, np.intp), aims, uppers, left)
            lower = np.broadcast_to(np.array(under, np.intp).reshape(-1, 3), (len(upper), len(under), 3))
            yield np.concatenate([lower, upper], axis=1)

    def aims_above(self, worst: int) -> list[int]:
        used = np.flatnonzero(self.outlook.weights + self.outlook.best_weights).tolist()
        return [mcs for mcs in used if mcs > worst]

    def larger(self, base: Rung, most: int) -> list[Rung]:
        sizes = (int(base.packets * step) for step in _BASE_STEPS[1:])
        return [self.rung(packets, base.mcs) for packets in sizes if packets <= most]

    def rung(self, packets: int, mcs: int) -> Rung:
        return Rung(packets, int(self._scale_for[packets]), mcs)

    def _with_uppers(self, bases: Whole, thresholds: list[int], uppers: int, airtime: float) -> Whole:
        cuts = np.array([[0, *inner, _PARTS] for inner in combinations(range(1, _PARTS), uppers - 1)])
        thinned = np.linspace(0, len(thresholds) - 1, _MOST_AIMS[uppers - 1]).round().astype(int)
        aims = np.array(list(combinations(np.unique(np.take(thresholds, thinned)), uppers)))
        base, aim, cut = np.indices((len(bases), len(aims), len(cuts))).reshape(3, -1)
        left = airtime - np.array([self.airtime_of([Rung(*rung)]) for rung in bases.tolist()])
        slots = left[base, None] * np.diff(cuts)[cut] / _PARTS / self._slot_airtime[aims[aim] - 1]
        packets = np.interp(slots + 1e-9, *self._packets_by_slots).astype(np.intp)
        upper = np.stack([packets, self._scale_for[packets], aims[aim]], axis=-1)
        return np.concatenate([bases[base, None], upper], axis=1)

    def scores_db(self, ladders: Whole) -> Floats:
        """The mean PSNR, less what layers and changes cost; −inf for a ladder that breaks a rule."""
        packets, places, mcs = np.moveaxis(ladders, -1, 0)
        scales, sizes = SCALES[places], packets.clip(min=1).astype(float)
        worth = sizes if self.independent else effective(sizes, scales)
        table_db = self.scores.of(packets.shape[1])
        own_db = table_db[places, worth.astype(np.intp).clip(max=self.most)]
        sound = np.isfinite(self.scores.layer_db[places, packets]).all(axis=1)
        steps_db = np.diff(np.nan_to_num(own_db, neginf=0), prepend=0)
        sound &= (steps_db > 0).all(axis=1) & (np.diff(places) >= 0).all(axis=1)
        slow = 0 if self.independent else (scales[:, :-1] >= _LEANING * scales[:, 1:]).sum(axis=1)
        costs_db = self.layer_db * (packets.shape[1] + slow) + self._unrest_db(sizes, places)
        on_air = packets * self._slot_airtime[mcs - 1] / self.outlook.airtime
        means_db = _mean_psnr_db(self.outlook, steps_db, mcs, on_air)
        return np.where(sound, means_db - costs_db, -np.inf).round(6)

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

    @cached_property
    def _scale_for(self) -> Whole:
        return self.scales_by(self.scores.layer_db)

    def scales_by(self, psnr_db: Floats) -> Whole:
        """By packets. A layer keeps its last size unless another is clearly better."""
        merit_db = psnr_db.copy()
        for rung in self.last:
            near = slice(rung.packets * 2 // 3, rung.packets * 3 // 2 + 1)
            merit_db[rung.scale, near] = psnr_db[rung.scale, near] + _OWN_SIZE_DB
        smallest = int(np.isfinite(psnr_db[:, -1]).argmax())
        return np.asarray(merit_db.argmax(axis=0).clip(min=smallest))

    @cached_property
    def _slot_airtime(self) -> Floats:
        slots_us = np.minimum.accumulate(self.capacity.slot_us)
        return slots_us / self.capacity.group_us(self.frames)

    @cached_property
    def _packets_by_slots(self) -> tuple[list[int], list[int]]:
        packets = [*(2**power for power in range(self.most.bit_length())), self.most]
        return [0, *(self.capacity.with_repair(size, self.frames) for size in packets)], [0, *packets]

    @property
    def most(self) -> int:
        return len(self.scores.layer_db[0]) - 1

    def room(self, mcs: int, airtime: float | None = None) -> int:
        airtime = self.outlook.airtime if airtime is None else airtime
        return min(self.most, max(1, self.capacity.packets_in(airtime, mcs, self.frames)))

    def airtime_of(self, rungs: Sequence[Rung]) -> float:
        return sum(self.capacity.airtime_of(rung.packets, rung.mcs, self.frames) for rung in rungs)


def _mean_psnr_db(outlook: Outlook, steps_db: Floats, mcs: Whole, on_air: Floats) -> Floats:
    """Arguments are [ladder, layer]: what each layer adds, its MCS, and its share of the airtime.

    A user who dips under a layer's MCS is given up, or costs resent packets. So a long layer loses users and
    leaves airtime. Both constants were fitted to simulations of `highway` without resending; with it, smaller
    ones gain on one clip what they lose on another. In a still cell neither has any effect.
    """
    surely, at_best = _at_or_above(outlook.weights), _at_or_above(outlook.best_weights)
    shares = surely[mcs] + (at_best - surely)[mcs] * (1 - _DIPS_TAKE * on_air.clip(max=1))
    upper = on_air * (mcs > mcs[:, :1])
    # 1 if a single layer has all the airtime above the floor, or none has; 1/2 if two share it evenly.
    lumped = (np.square(upper).sum(axis=1) + 1e-12) / (np.square(upper.sum(axis=1)) + 1e-12)
    range_mcs = min(float((at_best - surely).sum()), _MOST_RANGE)
    return np.asarray((steps_db * shares).sum(axis=1) - _ONE_LAYER_DB * range_mcs * lumped)


def _at_or_above(weights: Floats) -> Floats:
    weights = weights[::-1].cumsum()[::-1]
    return weights / weights[0] if weights[0] else np.ones_like(weights)
