from dataclasses import replace

import pytest

from layercast.model.timeline import Span
from layercast.wire.drops import Drops, Malformed
from receivers.inbox import GRACE_S, Inbox
from tests.streaming.cell import Sent, setup_for


@pytest.fixture(scope="module")
def sent(film):
    return Sent(setup_for(film))


def inbox_with(sent, packets):
    inbox = Inbox(0, 0.0)
    inbox.expect([sent.span])
    for decision in sent.decisions:
        inbox.take_tick(decision.tick, 5.0)
    for packet in packets:
        inbox.take_packet(packet)
    return inbox


def test_a_whole_group_is_handed_on_at_once_and_a_short_one_after_its_grace(sent):
    assert len(inbox_with(sent, sent.packets).closed(5.0)) == 1
    short = inbox_with(sent, sent.packets[1:])
    assert short.closed(5.0 + GRACE_S / 2) == []
    assert len(short.closed(5.01 + GRACE_S)) == 1


def test_duplicates_and_stragglers_are_dropped(sent):
    inbox = inbox_with(sent, sent.packets)
    with pytest.raises(Malformed, match="duplicate"):
        inbox.take_packet(sent.packets[0])
    with pytest.raises(Malformed, match="duplicate"):
        inbox.take_tick(sent.decisions[0].tick, 5.0)
    inbox.closed(5.0)
    for period in (0, 2**31):
        with pytest.raises(Malformed, match="out of time"):
            inbox.take_packet(replace(sent.packets[0], period=period))


def test_a_packet_that_the_streamer_never_announced_is_not_used(sent):
    stray = replace(sent.packets[0], index=5000)
    (arrivals,) = inbox_with(sent, [stray, *sent.packets]).closed(5.0)
    assert arrivals.announced() == sent.packets


def test_a_flood_fills_no_more_than_the_limit(sent):
    inbox, drops = inbox_with(sent, []), Drops()
    large = replace(sent.packets[0], payload=bytes(2**20))
    for index in range(1000):
        with drops.counting():
            inbox.take_packet(replace(large, index=index))
    assert drops == {"no room": 744}


def test_a_group_may_be_announced_after_its_packets(sent):
    inbox = Inbox(0, 0.0)
    for packet in sent.packets:
        inbox.take_packet(packet)
    for decision in sent.decisions:
        inbox.take_tick(decision.tick, 5.0)
    assert inbox.closed(99.0) == []
    inbox.expect([sent.span, Span(1, 10, 10)])
    inbox.advance(0, 99.0)
    assert [arrivals.announced() for arrivals in inbox.closed(99.0)] == [sent.packets]


def test_groups_that_went_on_record_without_us_are_passed_by(sent):
    inbox = inbox_with(sent, sent.packets)
    inbox.expect([Span(2, 20, 10)])
    inbox.advance(29, 5.0)
    assert [arrivals.span for arrivals in inbox.closed(99.0)] == [Span(2, 20, 10)]
