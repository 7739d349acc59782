"""The channel's socket and clock."""

import select
import time

from layercast.wire.connection import HELLO_EVERY_S, Connection
from layercast.wire.datagrams import Datagrams
from testbed.channel.pacer import Pacer


def serve(connection: Connection) -> None:
    session = connection.session
    pacer = Pacer(session.run, session.world.scenario.cell.packet_bytes, session.fps, len(session.sizes))
    air = Datagrams(connection.network, connection.listen)
    connection.announce(air.port)
    while not connection.directions().ended:
        wait_s = HELLO_EVERY_S if pacer.next_due_s is None else pacer.next_due_s - time.monotonic()
        select.select([air.socket], [], [], min(max(0.0, wait_s), HELLO_EVERY_S))
        for datagram in air.receive():
            with connection.network.drops.counting():
                pacer.accept(datagram, time.monotonic())
        receivers = connection.peers("receiver")  # only the testbed says who: a datagram cannot subscribe
        for datagram in pacer.due(time.monotonic()):
            air.send(datagram, receivers)
