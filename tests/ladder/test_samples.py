"""The headline figures, on the sample clips at full size. benchmarks/ has those of the `paper` cell."""

from statistics import fmean

from layercast.scenario.file import load_scenario, with_value
from testbed.comparison.result import result_of
from testbed.comparison.variants import with_layers
from testbed.preparation import prepare
from testbed.simulation import simulate


def prepared(video, cell, packet_loss=0.0):
    scenario = with_value(with_value(load_scenario(cell), "video.source", video), "seconds", 5.0)
    return prepare(with_value(scenario, "cell.packet_loss", packet_loss))


def play(setup, layers=None):
    setup = with_layers(setup, layers or setup.layers)
    return result_of("", "", setup, simulate(setup))


def gain_db(video, cell):
    setup = prepared(video, cell)
    ours = play(setup)
    single = play(setup, setup.chooser().single_layer())
    assert ours.frozen_share == single.frozen_share == 0 and single.airtime_share >= 0.85
    assert ours.worst_psnr_db >= single.worst_psnr_db - 6
    return ours.mean_psnr_db - single.mean_psnr_db


def test_layering_gains_over_a_single_layer():
    assert fmean(gain_db(video, "lte") for video in ("sample:bunny", "sample:bikes")) >= 2.6


def test_repair_packets_make_good_a_loss_of_5_per_cent():
    clean, lossy = (play(prepared("sample:bunny", "lte", loss)) for loss in (0.0, 0.05))
    assert lossy.frozen_share < 0.01
    assert 0 < clean.mean_psnr_db - lossy.mean_psnr_db <= 1.5
