"""Stops one role for 120 ms, once a second: python -m benchmarks.stalls [SECONDS [SCENARIO]]"""

import sys
import time

import psutil

from benchmarks.measuring import measure_run

_STOP_S, _EVERY_S = 0.12, 1.0


class Stopper:
    def __init__(self, role: str) -> None:
        self.stops = 0
        self._role = role
        self._next_s = 0.0

    def __call__(self, processes: list[psutil.Process]) -> None:
        ours = [process for process in processes if self._role in process.cmdline()[:5]]
        if ours and time.monotonic() >= self._next_s - _STOP_S:
            self._next_s, self.stops = (
                max(self._next_s, time.monotonic() - _STOP_S) + _EVERY_S,
                self.stops + 1,
            )
            ours[0].suspend()
            try:
                time.sleep(_STOP_S)
            finally:
                ours[0].resume()


def main(seconds: str = "30", scenario: str = "highway") -> None:
    run = ("sample:bunny", "--scenario", scenario, "--seconds", seconds)
    simulated = measure_run(*run, "--simulate")
    for role in ("scheduler", "streamer", "receiver"):
        live = measure_run(*run, "--headless", meanwhile=(stopper := Stopper(role)))
        print(f"the {role}, stopped {stopper.stops} times: {live.health()}")
        print(f"  the same frames.csv and slots.csv as simulated: {live.tables == simulated.tables}")


if __name__ == "__main__":
    main(*sys.argv[1:])
