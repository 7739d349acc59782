"""What `make demo` runs, from an empty cache and with its page open: python -m benchmarks.demo

Headless Chromium is running already, as a browser would be. The exit code is 1 after any warning, or if
the first picture takes more than 6 s.
"""

import argparse
import os
import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.dashboard import browser_processes, cpu_s
from tests.dashboard import browsing
from tests.dashboard.browsing import Run, chromium, open_page

MAKEFILE = Path(__file__).parents[1] / "Makefile"
MOST_WAIT_S = 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--screenshot", type=Path, help="of the page at the end, as .jpg or .png")
    args = parser.parse_args()
    if browsing.CHROMIUM is None:
        sys.exit("this benchmark needs chromium on PATH")
    arguments = re.search(r"layercast run (.*) \$\(ARGS\)", MAKEFILE.read_text("utf-8"))[1].split()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        os.environ["LAYERCAST_CACHE"] = str(Path(folder, "cache"))
        launched_s = time.monotonic()
        with Run(Path(folder, "run"), *arguments) as run:
            page = open_page(browser, run.url())
            page.locator(".tile:not([hidden]):has(.waiting[hidden])").first.wait_for()
            shown_s, everyone = time.monotonic(), ([run.process, *run.children()], browser_processes())
            before_s = list(map(cpu_s, everyone))
            page.wait_for_timeout(1000 * args.seconds)
            ours, theirs = (
                (cpu_s(processes) - spent_s) / (time.monotonic() - shown_s)
                for processes, spent_s in zip(everyone, before_s, strict=True)
            )
            transport = page.inner_text("#transport")
            if args.screenshot:
                page.screenshot(path=args.screenshot)
            run.stop()
            summary, warnings = run.results.summary, re.findall(r"^warning: .*", run.output, re.MULTILINE)
            ladders = Counter(group["layers"] for group in run.results.rows("groups.csv"))
    wait_s = shown_s - launched_s
    print(f"first picture after {wait_s:.1f} s; at the end: {transport}")
    print(
        f"{summary['frames'] / summary['fps']:.0f} s, {summary['deadline_misses']} deadlines missed, "
        f"{summary['frozen_share']:.2%} frozen, drift {summary['drift_ms']} ms; "
        f"{ours:.2f} cores for the run, {theirs:.2f} for the browser"
    )
    print(", ".join(f"{groups} groups of {layers} layers" for layers, groups in ladders.most_common()))
    print(*(warnings + page.faults or ["no warning"]), sep="\n")
    sys.exit(bool(warnings or page.faults or wait_s > MOST_WAIT_S))


if __name__ == "__main__":
    main()
