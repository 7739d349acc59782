"""One page in real Chromium, used from a pipe's first frame to the next run. The tests go in order."""

import re
import signal
import subprocess
import threading
from contextlib import suppress
from itertools import cycle
from types import SimpleNamespace

import av
import pytest

from tests.dashboard.browsing import Run, cell_of, check_clean, open_page, open_report, tile_of
from tests.driving import free_port, scenario

EDGE, NEAR, NEIGHBOUR, LOST = 1, 2, 3, 4
USERS = [{"mcs": 2}, {"mcs": 15, "count": 3}]


class Sender(threading.Thread):
    """Raw pictures into a pipe, as fast as they are taken. It ends in the middle of one."""

    def __init__(self, pictures, pipe):
        super().__init__(daemon=True)
        self._pictures, self._pipe = pictures, pipe
        self.flowing, self.is_broken = threading.Event(), False
        self.flowing.set()
        self.start()

    def run(self):
        with suppress(BrokenPipeError), self._pipe:
            for picture in cycle(self._pictures):
                self.flowing.wait()
                if self.is_broken:
                    self._pipe.write(picture[:1000])
                    return
                self._pipe.write(picture)


@pytest.fixture(scope="module")
def used(tmp_path_factory, film, chromium, plots):
    folder, port = tmp_path_factory.mktemp("used"), free_port()
    with av.open(film) as video:
        frames = list(video.decode(video=0))
    raw = {"raw_size": f"{frames[0].width}x{frames[0].height}", "raw_fps": 10, "group_frames": 5}
    cell = scenario(folder, cell={"profile": "lte", "airtime": 0.04}, video=raw, users=USERS)
    options = ["--receivers", 1, "--port", port]
    with Run(folder / "run", "-", "--scenario", cell, *options, stdin=subprocess.PIPE) as live:
        sender = Sender([frame.to_ndarray().tobytes() for frame in frames], live.process.stdin)
        page = open_page(chromium, live.url(), webrtc=False, width=1280, height=720)
        tile_of(page, NEAR, ".waiting[hidden]").wait_for(state="attached")
        yield SimpleNamespace(live=live, page=page, sender=sender, options=options)


def changes_in(page):
    return page.locator("#log li:not(.alarming) span").all_inner_texts()


def watched_in(page):
    return page.locator(".tile:visible .who").all_inner_texts()


def wait_for_notice(page, state, text):
    page.locator(f'[data-state="{state}"] #notice', has_text=text).wait_for()


def test_a_pipe_has_a_name_and_no_promise_of_a_repeat(used):
    assert used.page.title() == "standard input · layercast"
    assert used.page.is_visible("#unrepeatable") and not used.page.is_visible("#repeats")


def test_keys_act_at_enter_and_keep_the_focus(used):
    page, menu = used.page, cell_of(used.page, LOST, "select")
    page.focus("#policy")
    for key in ("ArrowDown", "ArrowDown", "Escape"):
        page.keyboard.press(key)
    assert page.input_value("#policy") == "optimal"
    menu.focus()
    page.keyboard.type("12\n0")
    page.locator("#log li", has_text="MCS 12").wait_for()
    assert menu.input_value() == "0" and menu.evaluate("menu => menu === document.activeElement")
    page.keyboard.press("Tab")
    page.locator("#log li", has_text="out of coverage").wait_for()
    assert changes_in(page) == [f"User {LOST} taken out of coverage", f"User {LOST} set to MCS 12"]


def test_watching_never_closes_a_tile(used):
    page = used.page
    cell_of(page, NEIGHBOUR, ".watch").filter(has_text="Watch").click()
    chosen = watched_in(page)
    cell_of(page, NEIGHBOUR, ".watch").filter(has_text="Go to tile").click()
    assert watched_in(page) == chosen and 0 <= tile_of(page, NEIGHBOUR, ".screen").bounding_box()["y"] < 400


