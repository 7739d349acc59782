from dataclasses import replace
from fractions import Fraction

import pytest

from layercast.wire.drops import Drops
from layercast.wire.packet import MAX_GROUP_PACKETS, Packet
from testbed.channel.pacer import Pacer
from tests.streaming.cell import Sent, setup_for

PACKET = Packet(7, 0, 0, 1, 1, 0, 9, 0, 1000, b"x" * 8)


def datagram(**changes):
    return replace(PACKET, **changes).serialize()


@pytest.fixture
def pacer():
    return Pacer(7, 32, Fraction(30000, 1001))


def test_a_packet_is_held_until_its_slot_ends(pacer):
    first, second = datagram(), datagram(sequence=1, index=1, end_us=3000)
    pacer.accept(second, 50.0)
    pacer.accept(first, 50.001)
    due_s = pacer.next_due_s
    assert pacer.due(due_s - 1e-6) == []
    assert pacer.due(due_s + 0.0019) == [first]
    assert pacer.due(due_s + 0.0021) == [second]


def test_jitter_never_adds_up(pacer):
    pacer.accept(datagram(), 0.0)
    origin_s = pacer.next_due_s
    for period in range(1, 70_000):
        pacer.due(float("inf"))
        pacer.accept(datagram(period=period, sequence=period), period * 1.001 / 30 + 0.02 * (period % 3))
    assert pacer.next_due_s == pytest.approx(origin_s + period * 1.001 / 30, abs=1e-9)


def test_a_flood_is_counted_and_not_held(pacer, monkeypatch):
    monkeypatch.setattr("testbed.channel.pacer._MAX_HELD", 500)
    drops = Drops()
    for sequence in (0, *range(600)):
        with drops.counting():
            pacer.accept(datagram(sequence=sequence), 0.0)
    assert drops == {"duplicate": 1, "no room": 100}


def test_a_group_across_the_wrap_of_sequence_numbers_arrives_whole(film):
    setup = setup_for(film)
    sent, pacer = Sent(setup, first_sequence=65_530), Pacer(7, 200, setup.fps)
    for each, packet in zip(sent.datagrams, sent.packets, strict=True):
        pacer.accept(each, packet.period / 10)
    assert pacer.due(99.0) == sent.datagrams
    assert [packet.sequence for packet in sent.packets[5:8]] == [65_535, 0, 1]
    assert (sent.receive()[0].psnr_db == Sent(setup).receive()[0].psnr_db).all()


def test_it_holds_the_largest_group_that_a_run_may_send(pacer):
    for sequence in range(MAX_GROUP_PACKETS):
        pacer.accept(datagram(sequence=sequence), 0.0)
    assert len(pacer.due(9.0)) == MAX_GROUP_PACKETS
