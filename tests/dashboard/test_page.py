"""The page in real Chromium, on real runs."""

import re
from pathlib import Path

import numpy as np
import pytest

from testbed import dashboard
from testbed.dashboard.server import Dashboard
from tests.dashboard import browsing
from tests.dashboard.browsing import (
    Run,
    cell_of,
    check_clean,
    on_screen,
    open_page,
    open_report,
    tile_of,
    wait_for_tiles,
    watch_four,
)
from tests.driving import GROUP, run, scenario, several, until

NAMES = ["<script>alert(1)</script>", "=1+1", "../x"]
USERS = [{"mcs": mcs, "name": name} for mcs, name in zip((1, 2, 4), NAMES, strict=True)]
USERS += [{"mcs": 4, "count": 3}]


_CUT = """() => [...document.querySelectorAll(".tile .who, .psnr, .close, #shares td, .actions > *")]
    .filter((part) => part.checkVisibility())
    .filter((part) => {
        const [own, room] = [part, part.closest(".tile, .panel")].map((each) => each.getBoundingClientRect());
        const isWrapped = part.matches("td") && own.height > 25;
        const isOutside = own.right > Math.min(room.right, innerWidth) - (part.matches(".close") ? 0 : 8);
        return isWrapped || isOutside || part.matches(":not(select)") && part.scrollWidth > part.clientWidth;
    })
    .map((part) => part.textContent)"""