def test_users_who_read_the_same_have_the_same_rank(used):
    for user in (NEAR, NEIGHBOUR):
        tile_of(used.page, user, ".about").filter(has_text="best").wait_for()


def test_a_paused_tile_has_its_frames_numbers_or_none(used):
    page = used.page
    assert f"User {LOST}" not in watched_in(page)
    cell_of(page, LOST, ".frozen").filter(has_text=re.compile(r"\d\d")).wait_for()
    for user in (EDGE, NEAR):  # so that neither is frozen on the same picture
        cell_of(page, user, ".layers").filter(has_text=re.compile(r"[12]\.")).wait_for()
    page.click("#pause")
    page.locator("#transport", has_text="exact").wait_for()
    cell_of(page, LOST, ".watch").click()
    tile_of(page, LOST, ".waiting").filter(has_text="not kept").wait_for()
    assert tile_of(page, LOST, "figcaption").inner_text().split() == ["User", str(LOST), "×"]

    tile_of(page, NEAR, "select").select_option("14")
    page.locator("#log li", has_text="MCS 14").wait_for()
    assert tile_of(page, NEAR, "select").input_value() == "14"
    assert "In this frame its MCS is 15" in tile_of(page, NEAR, ".why").inner_text()
    page.click("#pause")


def test_the_watched_users_outlast_a_reload(used):
    page, chosen = used.page, watched_in(used.page)
    page.reload()
    page.locator(".tile:visible .who", has_text="User").first.wait_for()
    assert watched_in(page) == chosen and len(chosen) == 4


def test_the_header_leads_to_the_worst_user(used):
    page = used.page
    while watched_in(page):
        page.locator(".tile:visible .close").first.click()
    page.click("#worst")
    assert watched_in(page) in ([f"User {EDGE}"], [f"User {LOST}"])


def test_faults_stand_at_the_top_until_they_are_mended(used):
    page = used.page
    used.sender.flowing.clear()
    for user in (EDGE, NEAR, NEIGHBOUR):
        cell_of(page, user, "select").select_option("0")
    wait_for_notice(page, "faulty", "has stalled, and its last picture repeats. Every screen is frozen.")
    used.sender.flowing.set()
    cell_of(page, NEAR, "select").select_option("15")
    wait_for_notice(page, "live", "")


def test_the_end_says_why_and_where_and_opens_the_report(used):
    page, live = used.page, used.live
    used.sender.is_broken = True
    assert live.finish() == 0
    wait_for_notice(page, "ended", f"The results are in {live.results.path}.")
    assert re.search("its sender finished or died. Warning: .*cut short", page.inner_text("#notice"))
    report = open_report(page)
    assert f"{live.results.summary['mean_psnr_db']:.2f} dB" in report.inner_text(".cards")
    assert min(report.evaluate("[...document.images].map((image) => image.naturalWidth)")) > 0
    assert report.evaluate("getComputedStyle(document.querySelector('.cards')).display") != "block"
    report.close()
    check_clean(page, live.url())


def test_the_tab_picks_up_the_next_run_and_owns_up_to_a_change_that_came_too_late(used, tmp_path, film):
    page = used.page
    used.sender.is_broken = True
    used.live.finish()
    cell = scenario(tmp_path, users=[{"mcs": 4, "count": 2}])
    with Run(tmp_path / "run", film, "--scenario", cell, *used.options) as live:
        page.locator("#facts", has_text="film.y4m").wait_for()
        live.roles("streamer")[0].suspend()
        page.select_option("#policy", "greedy")
        page.locator("#toast", has_text="Policy set to greedy").wait_for()
        live.process.send_signal(signal.SIGINT)
        wait_for_notice(page, "ended", "stopped by Ctrl-C")
    assert "Too late to take effect: Policy set to greedy." in page.inner_text("#notice")
    assert page.input_value("#policy") == "optimal" and not changes_in(page)
