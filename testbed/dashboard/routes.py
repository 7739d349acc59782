"""The page's files, and each page's WebSocket."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files
from pathlib import PurePath

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from testbed.dashboard.guard import refusal
from testbed.dashboard.messages import FROM_PAGE, Ack, Change, Offer, OfferAnswer, Refused, Watch, pack
from testbed.dashboard.run_state import MAX_PAGES, RunState
from testbed.dashboard.viewer import Viewer
from testbed.dashboard.webrtc import Peer

# Not the system's table of types: on Windows it can call a script text/plain, which browsers refuse to run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # The report inherits this from the page that opens it, and has its style and its images inline.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_MAX_MESSAGE_BYTES = 1 << 17  # an offer is the largest
_HEARTBEAT_S = 30.0
_CLOSE_WAIT_S = 1.0

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def build_app(states: list[RunState], token: str | None) -> web.Application:
    folder = files("testbed.dashboard") / "static"
    static = {
        file.name: file.read_bytes() for file in folder.iterdir() if PurePath(file.name).suffix in _TYPES
    }
    root = f"/{token}/" if token else "/"

    @web.middleware
    async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
        headers = request.headers
        if reason := refusal(token, request.path, headers.get("Host", ""), headers.get("Origin")):
            raise web.HTTPForbidden(text=reason)
        if f"{request.path}/" == root:  # the page's links are relative
            raise web.HTTPFound(root)
        return await handler(request)

    async def file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in static:
            raise web.HTTPNotFound
        kind = _TYPES[PurePath(name).suffix]
        return web.Response(body=static[name], content_type=kind, charset="utf-8", headers=_HEADERS)

    async def live(request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            timeout=_CLOSE_WAIT_S, heartbeat=_HEARTBEAT_S, max_msg_size=_MAX_MESSAGE_BYTES, compress=False
        )
        wanted = request.query.get("video", "")
        state = next((each for number, each in enumerate(states, 1) if str(number) == wanted), states[0])
        own_host = request.get_extra_info("sockname", [""])[0]
        await socket.prepare(request)
        if sum(len(each.viewers) for each in states) < MAX_PAGES:
            await _Connection(state, socket, own_host).serve()
        else:
            reason = f"A run shows at most {MAX_PAGES} pages at a time."
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=reason.encode())
        return socket

    app = web.Application(middlewares=[guard])
    app.add_routes([web.get(root, file), web.get(f"{root}live", live), web.get(root + "{name}", file)])
    return app


class _Connection:
    def __init__(self, state: RunState, socket: web.WebSocketResponse, own_host: str) -> None:
        self._state = state
        self._socket = socket
        self._own_host = own_host
        self._viewer = Viewer(time.monotonic())

    async def serve(self) -> None:
        self._state.admit(self._viewer)
        writing = asyncio.create_task(self._write())
        try:
            async for message in self._socket:
                if message.type is WSMsgType.TEXT:
                    await self._obey(message.data)
        finally:
            self._state.viewers.discard(self._viewer)
            writing.cancel()
            await self._hang_up()

    async def _write(self) -> None:
        with suppress(ConnectionError):
            while (data := await self._viewer.next_message()) is not None:
                await self._socket.send_bytes(data)
            await self._socket.close()

    async def _obey(self, text: str) -> None:
        viewer = self._viewer
        try:
            message = FROM_PAGE.decode(text)
        except (msgspec.DecodeError, RecursionError) as error:
            viewer.post("reply", pack(Refused(f"the request was not understood: {error}")))
            return
        match message:
            case Ack():
                viewer.acknowledge(time.monotonic())
            case Watch():
                await self._state.watch(viewer, message)
            case Change():
                viewer.post("reply", pack(await self._state.change(message.event)))
            case Offer():
                await self._hang_up()
                if message.sdp is not None:
                    viewer.peer = Peer()
                    viewer.post(
                        "answer", pack(OfferAnswer(await viewer.peer.answer(message.sdp, self._own_host)))
                    )

    async def _hang_up(self) -> None:
        peer, self._viewer.peer = self._viewer.peer, None
        if peer is not None:
            await peer.close()
