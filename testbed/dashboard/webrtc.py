"""One page's WebRTC connection, which carries packets that are already encoded.

It listens only on the address at which the page reached us, and learns the browser's address from the
browser's own checks. So it asks no STUN server, resolves no mDNS name, and sends to no address that a page
merely names.
"""

import asyncio
import re
from contextvars import ContextVar

import aioice.ice
import av
from aiortc import MediaStreamTrack, RTCConfiguration, RTCPeerConnection, RTCRtpSender, RTCSessionDescription

from testbed.dashboard.messages import MAX_WATCHED

_TRACKS = MAX_WATCHED + 1
_QUEUED_FRAMES = 5
_CANDIDATE_LINES = re.compile(r"a=(candidate:|end-of-candidates)")

# aioice has no setting for this, and by itself takes every address but loopback.
_listen_on: ContextVar[str] = ContextVar("listen_on")
_every_address = aioice.ice.get_host_addresses


def _host_addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
    ours = _listen_on.get(None)
    return [ours] if ours else _every_address(use_ipv4, use_ipv6)


aioice.ice.get_host_addresses = _host_addresses


class TileTrack(MediaStreamTrack):
    kind = "video"

    def __init__(self) -> None:
        super().__init__()
        self.queue: asyncio.Queue[av.Packet[av.VideoStream]] = asyncio.Queue(_QUEUED_FRAMES)
        self.last_sent: tuple[int, int] | None = None  # tile and round; after a gap it needs a key frame

    async def recv(self) -> "av.Packet[av.VideoStream]":
        return await self.queue.get()


class Peer:
    def __init__(self) -> None:
        self.tracks = [TileTrack() for _ in range(_TRACKS)]
        self.frames_sent = 0
        self._connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
        codecs = RTCRtpSender.getCapabilities("video").codecs
        for track in self.tracks:
            transceiver = self._connection.addTransceiver(track, "sendonly")
            transceiver.setCodecPreferences([codec for codec in codecs if codec.name in ("H264", "rtx")])

    @property
    def connected(self) -> bool:
        return self._connection.connectionState == "connected"

    async def answer(self, offer: str, own_host: str) -> str | None:
        """None if the offer is of no use, as from a browser without H.264."""
        lines = [line for line in offer.splitlines() if not _CANDIDATE_LINES.match(line)]
        if sum(line.startswith("m=") for line in lines) != _TRACKS:
            return None
        _listen_on.set(own_host)
        try:
            await self._connection.setRemoteDescription(
                RTCSessionDescription("\r\n".join([*lines, ""]), "offer")
            )
            await self._connection.setLocalDescription(await self._connection.createAnswer())
        except Exception:  # aiortc's parser meets bad text with errors of many kinds
            return None
        return self._connection.localDescription.sdp

    async def close(self) -> None:
        await self._connection.close()
