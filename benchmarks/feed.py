"""The delay of a live source, which FFmpeg plays into a pipe: python -m benchmarks.feed [SECONDS]"""

import sys
import tempfile
from pathlib import Path

from benchmarks.films import FPS, piped, write_cell, write_film
from benchmarks.measuring import measure_run


def main(folder: Path, seconds: float) -> None:
    film = write_film(folder / "film.mp4", seconds)
    for frames in (25, 8):
        with piped(film) as pipe:
            cell = write_cell(folder / "cell.toml", group_frames=frames)
            run = measure_run("-", "--scenario", cell, "--headless", stdin=pipe)
        summary = run.summary
        print(
            f"groups of {frames}: source_delay_s {summary['source_delay_s']}, "
            f"{summary['source_delay_s'] * FPS / frames:.1f} groups; "
            f"longest {summary['longest_source_delay_s']}; "
            f"of {summary['frames']} frames {summary['lost_source_frames']} lost and "
            f"{summary['repeated_source_frames']} repeated; mean {summary['mean_psnr_db']:.2f} dB; "
            f"{run.cpu_s / run.wall_s:.2f} cores; {run.health()}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), float(sys.argv[1]) if len(sys.argv) > 1 else 60)
