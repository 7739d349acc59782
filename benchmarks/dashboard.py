"""What an open page costs a run, and what its transport costs a picture: python -m benchmarks.dashboard

Each case is a run of sample:bunny in `paper`, watched by headless Chromium on the same computer. Its figures
cover the same stretch of video, which starts once the page shows four tiles. CPU is in cores.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import mean, median

import psutil

from tests.dashboard import browsing
from tests.dashboard.browsing import Run, chromium, open_page, watch_four

VIDEO = "sample:bunny"
CASES = ("headless", "WebRTC", "WebSocket", "slow", "stopped", "closed")
SETTLE_S = 5
GRABS = 10  # of each tile


def cpu_s(processes: Iterable[psutil.Process]) -> float:
    total_s = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:2])
    return total_s


def browser_processes() -> list[psutil.Process]:
    return [child for child in psutil.Process().children(recursive=True) if "chrom" in child.name()]


def watch(case: str, url: str, stack: ExitStack):
    """slow: a page with a twentieth of its speed. stopped: a browser that reads nothing at all."""
    how = "WebRTC" if case == "WebRTC" else "WebSocket"
    page = open_page(stack.enter_context(chromium()), url, webrtc=how == "WebRTC")
    watch_four(page, how)
    if case == "slow":
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 20})
    if case == "stopped":
        for process in browser_processes():
            process.suspend()
            stack.callback(process.resume)
    if case == "closed":
        stack.close()
    return page


def measure(case: str, folder: Path, seconds: float) -> dict[str, float]:
    flags = ["--seconds", 9999, *["--headless"] * (case == "headless")]  # the length steers "auto"
    with Run(folder, VIDEO, *flags) as run, ExitStack() as stack:
        run.reach(run.results, 1)
        page = None if case == "headless" else watch(case, run.url(), stack)
        time.sleep(SETTLE_S)
        ours, theirs = [run.process, *run.children()], browser_processes()
        first, ours_s, theirs_s, started_s = run.results.summary, cpu_s(ours), cpu_s(theirs), time.monotonic()
        memory_mb = []
        while time.monotonic() - started_s < seconds:
            memory_mb.append(run.process.memory_info().rss / 1e6)
            time.sleep(0.25)
        last, wall_s, third = run.results.summary, time.monotonic() - started_s, len(memory_mb) // 3
        figures = {
            "frames": last["frames"] - first["frames"],
            "missed": last["deadline_misses"] - first["deadline_misses"],
            "missed in all": last["deadline_misses"],  # the browser's start included
            "drift ms": last["drift_ms"] - first["drift_ms"],
            "run CPU": (cpu_s(ours) - ours_s) / wall_s,
            "browser CPU": (cpu_s(theirs) - theirs_s) / wall_s,
            "testbed MB": median(memory_mb[-third:]),
            "growth MB": median(memory_mb[-third:]) - median(memory_mb[:third]),
        }
        if case in ("WebRTC", "WebSocket") and case not in page.inner_text("#transport"):
            sys.exit(f"the page did not stay on {case}")
        stack.close()
        run.stop()
    return figures


def transport_db(how: str, folder: Path) -> list[float]:
    with Run(folder, VIDEO, "--save-video") as run:
        with chromium() as browser:
            page = open_page(browser, run.url(), webrtc=how == "WebRTC")
            watch_four(page, how)
            grabs = [browsing.on_screen(page, place) for _ in range(GRABS) for place in range(4)]
        run.stop()
    return browsing.transport_psnr_db(run.results, grabs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of each case")
    parser.add_argument("--only", nargs="+", choices=[*CASES, "PSNR"], default=[*CASES, "PSNR"])
    parser.add_argument("--times", type=int, default=1, help="to repeat each case with a page")
    args = parser.parse_args()
    if browsing.CHROMIUM is None:
        sys.exit("this benchmark needs chromium on PATH")
    baseline_cpu = None
    for case in ("headless", *[case for case in CASES[1:] if case in args.only] * args.times):
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(case, Path(folder), args.seconds)
        if baseline_cpu is None:
            baseline_cpu = figures["run CPU"]
            print(f"{'page':<10}{''.join(f'{name:>14}' for name in figures)}  run CPU against headless")
        cells = "".join(f"{round(value, 2):>14g}" for value in figures.values())
        print(f"{case:<10}{cells}{figures['run CPU'] / baseline_cpu:>25.2f}×", flush=True)
    for how in ("WebRTC", "WebSocket") * ("PSNR" in args.only):
        with tempfile.TemporaryDirectory() as folder:
            scores = transport_db(how, Path(folder))
        print(
            f"{how} against the receivers' pictures: mean {mean(scores):.1f} dB, least {min(scores):.1f} dB"
        )


if __name__ == "__main__":
    main()
