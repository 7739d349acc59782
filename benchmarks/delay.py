"""PSNR against the measured delay of a live source, with closed groups and with rare key frames."""

import argparse
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.films import piped, write_cell, write_film
from benchmarks.measuring import measure_run
from testbed.report.figures import BLUE, VERMILION, paper_style, svg_of

_GROUP_FRAMES, _KEY_FRAMES = (5, 10, 25), 100
_CODECS = {"vp9": ("Layers", BLUE, "o"), "vp9-simulcast": ("Simulcast", VERMILION, "s")}


def measure(film: Path, codec: str, group_frames: int, key_frames: int) -> tuple[float, float]:
    cell = write_cell(
        film.with_name("cell.toml"), codec=codec, group_frames=group_frames, key_frames=key_frames
    )
    with piped(film) as pipe:
        summary = measure_run("-", "--scenario", cell, "--headless", stdin=pipe).summary
    names = ("source_delay_s", "mean_psnr_db", "worst_psnr_db", "lost_source_frames", "deadline_misses")
    print(codec, group_frames, key_frames, *(f"{name} {summary[name]}" for name in names), flush=True)
    return summary["source_delay_s"], summary["mean_psnr_db"]


def main(film: Path, plot: Path | None) -> None:
    with paper_style():
        axes = Figure(figsize=(5.6, 3.4), layout="constrained").subplots()
        for codec, (name, colour, marker) in _CODECS.items():
            for key_frames, words, line in (
                (_KEY_FRAMES, "a key frame every 4 s", "-"),
                (0, "closed groups", "--"),
            ):
                points = [measure(film, codec, frames, key_frames or frames) for frames in _GROUP_FRAMES]
                label, fill = f"{name}, {words}", colour if key_frames else "white"
                axes.plot(*zip(*points, strict=True), marker + line, color=colour, mfc=fill, label=label)
        axes.set(xlabel="Delay from the source to the screen (s)", ylabel="Mean PSNR (dB)", xlim=(0, None))
        axes.grid()
        axes.legend()
        if plot:
            plot.write_bytes(svg_of(axes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--plot", type=Path, help="an .svg file for the curves")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(write_film(Path(folder, "film.mp4"), args.seconds), args.plot)
