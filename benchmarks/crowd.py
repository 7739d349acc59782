"""Thousands of moving users with loss, and how cost grows with them: python -m benchmarks.crowd"""

import tempfile
from pathlib import Path

from benchmarks.measuring import Measured, measure_run

# Fixed layers, so that every size of crowd is sent the same stream.
SCENARIO = """
[cell]
profile = "lte"
airtime = 0.3
packet_loss = 0.02
error_curves = true
shadowing_db = 6.0
radius_m = 1000.0
[video]
layers = [{{ kbps = 80, scale = 0.5 }}, {{ kbps = 600 }}]
[[users]]
count = {users}
movement = "drive"
"""


def run(users: int, seconds: int, mode: str = "--simulate") -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "crowd.toml"
        scenario.write_text(SCENARIO.format(users=users))
        return measure_run("sample:bunny", "--scenario", scenario, "--seconds", seconds, mode)


def main() -> None:
    for seconds in (30, 300):
        run(10, seconds)  # fills the cache
    base = run(1000, 30)
    for users, seconds in ((1000, 30), (10_000, 30), (1000, 300)):
        got = base if (users, seconds) == (1000, 30) else run(users, seconds)
        print(
            f"{users:,} users, {seconds} s, simulated: {got.video_s / got.wall_s:.1f}× real time; "
            f"{got.wall_s / base.wall_s:.1f}× the time and {max(got.memory_mb) / max(base.memory_mb):.2f}× "
            f"the memory of the first ({max(got.memory_mb):.0f} MB)"
        )
    for users in (1000, 100_000):
        live = run(users, 30, "--headless")
        print(f"{users:,} users, 30 s, live: {live.health()}")
        print(f"  {live.cpu_s / live.wall_s:.2f} cores, at most {max(live.memory_mb):.0f} MB")
        print(f"  the same frames.csv and slots.csv as simulated: {live.tables == run(users, 30).tables}")


if __name__ == "__main__":
    main()
