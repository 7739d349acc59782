"""Both choices of layers in a fading cell, each judged by a real run."""

import numpy as np
import pytest

from layercast.radio.population import Population
from layercast.scenario.types import Cell, Scenario, Scheduling, UserGroup, Video
from testbed.preparation import prepare
from testbed.simulation import simulate
from tests.ladder.test_adaptive import FPS, kbps_at, ladders
from tests.radio.cells import world_of

FADING = {"fading": "rayleigh", "fading_paths": 2, "report_every_ms": 200, "margin_db": "auto"}
EDGE, NEAR = UserGroup(count=5, snr_db=-1, speed_kmh=100), UserGroup(count=10, snr_db=25, speed_kmh=100)


@pytest.mark.parametrize("layers", ["auto", "adaptive"])
def test_chosen_layers_leave_room_for_the_repair_that_fading_needs(film, layers):
    def frozen_share_and_gap_db(repair):
        cell = Cell("lte", 0.06, 200, repair=repair, **FADING)
        video, rules = Video(str(film), layers=layers), Scheduling(resend=False)
        setup = prepare(Scenario(cell=cell, video=video, scheduler=rules, users=(EDGE, NEAR)))
        outcomes = list(simulate(setup))
        means_db = np.hstack([outcome.psnr_db for outcome in outcomes]).mean(axis=1)
        return np.mean([outcome.frozen for outcome in outcomes]), means_db[5:].mean() - means_db[:5].mean()

    frozen_share, gap_db = frozen_share_and_gap_db("auto")
    assert frozen_share == 0 and gap_db > 3
    assert frozen_share_and_gap_db(0.0)[0] > 0.05


def test_adaptive_layers_are_ready_for_a_fade_before_the_first():
    world = world_of(UserGroup(count=9, snr_db=20), fading="rayleigh", airtime=0.01)
    ((base, *_),) = ladders(world, [[12] * 9])
    assert base.kbps <= kbps_at(world, 1, 0.01)


def test_a_forecast_skips_to_any_period_with_the_margin_that_a_run_starts_from():
    world = world_of(NEAR, **FADING)
    assert (Population(world, FPS, learns=False).at(0).mcs == Population(world, FPS).at(0).mcs).all()
    stepping = Population(world, FPS, learns=False)
    stepped = [stepping.at(period) for period in range(203)][-1]
    assert (Population(world, FPS, learns=False).at(202).mcs == stepped.mcs).all()
