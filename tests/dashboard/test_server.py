"""The server's guards, without a browser."""

import asyncio
import json
import time
from contextlib import closing

import aiohttp
import pytest

from testbed.dashboard.guard import refusal
from testbed.dashboard.messages import Watch
from testbed.dashboard.playout import GroupFrame
from testbed.dashboard.run_state import RunState
from testbed.dashboard.viewer import Viewer
from testbed.preparation import prepare
from testbed.record.totals import Totals
from testbed.scenarios.file import load_scenario
from testbed.simulation import simulate
from tests.dashboard.browsing import Run
from tests.driving import SMALL, scenario


async def status(session, url, **headers):
    async with session.get(url, headers=headers) as response:
        return response.status


async def reply_to(socket, request):
    await socket.send_str(request if isinstance(request, str) else json.dumps(request))
    async for message in socket:
        await socket.send_json({"type": "ack"})
        content = json.loads(message.data[4 : 4 + int.from_bytes(message.data[:4])])
        if content["type"] in ("accepted", "refused"):
            return content
    raise AssertionError("the socket closed")


def test_on_loopback_only_our_own_page_is_served_and_it_loads_no_code(tmp_path, film):
    (tmp_path / "other.py").write_text(f"open({str(tmp_path / 'loaded')!r}, 'w')")

    async def check(url):
        async with aiohttp.ClientSession() as session:
            assert await status(session, url) == await status(session, url, Host="localhost:9") == 200
            assert await status(session, url, Host="other.example") == 403
            assert await status(session, url, Origin="http://other.example") == 403
            assert await status(session, f"{url}..%2Fsite.py") == 404
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(f"{url}live", origin="http://other.example")
            async with session.ws_connect(f"{url}live") as socket:
                for event in ({"policy": f"{tmp_path}/other.py:f"}, {"airtime": 9}, {"user": 99, "mcs": 1}):
                    assert (await reply_to(socket, {"type": "change", "event": event}))["type"] == "refused"
                assert (await reply_to(socket, "[" * 5000))["type"] == "refused"
                good = await reply_to(socket, {"type": "change", "event": {"policy": "greedy"}})
                assert good["event"]["policy"] == "greedy"

    with Run(tmp_path / "run", film, "--scenario", scenario(tmp_path)) as live:
        live.reach(live.results, 1)
        assert live.url().startswith("http://127.0.0.1:")
        assert {c.laddr.ip for c in live.process.net_connections()} == {"127.0.0.1"}
        asyncio.run(check(live.url()))
        assert live.stop() == 0
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("path", "origin", "is_served"),
    [
        ("/secret/", None, True),
        ("/secret/live", "http://lab-pc:8000", True),
        ("/secret/live", "http://other.example", False),
        ("/", None, False),
        ("/secre/", None, False),
        ("/live/secret/", None, False),
    ],
)
def test_elsewhere_the_token_decides(path, origin, is_served):
    assert (refusal("secret", path, "lab-pc:8000", origin) is None) == is_served


def test_the_first_group_has_pictures_for_whichever_tiles_a_page_chooses(film):
    setup = prepare(load_scenario(SMALL | {"video": SMALL["video"] | {"source": str(film)}}))
    state, viewer = RunState(None), Viewer(time.monotonic())
    state.begin(setup.outline(), ["optimal"], None, tuple, repeats=True)
    assert not state.watched
    state.admit(viewer)
    with closing(simulate(setup, state.watched)) as outcomes:
        first, totals = next(outcomes), Totals(setup.outline(), simulated=True)
    assert sorted(first.pictures) == list(range(6))
    totals.add(first)
    state.take(first, totals.summary())
    asyncio.run(state.watch(viewer, Watch([2], source=False, paused=False)))
    assert state.watched == {1}


def test_a_user_who_joins_waits_for_a_key_frame_and_one_who_leaves_does_not(film):
    users = [{"mcs": 4, "join_s": 0.9}, {"mcs": 4, "leave_s": 0.1}, {"mcs": 1}]
    setup = prepare(load_scenario(SMALL | {"video": SMALL["video"] | {"source": str(film)}, "users": users}))
    with closing(simulate(setup)) as outcomes:
        first = next(outcomes)
    assert GroupFrame(first, 9).caption(1, explained=True).why.endswith("waiting for a key frame.")
    assert GroupFrame(first, 0).caption(2, explained=True).why.endswith("sent after it left.")


def test_a_slow_page_holds_one_message_of_each_kind_and_is_closed_only_once_it_has_answered():
    async def left_after_flood():
        viewer = Viewer(0.0)
        for number in range(1000):
            viewer.post(("frame", "update")[number % 2], b"%d" % number)
        viewer.close()
        left = [await viewer.next_message() for _ in range(2)]
        closing = asyncio.create_task(viewer.next_message())
        for _ in left:
            await asyncio.sleep(0)
            assert not closing.done()
            viewer.acknowledge(0.0)
        return [*left, await closing]

    assert asyncio.run(left_after_flood()) == [b"998", b"999", None]
