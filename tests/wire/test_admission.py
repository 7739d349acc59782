import asyncio
import threading

import zmq

from layercast.wire.addresses import Address
from layercast.wire.keys import Key
from layercast.wire.scheduling import ANSWERS, QUESTIONS, Answer
from layercast.wire.sockets import Client, Network, Server

KEY = Key(bytes(32))


def test_only_the_key_is_admitted_with_no_event_loop_and_no_thread_left(monkeypatch):
    monkeypatch.delattr(asyncio, "new_event_loop")  # Windows' own cannot watch ZeroMQ's sockets
    threads = set(threading.enumerate())
    network = Network(KEY)
    server = Server(network, Address("127.0.0.1", 0), ANSWERS)
    friend, stranger = Client(network, QUESTIONS), Client(network, QUESTIONS)
    stranger.socket.curve_publickey, stranger.socket.curve_secretkey = zmq.curve_keypair()
    refusals = stranger.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
    for period, client in enumerate((stranger, friend)):
        client.point_at(Address("127.0.0.1", server.port))
        client.send(Answer(period))
    assert refusals.poll(60_000) and server.socket.poll(60_000)
    assert [answer for _, answer in server.receive()] == [Answer(1)]
    stranger.socket.disable_monitor()
    network.close()
    assert set(threading.enumerate()) <= threads
