"""The wait for the first scores, from an empty cache: python -m benchmarks.start"""

import tempfile
from pathlib import Path
from statistics import median

from benchmarks.films import LAYERS, write_cell, write_film
from benchmarks.measuring import Measured, empty_cache, measure_run

_TRIES = 3


def first_run(film: Path, cell: Path, seconds: float = 4) -> Measured:
    with empty_cache():
        return measure_run(film, "--scenario", cell, "--seconds", seconds, "--headless")


def main(folder: Path) -> None:
    given, auto = write_cell(folder / "given.toml", layers=LAYERS), write_cell(folder / "auto.toml")
    films = {seconds: write_film(folder / f"{seconds}.mp4", seconds) for seconds in (72, 7200)}
    waits_s = {
        seconds: median(first_run(film, given).first_scores_s for _ in range(_TRIES))
        for seconds, film in films.items()
    }
    for seconds, film in films.items():
        wait_s, run = waits_s[seconds], first_run(film, auto)
        chosen_s = next(at_s for at_s, line in run.lines if line.startswith("layers: "))
        print(
            f"{seconds} s of 360p: {wait_s:.1f} s with given layers, {wait_s / waits_s[72]:.2f}× the first; "
            f"auto chose after {chosen_s:.1f} s, and scored {run.first_scores_s - chosen_s:.1f} s later"
        )
    for height in (720, 1080):
        cell = write_cell(folder / "large.toml", layers=LAYERS, height=height)
        run = first_run(write_film(folder / "large.mp4", 10, height), cell, 10)
        print(f"10 s of {height}p: {run.first_scores_s:.1f} s; {run.health()}; {run.summary['warnings']}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
