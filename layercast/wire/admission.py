"""Admits only one CURVE client. Without this, CURVE encrypts but lets anyone in.

ZeroMQ asks a socket inside the process about each new peer (ZAP, its RFC 27). pyzmq's own thread for that
runs an event loop, which on Windows cannot watch ZeroMQ's sockets; this one simply blocks.
"""

import threading
from contextlib import suppress

import zmq
from zmq.utils import z85


def admit_only(context: "zmq.Context[zmq.Socket[bytes]]", public_key: bytes) -> threading.Thread:
    """The thread ends when the context does."""
    # Made by a shadow, the socket is not among those that the context closes from another thread.
    socket: zmq.Socket[bytes] = zmq.Context.shadow(context.underlying).socket(zmq.REP)
    socket.linger = 0
    socket.bind("inproc://zeromq.zap.01")
    thread = threading.Thread(target=_answer, args=(socket, z85.decode(public_key)), daemon=True)
    thread.start()
    return thread


def _answer(socket: "zmq.Socket[bytes]", public_key: bytes) -> None:
    with socket, suppress(zmq.ContextTerminated):
        while True:
            version, request, _domain, _address, _identity, *proof = socket.recv_multipart()
            status = b"200" if proof == [b"CURVE", public_key] else b"400"
            socket.send_multipart([version, request, status, b"", b"", b""])
