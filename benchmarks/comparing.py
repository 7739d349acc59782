"""What the AV1 rivals add to the time of `compare`, from an empty cache: python -m benchmarks.comparing"""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from testbed.commands.options import scenario_of
from testbed.comparison.once import ComparisonRequest, compare_once
from testbed.comparison.result import RIVALS, Result
from testbed.comparison.schemes import Schemes
from testbed.record.terminal import Quiet


def clocks_s() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def main(video: str = "sample:bunny") -> None:
    rival, av1_s, table_s = Schemes.rival, [], []

    def timed(schemes: Schemes, scheme: str, floor_db: float | None = None) -> Result:
        before_s, result = clocks_s(), rival(schemes, scheme, floor_db)
        av1_s.append((clocks_s() - before_s) * (RIVALS[scheme].codec == "av1"))
        return result

    with tempfile.TemporaryDirectory() as folder, patch.object(Schemes, "rival", timed):
        os.environ["LAYERCAST_CACHE"] = str(Path(folder, "cache"))
        request = ComparisonRequest(
            scenario_of(video, "lte", seconds=5), (), True, Path(folder, "out"), False
        )
        started_s = clocks_s()
        answer = compare_once(request, Quiet(), lambda _: table_s.append(clocks_s() - started_s))
        all_s = clocks_s() - started_s
    print(*(f"{row['scheme']} {row['mean_psnr_db']:.2f} dB" for row in answer.rows[:5]), sep=", ")
    for clock, table, whole, av1 in zip(("wall", "CPU"), table_s[0], all_s, sum(av1_s), strict=True):
        print(
            f"{clock}: the table after {table:.0f} s, the report after {whole:.0f} s, "
            f"which is {whole / (whole - av1):.2f} times the time without AV1"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
