"""What repair packets save at 5% packet loss: python -m benchmarks.protection"""

import tempfile
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import measure_run
from testbed.scenarios.file import load_scenario, save_scenario, with_value

CELLS = {
    "no loss": {},
    "5% loss, with repair": {"cell.packet_loss": 0.05},
    "5% loss, repair = 0": {"cell.packet_loss": 0.05, "cell.repair": 0.0},
    "5% loss, repair = 0, resend = false": {
        "cell.packet_loss": 0.05,
        "cell.repair": 0.0,
        "scheduler.resend": False,
    },
}
SEEDS = range(1, 6)


def main() -> None:
    for name, changes in CELLS.items():
        scenario = load_scenario("lte")
        for key, value in changes.items():
            scenario = with_value(scenario, key, value)
        with tempfile.TemporaryDirectory() as folder:
            save_scenario(scenario, path := Path(folder) / "cell.toml")
            runs = [measure_run("sample:bunny", "--scenario", path, "--seed", n, "--simulate") for n in SEEDS]
        mean_db, worst_db, frozen = (
            fmean(run.summary[key] for run in runs)
            for key in ("mean_psnr_db", "worst_psnr_db", "frozen_share")
        )
        print(f"{name}: mean {mean_db:.2f} dB, worst user {worst_db:.2f} dB, {frozen:.2%} frozen")


if __name__ == "__main__":
    main()