def check_fit(page):
    """No picture is cropped, no number or button is cut, and nothing lies off the screen."""
    for width in (390, 1920, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(_CUT) == [] and page.evaluate("document.body.scrollWidth") <= width
    assert page.inner_text('#zoom [aria-pressed="true"]') == "Fit"


@pytest.mark.parametrize("how", ["WebRTC", "WebSocket"])
def test_the_tiles_play_the_receivers_own_pictures(tmp_path, film, browser, how):
    with Run(tmp_path / "run", film, "--scenario", scenario(tmp_path), "--save-video") as live:
        page = open_page(browser, live.url(), webrtc=how == "WebRTC")
        wait_for_tiles(page, how, 2)
        watch_four(page, how)
        grabs = {}

        def has_moved():
            user, pixels = on_screen(page, 3)
            grabs[pixels.tobytes()] = user, pixels
            return len(grabs) >= 6

        until(has_moved, "six different pictures")
        assert how in page.inner_text("#transport")
        page.click("#source")
        page.click("#pause")
        page.locator('.tile[data-user="0"]:has(.waiting[hidden])').wait_for()
        number = int(until(lambda: re.search(r"Frame (\d+), exact", page.inner_text("#transport")))[1])
        paused = [on_screen(page, place) for place in range(5)]
        unseen = min(set(range(1, 7)) - dict(paused).keys() - {2})
        cell_of(page, unseen, ".watch").click()
        tile_of(page, unseen, ".waiting[hidden]").wait_for(state="attached")
        paused += [on_screen(page, place) for place in range(4)]
        check_clean(page, live.url())
        assert live.stop() == 0
    assert np.mean(browsing.transport_psnr_db(live.results, list(grabs.values()))) >= 42
    for user, pixels in paused:
        np.testing.assert_array_equal(pixels, list(browsing.saved_frames(live.results, user))[number])
    assert paused[0][0] == 1 and not np.array_equal(paused[0][1], paused[3][1])


def test_tiles_go_to_users_whose_pictures_differ_and_stay_with_one_who_moves(browser):
    page = browser.new_page()
    page.goto("about:blank")
    script = (Path(dashboard.__file__).parent / "static" / "choice.js").read_text("utf-8")
    page.add_script_tag(content=script.replace("export ", "") + "window.Choice = Choice;")
    still = [[30, 30, 38, 38, 38]] * 6
    moving = [[30, 30, 38, 38, 38 if second // 4 % 2 else 30] for second in range(16)]
    tiles = page.evaluate(
        """(steps) => {
            const choice = new Choice(() => {});
            return steps.map((users_db, start_s) => {
                const users = { present: users_db.map(() => true) };
                choice.update({ start_s, point: { end_s: start_s + 1, users_db }, users });
                choice.review();
                return choice.users;
            });
        }""",
        still + moving + still * 4,
    )
    assert tiles[:22] == [[1, 3]] * 6 + [[1, 5, 3]] * 16
    assert len(tiles[-1]) == 2


def test_controls_take_effect_and_the_numbers_are_the_folders(tmp_path, film, browser):
    with Run(tmp_path / "run", film, "--scenario", scenario(tmp_path, users=USERS)) as live:
        page = open_page(browser, live.url())
        cell_of(page, 4, ".layers").filter(has_text="2.00").wait_for()
        assert [cell_of(page, user, ".who").text_content()[-4:] for user in (1, 2, 3)] == [
            name[-4:] for name in NAMES
        ]
        assert "above its MCS 1" in cell_of(page, 1, ".why").text_content()

        cell_of(page, 4, "select").select_option("1")
        cell_of(page, 4, ".layers").filter(has_text=re.compile(r"^1\.")).wait_for()
        cell_of(page, 5, ".remove").dblclick()
        page.dblclick("#add button")
        page.select_option("#policy", "greedy")
        page.fill("#airtime", "3")
        page.press("#airtime", "Enter")
        page.locator("#log li").nth(4).wait_for()
        live.reach(live.results, live.results.recorded + GROUP)
        assert live.stop() == 0
        page.locator('body[data-state="ended"]').wait_for()
        check_clean(page, live.url())

    summary, layers = live.results.summary, live.results.by_user("layers")
    assert page.inner_text("#total-mean") == f"{summary['mean_psnr_db']:.2f} dB"
    assert page.inner_text("#total-worst") == f"{summary['worst_psnr_db']:.2f} dB"
    worst = min(summary["users"], key=lambda user: user["mean_psnr_db"])
    assert page.inner_text("#worst") == f"user {worst['id']}"
    for user in summary["users"]:
        assert cell_of(page, user["id"], ".mean").inner_text() == f"{user['mean_psnr_db']:.2f} dB"
        assert cell_of(page, user["id"], ".frozen").inner_text() == str(user["frozen_frames"])
    assert page.locator("#log li:not(.alarming)").count() == 5 and page.is_visible("#repeats")
    assert len(summary["users"]) == 7 and len(layers[5]) < len(layers[6])

    again = run(tmp_path / "again", "--scenario", live.results.path / "scenario.toml", "--simulate")
    assert again.by_user("mcs") == live.results.by_user("mcs")
    assert not live.results.undisturbed or again.tables() == live.results.tables()


def test_a_change_reaches_adaptive_layers_and_the_page_shows_them(tmp_path, film, browser):
    cell = scenario(tmp_path, video={"layers": "adaptive"}, users=[{"mcs": 1}])
    with Run(tmp_path / "run", film, "--scenario", cell, "--receivers", 1) as live:
        page = open_page(browser, live.url(), webrtc=False)

        def shown_kbps():
            return sum(map(float, re.findall(r"([\d.]+) kb/s", page.inner_text("#shares"))))

        before_kbps = until(shown_kbps)
        assert page.is_visible("#ladder")
        page.fill("#airtime", "8")
        page.press("#airtime", "Enter")
        until(lambda: shown_kbps() > 3 * before_kbps, "larger layers")
        check_clean(page, live.url())
        assert live.stop() == 0
    again = run(tmp_path / "again", "--scenario", live.results.path / "scenario.toml", "--simulate")
    assert not live.results.undisturbed or again.rows("groups.csv") == live.results.rows("groups.csv")


def test_a_thousand_users_can_be_sorted_and_dragged_and_a_lost_run_says_so(tmp_path, film, browser):
    newcomers = [{"mcs": 4, "join_s": group + 0.7} for group in range(200)]  # each late in a group
    cell = scenario(tmp_path, users=[*newcomers, {"count": 800, "name": "a name that fills a tile"}])
    with Run(tmp_path / "run", film, "--scenario", cell) as live:
        page = open_page(browser, live.url(), webrtc=False)
        page.locator("#page", has_text="1–15 of 1,000").wait_for()
        page.click('[data-sort="id"]')
        assert page.locator("#table tbody tr").first.get_attribute("data-user") == "1000"
        for user in range(997, 1001):
            cell_of(page, user, ".watch").click()
        page.click("#source")
        check_fit(page)
        page.fill("#filter", "just joined, and is waiting for a key frame")
        page.locator("#table .why:visible", has_text="key frame").first.wait_for()

        page.locator("#map").scroll_into_view_if_needed()
        box = page.locator("#map").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x + box["height"] / 3, y)
        page.mouse.down()
        page.mouse.move(x + 3, y, steps=4)
        page.mouse.up()
        user = int(re.search(r"[Uu]ser (\d+)", page.locator("#log li span").first.inner_text())[1])
        live.reach(live.results, live.results.recorded + 2 * GROUP)
        page.fill("#filter", str(user))
        assert cell_of(page, user, "select").input_value() == "4"
        check_clean(page, live.url())
        live.process.kill()
        page.locator('body[data-state="lost"]').wait_for()


def test_a_busy_page_still_gets_the_whole_of_a_large_report(tmp_path, browser):
    (path := tmp_path / "report.html").write_text(f"<!--{'x' * 3_000_000}--><h1>The end</h1>")
    with Dashboard("127.0.0.1", 0) as server:
        page = open_page(browser, server.url)
        page.locator("#status", has_text="Waiting").wait_for()
        page.evaluate("void setTimeout(() => { for (const end = Date.now() + 500; Date.now() < end; ); })")
        server.end(0, "It is over.", tmp_path, failed=False)
        server.share([path])
    assert open_report(page).inner_text("h1") == "The end"


def test_each_of_several_videos_has_a_page_and_a_user_can_change_channel(tmp_path, film, quick_film, browser):
    cell = several(tmp_path, film, quick_film)
    with Run(tmp_path / "run", "--scenario", cell) as live:
        page = open_page(browser, live.url())
        cell_of(page, 3, ".channel").select_option("b")
        page.locator("#videos a", has_text="4 users").click()
        wait_for_tiles(page, "WebRTC", 1)
        assert "150×64" in page.inner_text("#facts") and page.locator("#table tbody tr:visible").count() == 4
        check_fit(page)
        assert live.stop() == 0 and not page.faults
    report = open_report(page)
    report.get_by_role("link", name="b", exact=True).click()
    report.locator("h1", has_text="b over").wait_for()
    assert not page.locator("#videos a[href]").count()
    again = run(tmp_path / "again", "--scenario", live.results.path / "scenario.toml", "--simulate")
    assert [video["users"] for video in again.summary["videos"]] == [3, 4]
