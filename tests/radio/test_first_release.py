"""Cells without fading keep their numbers. Each digest was taken with the code of the first release."""

import hashlib

import numpy as np
import pytest

from layercast.radio.loss import Losses
from layercast.scenario.types import UserGroup
from testbed.scenarios.file import load_scenario
from testbed.scenarios.loading import load_world
from tests.radio.cells import states, world_of

SCENARIOS = {
    "paper": "2c3eb8a1ed70",
    "lte": "5dbf3140275c",
    "highway": "849316e181bb",
    "stadium": "6f8a27712246",
}
PROFILES = {"wimax": "38e105de270c", "lte": "349def29f3d6", "nr": "7add5a08fa6e", "wifi": "dc0bee72da14"}
ROUGH = {
    "packet_loss": 0.05,
    "burst_packets": 3.0,
    "error_curves": True,
    "margin_db": 1.0,
    "shadowing_db": 6.0,
}


def digest(world):
    """Of the slots, and of a minute's reports and fates of a packet at each MCS."""
    losses, periods = Losses(world), range(0, 1500, 25)
    every_mcs, seen = np.arange(1, len(world.slot_us()) + 1), [np.round(world.slot_us(), 3).tolist()]
    for period, state in zip(periods, states(world, periods), strict=True):
        fates = losses.receive(state, period, every_mcs)
        seen += [state.mcs.tolist(), round(state.loss, 6), *(mask.tolist() for mask in fates)]
    return hashlib.sha256(repr(seen).encode()).hexdigest()[:12]


@pytest.mark.parametrize("name", SCENARIOS)
def test_built_in_scenarios(name):
    assert digest(load_world(load_scenario(name))) == SCENARIOS[name]


@pytest.mark.parametrize("profile", PROFILES)
def test_profiles_with_every_kind_of_loss(profile):
    users = UserGroup(count=40, movement="drive"), UserGroup(snr_db=9)
    assert digest(world_of(*users, profile=profile, **ROUGH)) == PROFILES[profile]
