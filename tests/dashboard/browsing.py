"""A live run in its own process, and Chromium to look at it. The benchmark uses these too."""

import base64
import math
import re
import shutil
import signal
from contextlib import contextmanager

import av
import numpy as np
from av.video.reformatter import Interpolation
from playwright.sync_api import sync_playwright

from layercast.codec.picture import EXACT_SCALING, from_frame, to_frame
from tests.driving import PATIENCE_S, Results, Started, until

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    "--disable-features=WebRtcHideLocalIpsWithMdns,"  # or the browser announces itself on the local network
    # Its own toolbar, which nobody sees, would cost a second of CPU for each page.
    "InitialWebUI,PreloadTopChromeWebUI,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIOmniboxPopup,"
    "WebUIReloadButton,SpareRendererForSitePerProcess",
    "--allow-loopback-in-peer-connection",  # for a host that has nothing else
]

# What an SSH tunnel does to WebRTC: the server's address is one that cannot be reached.
CUT_WEBRTC = """{
    const accept = RTCPeerConnection.prototype.setRemoteDescription;
    RTCPeerConnection.prototype.setRemoteDescription = function ({ type, sdp }) {
        return accept.call(this, { type, sdp: sdp.replace(/^a=candidate:.*\\r\\n/gm, "") });
    };
}"""

# A page whose run has gone keeps trying for the next.
_KNOCKING = re.compile("WebSocket connection .* net::ERR_CONNECTION_(REFUSED|RESET)")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


class Run(Started):
    """`layercast run` with a dashboard."""

    def __init__(self, out, *arguments, **options):
        # As if by SSH, so that no window opens on a desktop.
        super().__init__("run", *arguments, "--out", out, env={"SSH_CONNECTION": "test"}, **options)
        self.results = Results(out)

    def url(self):
        self.wait_for("dashboard: ")
        return until(lambda: re.search(r"dashboard: (\S+)\n", self.output))[1]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.finish()


def open_page(browser, url, *, webrtc=True, width=1440, height=900):
    """The page gains `faults`, its console errors, and `addresses`, all that it asked for."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(PATIENCE_S * 1000)
    page.faults, page.addresses = [], []

    def note(message):
        if message.type == "error" and not _KNOCKING.match(message.text):
            page.faults.append(message.text)

    page.on("console", note)
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("request", lambda request: page.addresses.append(request.url))
    if not webrtc:
        page.add_init_script(CUT_WEBRTC)
    page.goto(url)
    return page


def check_clean(page, url):
    assert not page.faults
    assert page.addresses and all(address.startswith(url) for address in page.addresses)


def cell_of(page, user, column):
    return page.locator(f'#table tr[data-user="{user}"]:visible {column}')


def tile_of(page, user, part):
    return page.locator(f'.tile[data-user="{user}"]:visible {part}')


def open_report(page):
    with page.expect_popup() as opened:
        page.click("#report")
    opened.value.wait_for_load_state()
    return opened.value


def watch_four(page, how):
    """Fills the row, even with users who see the same, and waits for their pictures."""
    page.locator(".tile:not([hidden])").first.wait_for()
    while page.locator(".tile:not([hidden])").count() < 4:
        page.locator("#table tr:not(.watched) .watch:visible").last.click()
    wait_for_tiles(page, how, 4)


def wait_for_tiles(page, how, count):
    """Until that many tiles have a picture, and the line under them holds `how`."""
    page.locator("#transport", has_text=how).wait_for()
    picture = "video" if how == "WebRTC" else "canvas"
    page.locator(f".tile:not([hidden]):has(.waiting[hidden]) {picture}:visible").nth(count - 1).wait_for()


_GRAB = """(tile) => {
    const shown = tile.querySelector("video:not([hidden]), canvas:not([hidden])");
    const [width, height] = [shown.videoWidth ?? shown.width, shown.videoHeight ?? shown.height];
    const pen = new OffscreenCanvas(width, height).getContext("2d");
    pen.drawImage(shown, 0, 0);
    const bytes = pen.getImageData(0, 0, width, height).data;
    const chunks = [];
    for (let at = 0; at < bytes.length; at += 8192)
        chunks.push(String.fromCharCode(...bytes.subarray(at, at + 8192)));
    return [Number(tile.dataset.user), height, btoa(chunks.join(""))];
}"""


def on_screen(page, place):
    """The user in that tile, and the RGB pixels that the browser has for it."""
    user, height, pixels = page.locator(".tile").nth(place).evaluate(_GRAB)
    return user, np.frombuffer(base64.b64decode(pixels), np.uint8).reshape(height, -1, 4)[..., :3]


def saved_frames(results, user):
    """What --save-video kept of a user's screen, or with 0 of the source, in RGB."""
    name = f"user-{user}.y4m" if user else "reference.y4m"
    flags = EXACT_SCALING | Interpolation.FULL_CHR_H_INT
    with av.open(results.path / name) as video:
        for frame in video.decode(video=0):
            untagged = to_frame(from_frame(frame))  # as a receiver's picture is
            yield untagged.reformat(format="rgb24", interpolation=flags, threads=1).to_ndarray()


def transport_psnr_db(results, grabs):
    """Luma PSNR of each grab against its user's saved frame. A video does not say which, so the nearest."""
    scores = []
    for user in dict(grabs):
        shown = [_luma(pixels) for whose, pixels in grabs if whose == user]
        errors = [
            [np.square(luma - saved).mean() for luma in shown]
            for saved in map(_luma, saved_frames(results, user))
        ]
        scores += [10 * math.log10(255**2 / max(error, 1e-6)) for error in np.min(errors, axis=0)]
    return scores


def _luma(rgb):
    return (
        rgb @ np.float32([0.299, 0.587, 0.114]) * np.float32(219 / 255)
    )  # in video range, as a run's PSNR is
