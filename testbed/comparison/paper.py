"""The experiment of Lee and Lee (2014), doi:10.1155/2014/769241: its inputs, its claims, and our results."""

from typing import NamedTuple

from layercast.model.problem import Layer, Problem
from scheduler.solving import Solution, solve

MCS_NAMES = ("BPSK 3/4", "16-QAM 1/2", "64-QAM 2/3", "256-QAM 3/4")
RATE_MBPS = (2.12, 5.64, 11.29, 13.39)
PACKET_BITS = 60
USERS = (1, 5, 1, 7)  # by highest MCS, so 14, 13, 8 and 7 decode each
THRESHOLD = 300  # not published; docs/model.md says how it was inferred
AIRTIMES_MS = (20, 21.25, 22.5, 23.75, 25, 26.25, 27.5, 28.75, 30)

PUBLISHED_SLOT_US = (28.29, 10.62, 5.28, 4.47)  # Table 2
PUBLISHED_UTILITY = {"optimal": 7478, "fixed-slot": 6950}  # Table 3, at 30 ms
PUBLISHED_PACKETS = {"optimal": (400, 800, 1540, 460), "fixed-slot": (400, 400, 1600, 800)}
PUBLISHED_GAIN_PERCENT = (1.9, 7.6)  # the range of Figure 4


class AirtimeRow(NamedTuple):
    airtime_ms: float
    solutions: dict[str, Solution]  # by policy

    def utility(self, policy: str) -> float:
        utility = self.solutions[policy].utility
        assert utility is not None
        return utility

    def packets(self, policy: str) -> list[int]:
        """At each MCS, over all layers."""
        return [sum(column) for column in zip(*self.solutions[policy].packets, strict=True)]

    @property
    def gain_percent(self) -> float:
        return 100 * (self.utility("optimal") / self.utility("fixed-slot") - 1)


def published_problem(airtime_ms: float, threshold: int = THRESHOLD) -> Problem:
    layers = [Layer(packets=400, threshold=threshold, slope=(20 - n) / 20, bonus=10) for n in range(8)]
    return Problem(
        airtime_us=airtime_ms * 1000, slot_us=list(PUBLISHED_SLOT_US), users=list(USERS), layers=layers
    )


def compute_slots_us() -> list[float]:
    """From the published rates, which are rounded; so the problem takes the published slots instead."""
    return [PACKET_BITS / rate for rate in RATE_MBPS]


def compute_rows() -> list[AirtimeRow]:
    return [
        AirtimeRow(
            airtime_ms, {policy: solve(published_problem(airtime_ms), policy) for policy in PUBLISHED_UTILITY}
        )
        for airtime_ms in AIRTIMES_MS
    ]
