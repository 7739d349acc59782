"""Memory and disk over a long live run: python -m benchmarks.long_input file|feed [MINUTES [HEIGHT]]"""

import sys
import tempfile
from pathlib import Path

from benchmarks.films import FPS, LAYERS, piped, write_cell, write_film
from benchmarks.measuring import empty_cache, measure_run, sizes_mb

_FILM_S = 7200


def main(folder: Path, kind: str, minutes: int = 20, height: int = 360) -> None:
    seconds = 60 * minutes
    film = write_film(folder / "film.mp4", _FILM_S, height, fresh_s=seconds * (kind == "file"))
    with empty_cache() as cache:
        cell = write_cell(folder / "cell.toml", layers=LAYERS if kind == "file" else "adaptive")
        options = ("--scenario", cell, "--seconds", seconds, "--headless")
        if kind == "file":
            run = measure_run(film, *options)
        else:
            with piped(film) as pipe:
                run = measure_run("-", *options, stdin=pipe)
        cache_mb = sum(sizes_mb(cache).values())
    folder_mb, raw_mb = sum(run.folder_mb.values()), 16 / 9 * height**2 * 1.5 * FPS * run.video_s / 1e6
    print(f"{run.video_s:.0f} s of a {kind}: {run.summary['lost_source_frames']} frames lost, {run.health()}")
    print(f"  warnings: {run.summary['warnings']}")
    print(f"  at most {max(run.memory_mb):.0f} MB; late in the run {run.memory_growth:.3f}× as much as early")
    print(
        f"  {cache_mb:.0f} MB in the cache and {folder_mb:.0f} MB in the run folder, "
        f"{(cache_mb + folder_mb) / raw_mb:.2%} of the raw video; the largest files:"
    )
    for name in sorted(run.folder_mb, key=run.folder_mb.__getitem__, reverse=True)[:4]:
        print(f"    {name}: {run.folder_mb[name]:.1f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] not in (["file"], ["feed"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1], *map(int, sys.argv[2:]))
