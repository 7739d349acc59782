"""Noise and keyless peers, sent to the ports of a run that the test itself started."""

import json
import random
import select
import signal
import socket
from contextlib import ExitStack, closing, contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import zmq

from layercast.wire.addresses import Address
from layercast.wire.coding import serialize
from layercast.wire.control import Hello
from layercast.wire.keys import Key, write_new_key
from layercast.wire.packet import HEADER_BYTES, Packet
from layercast.wire.signalling import Report
from layercast.wire.sockets import Network
from layercast.wire.supply import REFERENCES, Fetch
from layercast.wire.supply_client import SupplyClient
from tests.driving import GROUP, Results, Started, scenario, until
from tests.wire.examples import EXAMPLES


def ports(processes, kind):
    found = [link for process in processes for link in process.net_connections(kind)]
    assert {link.laddr.ip for link in found} <= {"127.0.0.1"}
    return [link.laddr.port for link in found if kind == "udp" or link.status == psutil.CONN_LISTEN]


@contextmanager
def dealer(port, server_key=None, own_pair=None):
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger = 0
        if server_key is not None:
            peer.curve_serverkey = server_key
            peer.curve_publickey, peer.curve_secretkey = own_pair
        peer.connect(f"tcp://127.0.0.1:{port}")
        yield peer


def run_number(peer):
    peer.send_multipart([b"", serialize(Hello("receiver", "visitor", None, None, {}))])
    assert peer.poll(60_000)
    return json.loads(peer.recv_multipart()[1])["run"]


def packet_of(run, period):
    return Packet(run, 9, period, 1, 1, 0, 9, 0, 100, bytes(200 - HEADER_BYTES)).serialize()


@pytest.fixture
def start(tmp_path, film):
    results = Results(tmp_path / "run")
    arguments = ["--scenario", scenario(tmp_path), "--seconds", 600, "--headless", "--receivers", 1]
    with ExitStack() as stack:

        def go(*more):
            launcher = stack.enter_context(Started("run", film, *arguments, "--out", results.path, *more))
            launcher.reach(results, GROUP)
            return launcher, results

        yield go


def assert_unharmed(launcher, results):
    launcher.reach(results, results.recorded + 2 * GROUP)
    launcher.process.send_signal(signal.SIGINT)
    assert launcher.finish() == 130
    assert results.summary["restarts"] == 0 and results.summary["frozen_share"] == 0


def test_noise_on_every_port_is_counted_and_dropped(start):
    launcher, results = start()
    everyone, noise = [launcher.process, *launcher.children()], random.Random(1)
    with dealer(*ports([launcher.process], "tcp")) as visitor:
        good = packet_of(run_number(visitor), 0)
    with socket.socket(type=socket.SOCK_DGRAM) as sender, ExitStack() as stack:
        listening = ports(launcher.roles("channel") + launcher.roles("receiver"), "udp")
        for port in listening:
            for bad in (
                good[:50],
                good * 9,
                good[:12] + b"\7" + good[13:],
                noise.randbytes(200),
                packet_of(1, 0),
            ):
                sender.sendto(bad, ("127.0.0.1", port))
        servers = ports(everyone, "tcp")
        for peer in [stack.enter_context(dealer(port)) for port in servers]:
            for _, message in EXAMPLES.values():
                peer.send_multipart([b"", serialize(message)[:-3]])
            peer.send_multipart([b"", b'{"type": "report", "version": 7}'])
            peer.send_multipart([noise.randbytes(50)] * 4)
        assert (len(listening), len(servers)) == (2, 4)
        expected = {
            "truncated": 2,
            "oversized": 2,
            "another run's": 2,
            "unknown version": 6,
            "malformed": 2 + 4 * (len(EXAMPLES) + 1),
        }
        until(lambda: expected.items() <= results.summary["dropped"].items(), "the drops to be counted")
    assert_unharmed(launcher, results)


def test_a_role_that_reaches_only_the_testbed_gets_the_video_through_it(start):
    launcher, results = start()
    testbed, network = Address("127.0.0.1", *ports([launcher.process], "tcp")), Network(None)
    with dealer(testbed.port) as visitor, socket.socket() as closed, closing(network):
        closed.bind(("127.0.0.1", 0))
        run, walled_off = run_number(visitor), Address(*closed.getsockname())
        role = SimpleNamespace(network=network, testbed=testbed, peer=lambda *_: walled_off)
        client = SupplyClient(role, REFERENCES)

        def fetch():
            group = results.recorded // GROUP + 1
            client.send(Fetch(run, group, (group * GROUP,)))
            return list(client.receive())

        reference = until(fetch, "a picture")[0]
    assert reference.frame % GROUP == 0 and reference.luma.shape == (96, 118)


def test_a_stranger_without_the_key_can_do_nothing(start, tmp_path):
    write_new_key(tmp_path / "key")
    key = Key.read(tmp_path / "key")
    server_key = key.curve_pair("server")[0]  # even this being known does not help
    launcher, results = start("--key", tmp_path / "key")
    with dealer(*ports([launcher.process], "tcp"), server_key, key.curve_pair("client")) as friend:
        run = run_number(friend)

    with socket.socket(type=socket.SOCK_DGRAM) as air, ExitStack() as stack:
        air.bind(("127.0.0.1", 0))
        here, now = Address(*air.getsockname()), results.recorded
        messages = [
            *(
                Hello(role, role, run, here, {}) for role in ("receiver", "scheduler")
            ),  # subscribe, and answer
            *(Report(0, period, np.zeros(6, np.uint8), 0.0) for period in range(now, now + 100)),
            EXAMPLES["question"][1],
        ]
        strangers = [
            stack.enter_context(dealer(port, *credentials))
            for port in ports([launcher.process, *launcher.children()], "tcp")
            for credentials in ((), (server_key, zmq.curve_keypair()))
        ]
        for stranger in strangers:
            for message in messages:
                with suppress(zmq.Again):  # it has been turned away already
                    stranger.send_multipart([b"", serialize(message)], zmq.NOBLOCK)
        for port in ports(launcher.roles("channel") + launcher.roles("receiver"), "udp"):
            air.sendto(Key(b"x" * 32).seal(packet_of(run, now + 30)), ("127.0.0.1", port))
        until(lambda: results.summary["dropped"].get("without the key") == 2, "the forged packets")
        assert_unharmed(launcher, results)
        assert len(strangers) == 8 and not any(stranger.poll(0) for stranger in strangers)
        assert not select.select([air], [], [], 0)[0]
    assert "malformed" not in results.summary["dropped"]  # not one message got as far as a parser


def test_a_scheduler_without_the_key_is_asked_nothing(start, tmp_path):
    write_new_key(tmp_path / "key")
    with zmq.Context() as context, context.socket(zmq.ROUTER) as impostor:
        port = impostor.bind_to_random_port("tcp://127.0.0.1")
        _, results = start("--key", tmp_path / "key", "--scheduler", f"127.0.0.1:{port}")
        assert not impostor.poll(0)
    summary = results.summary
    assert summary["deadline_misses"] == summary["frames"] and summary["frozen_share"] == 0
    assert f"the scheduler at 127.0.0.1:{port} never answered" in summary["warnings"][0]
