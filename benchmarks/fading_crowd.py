"""1,000 fading users, live: python -m benchmarks.fading_crowd [SECONDS]"""

import sys
import tempfile
from pathlib import Path

from benchmarks.crowd import SCENARIO
from benchmarks.measuring import measure_run

FADING = SCENARIO.format(users=1000).replace(
    "[video]", 'fading = "rayleigh"\nfading_paths = 4\nreport_every_ms = 200\nmargin_db = "auto"\n[video]'
)


def main(seconds: str = "60") -> None:
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder) / "crowd.toml").write_text(FADING)
        run = ("sample:bunny", "--scenario", scenario, "--seconds", seconds)
        simulated, got = measure_run(*run, "--simulate"), measure_run(*run, "--headless")
    print(f"1,000 fading users, {seconds} s, live: {got.health()}")
    print(f"  {got.cpu_s / got.wall_s:.2f} cores, at most {max(got.memory_mb):.0f} MB")
    print(f"  the same frames.csv and slots.csv as simulated: {got.tables == simulated.tables}")


if __name__ == "__main__":
    main(*sys.argv[1:])
