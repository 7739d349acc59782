"""The erasure code of a block: any n of its packets give back its n source packets.

Byte by byte, the packet at place p holds the value at x[p] of one polynomial of degree below n over
GF(256), where x = 0, 1, 2, 2², 2³, ... and the source packets come first. So making repair packets and
recovering lost ones are the same step: Lagrange's interpolation from n known places to the wanted ones.
This is Rizzo's systematic Vandermonde code, and gives the same bytes as zfec.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

_MODULUS = 0x11D  # x⁸ + x⁴ + x³ + x² + 1
_ORDER = 255  # of the field's multiplicative group


def _powers_of_two() -> NDArray[np.uint8]:
    powers = [1]
    while len(powers) < _ORDER:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _MODULUS if doubled > 0xFF else doubled)
    return np.array(powers, np.uint8)


_POWERS = _powers_of_two()
_POINTS = np.insert(_POWERS, 0, 0)
_LOGS = np.insert(np.argsort(_POWERS), 0, 0)  # zero has none: as 0, it drops out of a product
_LOG_GAPS = _LOGS[_POINTS[:, None] ^ _POINTS]  # [p, q] is log(x[p] − x[q])
_TIMES_SIXTEEN = bytes([0, *_POWERS[(_LOGS[1:] + 4) % _ORDER]])


def repair_packets(source: Sequence[bytes], count: int, skipped: int = 0) -> list[bytes]:
    """The packets that follow a block's source packets, which are all of one size."""
    first = len(source) + skipped
    return _interpolate(dict(enumerate(source)), range(first, first + count))


def source_packets(held: Mapping[int, bytes]) -> list[bytes]:
    """From exactly as many packets as the block has source packets, by their places in it."""
    lost = [place for place in range(len(held)) if place not in held]
    packets = {**held, **dict(zip(lost, _interpolate(held, lost), strict=True))}
    return [packets[place] for place in range(len(held))]


def _interpolate(known: Mapping[int, bytes], wanted: Iterable[int]) -> list[bytes]:
    places, targets = np.fromiter(known, np.intp), np.fromiter(wanted, np.intp)
    if not len(targets):
        return []
    gaps = _LOG_GAPS.take(places, axis=1)
    to_targets = gaps[targets]
    log_weights = to_targets.sum(axis=1, keepdims=True) - to_targets - gaps[places].sum(axis=1)
    packets = np.frombuffer(b"".join(known.values()), np.uint8).reshape(len(places), -1)
    return _weighted_sums(_POWERS[log_weights % _ORDER], packets)


def _weighted_sums(weights: NDArray[np.uint8], packets: NDArray[np.uint8]) -> list[bytes]:
    """One packet for each row of weights.

    NumPy looks bytes up slowly, but copies and XORs whole rows fast. So each weight is split into two
    halves of four bits, which pick rows from a table of every packet times 0 to 15.
    """
    count, size = packets.shape
    multiples = np.empty((16, count, size), np.uint8)
    multiples[0] = 0
    for bit in (1, 2, 4, 8):
        if bit > 1:
            packets = (packets + packets) ^ ((packets > 0x7F).view(np.uint8) * np.uint8(_MODULUS & 0xFF))
        np.bitwise_xor(multiples[:bit], packets, out=multiples[bit : 2 * bit])
    table = multiples.reshape(-1, size)
    halves = np.stack([weights & 0xF, weights >> 4], axis=2).astype(np.intp)
    sums = []
    for rows in halves * count + np.arange(count)[:, None]:
        low, high = np.bitwise_xor.reduce(table.take(rows, axis=0), axis=0)
        sums.append((low ^ np.frombuffer(high.tobytes().translate(_TIMES_SIXTEEN), np.uint8)).tobytes())
    return sums
