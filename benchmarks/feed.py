"""A live source with --low-delay, which FFmpeg plays into a pipe: python -m benchmarks.feed [SECONDS]"""

import sys
import tempfile
from pathlib import Path

from benchmarks.films import piped, write_cell, write_film
from benchmarks.measuring import measure_run


def main(folder: Path, seconds: float) -> None:
    for sample in ("bunny", "bikes"):
        film = write_film(folder / "film.mp4", seconds, sample=sample)
        cell = write_cell(folder / "cell.toml", layers="adaptive", effort="fast")  # a live source's defaults
        with piped(film) as pipe:
            run = measure_run("-", "--scenario", cell, "--low-delay", "--headless", stdin=pipe)
        summary, usual = run.summary, measure_run(film, "--scenario", cell, "--simulate").summary
        print(
            f"{sample}: source_delay_s {summary['source_delay_s']}, "
            f"longest {summary['longest_source_delay_s']}; "
            f"of {summary['frames']} frames {summary['lost_source_frames']} lost and "
            f"{summary['repeated_source_frames']} repeated; {summary['frozen_share']:.2%} frozen; "
            f"mean {summary['mean_psnr_db']:.2f} dB against the default's {usual['mean_psnr_db']:.2f}; "
            f"{run.cpu_s / run.wall_s:.2f} cores; {run.health()}",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), float(sys.argv[1]) if len(sys.argv) > 1 else 300)
