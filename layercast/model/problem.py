"""The scheduling problem. Its JSON form is both the problem file and the question put to a scheduler."""

from fractions import Fraction
from itertools import accumulate, compress
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import force_setattr
from numpy.typing import NDArray

from layercast.errors import InputError

VERSION = 1
MAX_MCS = 64
MAX_PROBLEM_LAYERS = 64
MAX_PACKETS = 100_000  # in all layers together
MAX_NUMBER = 1e12  # keeps every product and sum far from overflow
MIN_SLOT_US = 1e-3
AIRTIME_TOLERANCE_US = 1e-6

_NUMBERS = (float, int, Fraction, np.floating, np.integer)


class Layer(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """What a layer is worth to one user who has every layer under it.

    Either the published shape: nothing for the first `threshold` packets, `slope` for each further one
    and `bonus` more for the last. Or `gains`, one for each packet; `packets` is then filled in.
    """

    packets: int = 0
    threshold: int = 0
    slope: float = 0.0
    bonus: float = 0.0
    gains: list[float] | None = None

    def __post_init__(self) -> None:
        for name in ("packets", "threshold"):
            force_setattr(self, name, _count(name, getattr(self, name), MAX_PACKETS))
        for name in ("slope", "bonus"):
            force_setattr(self, name, _number(name, getattr(self, name)))
        if self.gains is not None:
            gains = _numbers("gains", _sized("gains", self.gains, MAX_PACKETS))
            if self.threshold or self.slope or self.bonus or self.packets not in (0, len(gains)):
                raise FieldError("give either gains, or packets with threshold, slope and bonus; not both")
            force_setattr(self, "gains", gains)
            force_setattr(self, "packets", len(gains))
        if self.packets == 0:
            raise FieldError("a layer needs gains, or packets of 1 or more")
        if self.threshold > self.packets:
            raise FieldError(f"threshold is {self.threshold}, but the layer has {self.packets} packets")

    def __len__(self) -> int:
        return self.packets


class Problem(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """How many packets of each layer should go at each MCS? Lists over MCS start with the most robust."""

    airtime_us: float
    slot_us: list[float]  # one packet's airtime at each MCS
    users: list[int]  # how many users have each MCS as their highest
    layers: list[Layer]
    full_coverage: bool = True  # every user must get the whole first layer
    weights: list[float | list[float]] | None = None  # at each MCS: a weight for each user, or their total
    min_layers: int = 0  # a floor for every user, met for as many as fit
    min_utility: float = 0.0  # likewise
    whole_layers: bool = False  # no user gets a part of a layer
    version: int = VERSION

    def __post_init__(self) -> None:
        if self.version != VERSION:
            raise FieldError(f"version is {self.version}, but this layercast reads version {VERSION}")
        for name in ("airtime_us", "min_utility"):
            force_setattr(self, name, _number(name, getattr(self, name)))
        for name in ("full_coverage", "whole_layers"):
            if (flag := getattr(self, name)) not in (True, False):
                raise FieldError(f"{name} must be true or false, not {flag!r:.40}")
            force_setattr(self, name, bool(flag))
        force_setattr(self, "min_layers", _count("min_layers", self.min_layers, MAX_PROBLEM_LAYERS))
        slots = _numbers("slot_us", _sized("slot_us", self.slot_us, MAX_MCS), least=MIN_SLOT_US)
        force_setattr(self, "slot_us", slots)
        users = self._for_each_mcs("users", self.users)
        if not _are_plain(users, int):
            users = [_count(f"users[{m}]", n, MAX_NUMBER) for m, n in enumerate(users)]
        force_setattr(self, "users", users)
        if self.weights is not None:
            weights = self._for_each_mcs("weights", self.weights)
            if not _are_plain(weights, float) or not all(compress(users, weights)):
                weights = [self._weight(m, weight) for m, weight in enumerate(weights)]
            force_setattr(self, "weights", weights)
        force_setattr(self, "layers", _sized("layers", self.layers, MAX_PROBLEM_LAYERS))
        if not all(isinstance(layer, Layer) for layer in self.layers):
            raise FieldError("layers must be a list of Layer")
        if (packets := self.layer_ends()[-1]) > MAX_PACKETS:
            raise FieldError(f"layers hold {packets:,} packets in all; the limit is {MAX_PACKETS:,}")

    def _for_each_mcs(self, name: str, values: object) -> list[Any]:
        entries = _sized(name, values, MAX_MCS)
        if len(entries) != len(self.slot_us):
            raise FieldError(
                f"{name} needs one entry for each of the {len(self.slot_us)} in slot_us, not {len(entries)}"
            )
        return entries

    def _weight(self, mcs: int, weight: object) -> float | list[float]:
        name, users = f"weights[{mcs}]", self.users[mcs]
        if isinstance(weight, list | tuple | np.ndarray):
            if len(weight) != users:
                raise FieldError(f"{name} lists {len(weight)} weights, but users[{mcs}] is {users}")
            return _numbers(name, list(weight))
        total = _number(name, weight)
        if total and not users:
            raise FieldError(f"{name} is {total:g}, but users[{mcs}] is 0")
        return total

    @property
    def budget_us(self) -> float:
        """The most that a plan may take: the airtime, and a little for rounding."""
        return self.airtime_us + AIRTIME_TOLERANCE_US

    def mcs_weights(self) -> list[float]:
        """The total weight of the users at each MCS; without `weights`, their number."""
        weights = self.users if self.weights is None else self.weights
        return [w if type(w) is float else float(sum(w) if isinstance(w, list) else w) for w in weights]

    def layer_ends(self) -> list[int]:
        """With all packets in one chain, layer after layer: how many there are up to each layer's end."""
        return list(accumulate(layer.packets for layer in self.layers))

    def utility_curve(self) -> NDArray[np.float64]:
        """One user's utility from the chain's first k packets, for k from 0 to all of them."""
        ends = self.layer_ends()
        gains = np.zeros(ends[-1] + 1)
        for layer, end in zip(self.layers, ends, strict=True):
            own = gains[end - layer.packets + 1 : end + 1]
            if layer.gains is None:
                own[layer.threshold :] = layer.slope
                own[-1] += layer.bonus
            else:
                own[:] = layer.gains
        return gains.cumsum()

    def floor_packets(self) -> int:
        """How much of the chain meets both floors; more than there is, if nothing does."""
        ends = [0, *self.layer_ends()]
        if self.min_layers > len(self.layers):
            return ends[-1] + 1
        packets = ends[self.min_layers]
        if self.min_utility:
            just_under = self.min_utility * (1 - 1e-10)  # ten gains of 0.1 do reach 1
            packets = max(packets, int(self.utility_curve().searchsorted(just_under)))
        if self.whole_layers:
            return next((end for end in ends if end >= packets), packets)
        return packets


class FieldError(InputError, ValueError):
    """A field breaks a rule. Being a ValueError makes msgspec add the field's place when it decodes."""


def _number(name: str, value: Any, least: float = 0, most: float = MAX_NUMBER) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBERS) or not least <= value <= most:
        raise FieldError(f"{name} must be a number from {least:g} to {most:g}, not {value!r:.40}")
    return float(value)


def _count(name: str, value: Any, most: float) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value <= most:
        raise FieldError(f"{name} must be a whole number from 0 to {most:g}, not {value!r:.40}")
    return int(value)


def _sized(name: str, values: object, most: int) -> list[Any]:
    if not isinstance(values, list | tuple | np.ndarray):
        raise FieldError(f"{name} must be a list, not {values!r:.40}")
    if not 1 <= len(values) <= most:
        raise FieldError(f"{name} must have 1 to {most:,} entries, not {len(values):,}")
    return values.tolist() if isinstance(values, np.ndarray) else list(values)


def _numbers(name: str, values: list[Any], least: float = 0) -> list[float]:
    if _are_plain(values, float, least):
        return values
    return [_number(f"{name}[{index}]", value, least) for index, value in enumerate(values)]


def _are_plain(values: list[Any], kind: type, least: float = 0) -> bool:
    """A run checks thousands of numbers in every period, so these skip the slow path. NaN sums to NaN."""
    return set(map(type, values)) == {kind} and least <= min(values) and sum(values) <= MAX_NUMBER
