"""Groups that build on each other, through the real cores, against a decoder that has every packet."""

from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace

from layercast.codec.decoder import LayerDecoder
from layercast.codec.picture import grey_picture
from layercast.scenario.types import Cell, Event, Scenario, UserGroup, Video
from layercast.wire.packet import Packet
from layercast.wire.results import Cause
from receivers.inbox import Inbox
from receivers.radios import Radios
from receivers.scoring import Scorer
from scheduler.answering import Answerer
from sources.encoding.pool import EncoderPool
from streamer.packets.station import Station
from testbed.preparation import prepare
from testbed.simulation import decide
from tests.streaming.cell import LAYERS

GROUP, KEY, GROUPS, PACKET_BYTES = 2, 8, 6, 200


class Chain:
    def __init__(self, film, codec, first_airtime=0.5):
        video = Video(source=str(film), layers=LAYERS, group_frames=GROUP, key_frames=KEY, codec=codec)
        cell = Cell(airtime=first_airtime, packet_bytes=PACKET_BYTES)
        users, events = (UserGroup(mcs=4),), (Event(at_s=0.2, airtime=0.5),)
        self.setup = setup = prepare(Scenario(cell=cell, video=video, users=users, events=events))
        with EncoderPool() as pool, closing(setup.source(pool)) as source:
            self.prepared = source.first(GROUPS)
        radios, station = Radios(setup.world, setup.fps, (0, 1), 0), Station(7, setup.world, setup.fps, 1)
        answerer, self.ticks, self.packets, self.states = Answerer([], ()), [], [], []
        for each in self.prepared:
            span = each.cut.span
            for period in range(span.first, span.end):
                for report in radios.reports_after(period - 1):
                    station.take(report)
                if period == span.first:
                    # The first key frame is taken to be far over its quota.
                    quotas = each.group.quota_bytes if period else (1,) * len(LAYERS)
                    station.begin(0, span, replace(each.group, quota_bytes=quotas))
                [(decision, datagrams)] = decide(station, answerer.answer, period)
                self.ticks.append(decision.tick)
                self.packets += [Packet.parse(data, run=7, packet_bytes=PACKET_BYTES) for data in datagrams]
            self.states.append(radios.pop_states(span))

    def clean(self):
        """[frame][layer]"""
        pictures = []
        for group in (each.group for each in self.prepared):
            if group.is_key:
                decoder = LayerDecoder(*self.setup.size, group.codec)
            for frames in zip(*group.data, strict=True):
                pictures.append([decoder.decode(data, layer) for layer, data in enumerate(frames)])
        return pictures

    def receive(self, without=None, without_tick=None):
        """For each frame: the layers, why no more, and the picture."""
        scorer, seen = Scorer(7, 0, self.setup.world, self.setup.size), []
        for each, states in zip(self.prepared, self.states, strict=True):
            span = each.cut.span
            inbox = Inbox(span.first, 0.1)
            inbox.expect([span])
            for packet in self.packets:
                if packet is not without and span.first <= packet.period < span.end:
                    inbox.take_packet(packet)
            for tick in self.ticks[span.first : span.end]:
                if tick is not without_tick:
                    inbox.take_tick(tick, 0.0)
            inbox.take_tick(replace(self.ticks[-1], period=span.end), 0.0)
            (arrivals,) = inbox.closed(99.0)
            *shown, scores = scorer.score(arrivals, states, each.cut.pictures, [0])
            seen += zip(scores.layers[0], scores.cause[0], (view.picture for view in shown), strict=True)
        return seen

    def assert_clean(self, seen):
        last = grey_picture(*self.setup.size)
        for (layers, _, picture), clean in zip(seen, self.clean(), strict=True):
            last = clean[layers - 1] if layers else last
            assert np.array_equal(picture, last)


@pytest.mark.parametrize(("codec", "airtime"), [("vp9", 0.5), ("vp9", 0.003), ("vp9-simulcast", 0.5)])
def test_no_loss_gives_a_wrong_picture_in_its_group_or_a_later_one(film, codec, airtime):
    chain = Chain(film, codec, airtime)
    assert [each.group.is_key for each in chain.prepared] == [True, False, False, False, True, False]
    whole = [layers for layers, _, _ in chain.receive()]
    assert max(whole) > 1 and len(chain.packets) > 2 * GROUPS
    for lost in chain.packets:
        chain.assert_clean(seen := chain.receive(without=lost))
        if lost.period < KEY:
            assert [layers for layers, _, _ in seen[KEY:]] == whole[KEY:]
    for tick in chain.ticks:
        chain.assert_clean(chain.receive(without_tick=tick))


def test_a_lost_layer_waits_for_the_key_frame(film):
    chain = Chain(film, "vp9")
    seen = chain.receive(without=next(packet for packet in chain.packets if packet.layer == 2))
    assert [layers for layers, _, _ in seen] == [1] * KEY + [3] * (GROUP * GROUPS - KEY)
    assert {cause for _, cause, _ in seen[GROUP:KEY]} == {Cause.WAITING}


def test_a_frame_that_is_too_large_for_its_group_is_late_and_not_lost(film):
    chain = Chain(film, "vp9", first_airtime=0.003)
    chain.assert_clean(seen := chain.receive())
    assert seen[GROUP - 1][1] == Cause.LATE and seen[KEY - 1][0] == 3
