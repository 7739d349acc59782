from dataclasses import replace

import pytest
from aiortc.rtp import RtpPacket
from hypothesis import given
from hypothesis import strategies as st

from layercast.wire.drops import Malformed
from layercast.wire.keys import Key
from layercast.wire.packet import HEADER_BYTES, Packet

PINNED = bytes.fromhex("8060 0102 00000019 cafe0001  01 02 04 03 0028 0007 00000fa0  deadbeef")
PACKET = Packet(0xCAFE0001, 0x102, 25, 2, 4, 3, 40, 7, 4000, bytes.fromhex("deadbeef"))


def parse(datagram):
    return Packet.parse(datagram, run=PACKET.run, packet_bytes=len(PINNED))


def test_the_bytes_of_version_1_stay_as_they_are():
    assert parse(PINNED) == PACKET
    assert PACKET.serialize() == PINNED


def test_another_rtp_reader_agrees():
    rtp = RtpPacket.parse(PINNED)
    assert (rtp.payload_type, rtp.sequence_number, rtp.timestamp, rtp.ssrc) == (96, 0x102, 25, PACKET.run)
    assert rtp.payload == PINNED[12:]


def test_sequence_numbers_wrap():
    assert [parse(replace(PACKET, sequence=n).serialize()).sequence for n in (65535, 65536, 65537)] == [
        65535,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("datagram", "reason"),
    [
        (b"", "truncated"),
        (PINNED[:-1], "truncated"),
        (PINNED + b"\0", "oversized"),
        (PINNED[:12] + b"\2" + PINNED[13:], "unknown version"),
        (b"\x40" + PINNED[1:], "malformed"),
        (replace(PACKET, run=1).serialize(), "another run's"),
        (replace(PACKET, layer=6).serialize(), "malformed"),
        (replace(PACKET, mcs=0).serialize(), "malformed"),
    ],
)
def test_a_bad_packet_names_its_reason(datagram, reason):
    with pytest.raises(Malformed, match=reason):
        parse(datagram)


@given(st.dictionaries(st.integers(0, HEADER_BYTES - 1), st.integers(0, 255), max_size=4))
def test_a_damaged_header_is_dropped_or_read_exactly(damage):
    datagram = bytes(damage.get(place, byte) for place, byte in enumerate(PINNED))
    try:
        packet = parse(datagram)
    except Malformed:
        assert datagram != PINNED
    else:
        assert packet.serialize() == datagram


@given(st.binary(max_size=40), st.integers(0))
def test_only_an_untouched_datagram_under_the_same_key_is_unsealed(datagram, place):
    key = Key(b"a" * 32)
    sealed = bytearray(key.seal(datagram))
    assert key.unseal(bytes(sealed)) == datagram
    sealed[place % len(sealed)] ^= 1
    for forged in (bytes(sealed), datagram, Key(b"b" * 32).seal(datagram)):
        with pytest.raises(Malformed, match="without the key"):
            key.unseal(forged)
