"""The stored problems, and seeded problems of each kind. The solver's benchmark uses them too."""

import json
import math
import random
from pathlib import Path

import msgspec

from layercast import Layer, Problem

CASES = Path(__file__).with_name("problems.jsonl")
PAPER_SLOTS_US = [28.29, 10.62, 5.28, 4.47]


def stored_cases():
    """(name, problem, optimum) for each stored problem; the optimum is None where nothing fits."""
    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    return [(case["name"], msgspec.convert(case["problem"], Problem), case["optimum"]) for case in cases]


def stored_shared_cases():
    """Likewise with several videos, each problem in its JSON form."""
    cases = map(json.loads, CASES.with_name("shared-problems.jsonl").read_text().splitlines())
    return [(case["name"], case["problem"], case["optimum"]) for case in cases]


def draw_shared(rng: random.Random, videos: int, packets: int = 10) -> dict:
    """A second of each video in three layers that double in size, for audiences of unequal sizes."""
    problems = [
        _with_airtime(
            rng,
            _slots_us(15),
            _scatter(rng, rng.choice([3, 14, 60]), 15),
            [_measured_layer(rng, packets * 2**index, 0.12 if index else 1.2) for index in range(3)],
        )
        for _ in range(videos)
    ]
    return {
        "airtime_us": sum(problem.airtime_us for problem in problems),
        "slot_us": _slots_us(15),
        "videos": [{"users": each.users, "layers": msgspec.to_builtins(each.layers)} for each in problems],
    }


def draw_paper(rng: random.Random) -> Problem:
    """Eight layers of the four published shapes, at the four published MCS."""
    layers = []
    for _ in range(8):
        packets = rng.randint(150, 600)
        threshold, bonus = rng.choice(
            [(rng.randint(1, packets), True), (0, True), (0, False), (packets, True)]
        )
        slope = round(rng.uniform(0.2, 1.2), 2)
        layers.append(
            Layer(packets=packets, threshold=threshold, slope=slope, bonus=bonus * rng.randint(1, 40))
        )
    users = _scatter(rng, rng.randint(14, 170), 4)
    return _with_airtime(rng, PAPER_SLOTS_US, users, layers)


def draw_video(rng: random.Random) -> Problem:
    """One second of 25 frames in three to five layers that double in size, at 15 MCS."""
    layers = [
        _measured_layer(rng, round(26 * 2**index * rng.uniform(0.9, 1.1)), 32 if index == 0 else 3)
        for index in range(rng.randint(3, 5))
    ]
    users = _scatter(rng, rng.choice([14, 100, 10_000]), 15)
    return _with_airtime(rng, _slots_us(15), users, layers)


def draw_live(rng: random.Random) -> Problem:
    """What a run asks part-way through a group: a remainder first, mean dB, and up to 29 MCS."""
    packets = rng.choice([10, 30, 100, 300])
    layers = [_measured_layer(rng, packets * 2**index, 1.2 if index == 0 else 0.12) for index in range(4)]
    layers = layers[rng.randint(0, 1) : rng.randint(2, 4)]
    layers[0] = Layer(gains=layers[0].gains[rng.randrange(len(layers[0])) :])
    slots = _slots_us(rng.choice([4, 8, 15, 29]))
    if len(slots) == 29:  # as in real tables, where the first step of a modulation can be the slower one
        slots[17] = slots[16] * 1.002
    users = _scatter(rng, rng.choice([3, 14, 14, 100, 10_000]), len(slots))
    return _with_airtime(rng, slots, users, layers)


def draw_lossy(rng: random.Random) -> Problem:
    """The hardest that a run asks: a whole group with repair packets, and users at nearly all of 29 MCS."""
    packets, loss = rng.choice([15, 30, 60]), rng.choice([0.02, 0.05, 0.1])
    layers = [
        _with_repair(_measured_layer(rng, packets * 2**index, 1.2 if index == 0 else 0.15), loss)
        for index in range(4)
    ]
    return _with_airtime(rng, _slots_us(29), _scatter(rng, 200, 29), layers)


def draw_tied(rng: random.Random) -> Problem:
    """Equal layers and equal audiences, so that very many plans are worth the same, or nearly."""
    threshold, bonus = rng.choice([(0, 0), (0, 0), (0, 10), (300, 10), (300, 0), (400, 10)])
    slots = rng.choice([PAPER_SLOTS_US, [40, 20, 10, 5], [40, 30, 20, 10], _slots_us(15)])
    layers = [Layer(packets=400, threshold=threshold, slope=1, bonus=bonus)] * 8
    if rng.random() < 0.3:
        layers = [Layer(gains=[0, 0, 0, 1] * 25 * 2**index) for index in range(3)]
    users = rng.choice([[3] * len(slots), [rng.randint(1, 3) for _ in slots]])
    return _with_airtime(rng, slots, users, layers)


def _slots_us(count):
    """500-byte packets from 1.3 to 47 Mb/s, in steps that shrink as LTE's do."""
    return [round(4000 / (1.3 + 45.7 * (mcs / (count - 1)) ** 1.7), 2) for mcs in range(count)]


def _scatter(rng, users, mcs_count):
    chosen = rng.choices(range(mcs_count), [rng.uniform(0.1, 1) for _ in range(mcs_count)], k=users)
    return [chosen.count(mcs) for mcs in range(mcs_count)]


def _measured_layer(rng, packets, frame_gain):
    """Each of 25 frames pays on its last packet, and the key frame is four times the usual size."""
    sizes = [rng.uniform(0.5, 1.5) * (4 if frame == 0 else 1) for frame in range(25)]
    gains = [0.0] * packets
    for frame in range(25):
        last = min(packets - 1, int(sum(sizes[: frame + 1]) / sum(sizes) * packets))
        gains[last] += frame_gain * rng.uniform(0.6, 1.4)
    return Layer(gains=gains)


def _with_repair(layer, loss):
    """A packet pays if all before it arrived. The r-th repair packet earns the rest if r are lost."""
    source = len(layer)
    gains = [gain * (1 - loss) ** sent for sent, gain in enumerate(layer.gains, 1)]
    at_stake = (sum(layer.gains) - sum(gains)) / (1 - (1 - loss) ** source)
    for r in range(1, 4 + int(2 * source * loss)):
        gains.append(at_stake * math.comb(source + r - 1, r) * loss**r * (1 - loss) ** source)
    return Layer(gains=gains)


def _with_airtime(rng, slots, users, layers):
    """More than the base layer needs, and less than would give everyone everything."""
    worst_us = next(slot for slot, count in zip(slots, users, strict=True) if count)
    rest = sum(len(layer) for layer in layers[1:]) or 1
    spare_us = rest * min(worst_us, 4 * min(slots)) * rng.uniform(0.05, 1)
    airtime_us = round(len(layers[0]) * worst_us + spare_us, 2)
    return Problem(
        airtime_us=airtime_us, slot_us=slots, users=users, layers=layers, full_coverage=rng.random() < 0.7
    )
