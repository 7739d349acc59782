"""The scheduler's socket."""

from collections.abc import Iterable

from layercast.wire.link import IDLE_MS, Link
from layercast.wire.scheduling import QUESTIONS
from layercast.wire.sockets import Server
from scheduler.answering import Answerer


def serve(link: Link, policies: Iterable[str]) -> None:
    answerer = Answerer(policies)
    server = Server(link.network, link.listen, QUESTIONS)
    link.announce(server.port)
    while not link.directions().ended:
        server.socket.poll(IDLE_MS)
        # After a stall only the newest question is still awaited.
        for streamer, question in dict(server.receive()).items():
            server.send(streamer, answerer.answer(question))
