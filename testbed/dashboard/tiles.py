"""Gives each page its tiles of one frame. A tile is encoded once, however many pages show it."""

import asyncio
from collections.abc import Collection
from concurrent.futures import Executor
from fractions import Fraction

import av

from testbed.dashboard.encoding import Stills, TileStream
from testbed.dashboard.messages import Frame, pack
from testbed.dashboard.playout import GroupFrame
from testbed.dashboard.viewer import Viewer


class Tiles:
    def __init__(self, size: tuple[int, int], fps: Fraction, encoder: Executor) -> None:
        """`encoder` has one thread, which alone touches the codecs."""
        self._size, self._fps = size, fps
        self._encoder = encoder
        self._stills = Stills(*size)
        self._feeds: dict[int, TileStream] = {}
        self._round = 0

    async def play(self, moment: GroupFrame, viewers: Collection[Viewer], now_s: float) -> None:
        for viewer in viewers:
            viewer.turn_to(moment)
        streamed = [viewer for viewer in viewers if viewer.peer and viewer.peer.connected]
        others = [viewer for viewer in viewers if viewer not in streamed and viewer.has_room]
        await self._stream(moment, streamed, now_s)
        await self._send_images(moment, others, exact=False)

    async def hold(self, moment: GroupFrame, viewer: Viewer) -> None:
        """Shows the exact pixels."""
        viewer.turn_to(moment)
        await self._send_images(moment, [viewer], exact=True)

    async def _stream(self, moment: GroupFrame, viewers: list[Viewer], now_s: float) -> None:
        self._round += 1
        outlets = [
            (viewer.peer, track, tile)
            for viewer in viewers
            if viewer.peer
            for track, tile in zip(viewer.peer.tracks, viewer.tiles, strict=False)
            if tile is not None and not track.queue.full()
        ]
        keys = {tile: False for _, _, tile in outlets}
        keys |= {tile: True for _, track, tile in outlets if track.last_sent != (tile, self._round - 1)}
        if keys or self._feeds:
            packets = await asyncio.wrap_future(self._encoder.submit(self._encode, moment, keys, now_s))
            for peer, track, tile in outlets:
                track.queue.put_nowait(packets[tile])
                track.last_sent = (tile, self._round)
                peer.frames_sent += 1
        for viewer in viewers:
            if viewer.peer and viewer.tiles and not viewer.wish.paused:
                tiles = [None if t is None else moment.caption(t, explained=False) for t in viewer.tiles]
                viewer.post("frame", pack(Frame(moment.number, tiles, viewer.peer.frames_sent)))

    def _encode(
        self, moment: GroupFrame, keys: dict[int, bool], now_s: float
    ) -> "dict[int, av.Packet[av.VideoStream]]":
        self._feeds = {tile: self._feeds.get(tile) or TileStream(*self._size, self._fps) for tile in keys}
        return {
            tile: feed.encode(moment.picture(tile), now_s, key=keys[tile])
            for tile, feed in self._feeds.items()
        }

    async def _send_images(self, moment: GroupFrame, viewers: list[Viewer], *, exact: bool) -> None:
        shown = {viewer: viewer.tiles for viewer in viewers if viewer.tiles}
        if not shown:
            return
        wanted = {tile for tiles in shown.values() for tile in tiles if tile is not None}

        def encode() -> dict[int, bytes]:
            return self._stills.encode({tile: moment.picture(tile) for tile in wanted}, exact=exact)

        images = await asyncio.wrap_future(self._encoder.submit(encode))
        for viewer, tiles in shown.items():
            if viewer.wish.paused and not exact:  # it paused while we encoded
                continue
            distinct = list(dict.fromkeys(images[tile] for tile in tiles if tile is not None))
            frame = Frame(
                moment.number,
                [None if tile is None else moment.caption(tile, explained=exact) for tile in tiles],
                exact=exact,
                images=[None if tile is None else distinct.index(images[tile]) for tile in tiles],
                sizes=[len(image) for image in distinct],
            )
            viewer.post("frame", pack(frame, distinct))
