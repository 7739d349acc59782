"""The scheduler's socket."""

from collections.abc import Iterable

import numpy.ma  # noqa: F401  (or np.unique loads it while the first answer is awaited)

from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.scheduling import QUESTIONS
from layercast.wire.sockets import Server
from scheduler.answering import Answerer


def serve(connection: Connection, policies: Iterable[str]) -> None:
    answerer = Answerer(policies)
    server = Server(connection.network, connection.listen, QUESTIONS)
    connection.announce(server.port)
    while not connection.directions().ended:
        server.socket.poll(IDLE_MS)
        # After a stall only the newest question is still awaited.
        for streamer, question in dict(server.receive()).items():
            server.send(streamer, answerer.answer(question))
