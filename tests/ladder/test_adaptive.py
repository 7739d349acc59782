"""The adaptive chooser alone: reports in, layers out."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.types import Cell, Event, Scenario, UserGroup, Video
from layercast.scenario.world import World
from layercast.wire.protection import Protection
from sources.encoding.job import Settings
from sources.encoding.vp9.encoder import check_layers
from sources.ladder.adaptive import AdaptiveLadder
from sources.ladder.capacity import Capacity
from sources.video.clip import open_clip
from testbed.scenarios.loading import load_world

FPS = Fraction(25)
SPREAD = [2, 4, 5, 7, 7, 9, 10, 12, 15]
WALKERS = (UserGroup(count=len(SPREAD), movement="walk"),)


@cache
def pictures() -> list[Picture]:
    clip = open_clip(None, height=180)
    return [clip.picture(number) for number in range(25)]


def lte(users: Sequence[UserGroup], airtime: float = 0.05, *events: Event) -> World:
    return load_world(Scenario(cell=Cell("lte", airtime), users=tuple(users), events=events))


def standing(mcs: Sequence[int]) -> list[UserGroup]:
    return [UserGroup(mcs=each) for each in mcs]


def ladders(world: World, reports: Sequence[Sequence[int]], **options) -> list[tuple[LayerSpec, ...]]:
    """One report and one choice a second."""
    chooser, chosen = AdaptiveLadder(world, (320, 180), Settings(FPS), **options), []
    for group, mcs in enumerate(reports):
        chooser.hear(25 * group, np.array(mcs, np.uint8), 0.0)
        chosen.append(chooser.choose(Span(group + 2, 25 * group + 50, 25), pictures()).layers)
    return chosen


def kbps_at(world: World, mcs: int, airtime: float) -> float:
    capacity = Capacity(Protection.of(world, FPS), FPS)
    return capacity.kbps_of(capacity.packets_in(airtime, mcs, 25), 25)


def test_the_layers_follow_a_step_and_keep_a_base_for_the_lowest_mcs():
    world = lte(WALKERS)
    low, high, low_again = ladders(world, [[3] * 9, [12] * 9, [3] * 9])
    for layers, mcs in ((low, 3), (high, 12), (low_again, 3)):
        assert sum(layer.kbps for layer in layers) == pytest.approx(kbps_at(world, mcs, 0.05), rel=0.01)
        assert layers[0].kbps <= kbps_at(world, 1, 0.05)


def test_a_single_layer_takes_the_same_care_for_a_fall_and_no_more():
    still, roaming = lte(standing([9, 12])), lte(WALKERS)
    near = lte([UserGroup(route_m=((100, 0), (900, 0)), movement="drive")])
    at_900_m = int(near.link_budget().reported_mcs(near.link_budget().snr_db(np.array([900.0])))[0])
    assert 1 < at_900_m < 15
    for world, report, mcs in ((still, [9, 12], 9), (roaming, [9] * 9, 1), (near, [15], at_900_m)):
        [(layer,)] = ladders(world, [report], most_layers=1)
        assert layer.kbps == kbps_at(world, mcs, 0.05)


def test_one_fall_is_a_step_and_after_two_the_base_reaches_the_lowest_mcs():
    world = lte(standing([3]))
    chosen = ladders(world, [[mcs] for mcs in (3, 4, 3, 4, 3)])
    assert [layer.kbps for layer in chosen[2]] == [kbps_at(world, 3, 0.05)]
    assert chosen[3][0].kbps <= kbps_at(world, 3, 0.05)
    assert chosen[4][0].kbps <= kbps_at(world, 1, 0.05)


def test_users_who_have_yet_to_join_are_not_planned_for():
    late = [*standing([4]), UserGroup(mcs=1, join_s=9)]
    assert ladders(lte(late), [[4, 0]]) == ladders(lte(standing([4])), [[4]])


def test_events_count_only_once_they_are_due():
    events = Event(2, airtime=0.2), Event(2, user=1, mcs=1), Event(2, add=3, mcs=1)
    plain = ladders(lte(standing(SPREAD)), [SPREAD] * 3)
    eventful = ladders(lte(standing(SPREAD), 0.05, *events), [[*SPREAD, 0, 0, 0]] * 3)
    assert eventful[:2] == plain[:2]
    assert eventful[2][-1].kbps > 2 * plain[2][-1].kbps


def test_a_wavering_cell_keeps_its_sizes_and_a_still_one_its_ladder():
    assert len(set(ladders(lte(standing(SPREAD)), [SPREAD] * 4))) == 1
    wavering = np.clip(SPREAD + np.random.default_rng(1).integers(-1, 2, (12, 9)) * (np.arange(9) > 0), 1, 15)
    sizes = [[layer.scale for layer in layers] for layers in ladders(lte(WALKERS), wavering.tolist())]
    assert sum(before != after for before, after in pairwise(sizes)) <= 1


def test_users_who_dip_get_a_larger_top_layer_than_their_lowest_mcs_carries():
    def top_kbps(dips_in: int) -> float:
        chooser = AdaptiveLadder(lte(WALKERS), (320, 180), Settings(FPS))
        for period in range(1, 26):
            chooser.hear(period, np.array([1, *[6 if period <= dips_in else 12] * 8], np.uint8), 0.0)
        return chooser.choose(Span(3, 75, 25), pictures()).layers[-1].kbps

    assert top_kbps(dips_in=2) > 1.3 * top_kbps(dips_in=25)


def test_a_group_that_is_chosen_again_gets_what_it_would_have_got_at_once():
    def joined(*, tried_first: bool) -> tuple[LayerSpec, ...]:
        chooser = AdaptiveLadder(lte(WALKERS), (320, 180), Settings(FPS))
        chooser.hear(0, np.array(SPREAD, np.uint8), 0.0)
        chooser.choose(Span(0, 0, 25), pictures())
        if tried_first:
            chooser.choose(Span(1, 25, 25), [picture // 16 for picture in pictures()])
        return chooser.choose(Span(1, 25, 35), [*pictures(), *pictures()[:10]]).layers

    assert joined(tried_first=True) == joined(tried_first=False)


def test_weights_draw_the_airtime_to_those_who_have_them():
    [even] = ladders(lte(standing([2, 12, 12, 12])), [[2, 12, 12, 12]])
    [edge] = ladders(lte([UserGroup(mcs=2, weight=20), UserGroup(count=3, mcs=12)]), [[2, 12, 12, 12]])
    assert edge[0].kbps > 2 * even[0].kbps


@settings(max_examples=40)
@given(
    size=st.sampled_from([(16, 16), (64, 18), (176, 144), (640, 272)]),
    frames=st.sampled_from([1, 2, 25]),
    noise=st.sampled_from([1, 256]),
    airtime=st.sampled_from([1e-4, 0.003, 0.05, 1.0]),
    packet_bytes=st.sampled_from([100, 500, 1400]),
    floor_db=st.sampled_from([0, 3, 50]),
    most_layers=st.integers(1, 4),
    codec=st.sampled_from(["vp9", "av1"]),
    reports=st.lists(st.lists(st.integers(0, 15), min_size=5, max_size=5), min_size=1, max_size=3),
)
def test_any_cell_and_picture_get_layers_that_can_be_encoded(
    size, frames, noise, airtime, packet_bytes, floor_db, most_layers, codec, reports
):
    width, height = size
    users = (UserGroup(count=5, movement="walk"),)
    scenario = Scenario(cell=Cell("lte", airtime, packet_bytes), video=Video(floor_db=floor_db), users=users)
    chooser = AdaptiveLadder(load_world(scenario), (width, height), Settings(FPS, codec), most_layers)
    group = list(np.random.default_rng(0).integers(0, noise, (frames, height * 3 // 2, width), np.uint8))
    for number, mcs in enumerate(reports):
        chooser.hear(25 * number, np.array(mcs, np.uint8), 0.0)
        layers = chooser.choose(Span(number, number * frames, frames), group).layers
        check_layers(layers, width, height)
        assert len(layers) <= most_layers


@pytest.mark.parametrize("version, bits_per_pixel", [(1, 2), (2, 4)])
def test_a_layer_grows_into_spare_airtime_as_far_as_its_scenarios_version_allows(version, bits_per_pixel):
    scenario = Scenario(version=version, cell=Cell(airtime=1.0), users=(UserGroup(mcs=4),))
    ((*_, layer),) = ladders(load_world(scenario), [[4]])
    assert layer.kbps == pytest.approx(bits_per_pixel * 320 * 180 * 25 / 1000, rel=0.01)
