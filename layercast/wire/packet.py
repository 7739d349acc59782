"""The packet that goes on the air: an RTP header, ours, then a piece of one layer."""

import struct
from dataclasses import dataclass

from layercast.codec.layers import MAX_LAYERS
from layercast.wire.drops import Malformed

VERSION = 1
_RTP_VERSION_2 = 0x80  # without padding, extension or contributing sources
_PAYLOAD_TYPE = 96  # the first dynamic one
_HEADER = struct.Struct("!BBHII BBBBHHI")
HEADER_BYTES = _HEADER.size
MAX_GROUP_PACKETS = 0xFFFF


@dataclass(frozen=True)
class Packet:
    run: int  # plus the video, it is RTP's source identifier
    sequence: int  # written modulo 2^16
    period: int  # RTP's timestamp: the clock ticks once a frame
    layer: int  # from 1
    mcs: int  # from 1
    repair: int  # repair packets after each block of this layer
    source: int  # source packets in this layer of this group
    index: int  # place in the layer, repair packets included
    end_us: int  # when its slot ends, from the start of the period
    payload: bytes
    video: int = 0

    def serialize(self) -> bytes:
        rtp = (
            _RTP_VERSION_2,
            _PAYLOAD_TYPE,
            self.sequence & 0xFFFF,
            self.period,
            (self.run + self.video) % 2**32,
        )
        ours = (VERSION, self.layer, self.mcs, self.repair, self.source, self.index, self.end_us)
        return _HEADER.pack(*rtp, *ours) + self.payload

    @classmethod
    def parse(cls, datagram: bytes, *, run: int, packet_bytes: int, videos: int = 1) -> "Packet":
        """Raises Malformed for anything but a packet of this run."""
        if len(datagram) != packet_bytes:
            raise Malformed("truncated" if len(datagram) < packet_bytes else "oversized")
        flags, payload_type, sequence, period, its_run, version, *ours = _HEADER.unpack_from(datagram)
        if (flags, payload_type) != (_RTP_VERSION_2, _PAYLOAD_TYPE):
            raise Malformed("malformed")
        if version != VERSION:
            raise Malformed("unknown version")
        if (video := (its_run - run) % 2**32) >= videos:
            raise Malformed("another run's")
        layer, mcs, repair, source, index, end_us = ours
        if not (1 <= layer <= MAX_LAYERS and mcs and source):
            raise Malformed("malformed")
        payload = datagram[HEADER_BYTES:]
        return cls(run, sequence, period, layer, mcs, repair, source, index, end_us, payload, video)
