"""SSIM and VMAF of a run of pictures, by the FFmpeg filters in PyAV's wheel."""

import csv
import gc
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
from av.filter import Graph, filters_available

from layercast.codec.picture import Picture, to_frame
from layercast.errors import InputError

_FILTERS = {"ssim": "ssim", "vmaf": "libvmaf"}
_MIN_VMAF_SIDE = 34  # its coarsest scale is a sixteenth, and libvmaf reads outside a smaller picture


def check_meter(metric: str, width: int, height: int) -> None:
    if _FILTERS[metric] not in filters_available:
        raise InputError(f"--metrics {metric}: this build of PyAV has no {_FILTERS[metric]} filter")
    if metric == "vmaf" and min(width, height) < _MIN_VMAF_SIDE:
        raise InputError(f"--metrics vmaf needs {_MIN_VMAF_SIDE} pixels a side, not {width}×{height}")


class Meter:
    """Feed it pictures with their sources, `finish` it, and then read one score for each."""

    def __init__(self, metric: str, width: int, height: int, log: Path) -> None:
        self._log = log if metric == "vmaf" else None
        self._scores: list[float] = []
        self._fed = 0
        graph = Graph()
        graph.threads = 1
        options = {"log_fmt": "csv", "log_path": str(log)} if self._log else {}
        meter, sink = graph.add(_FILTERS[metric], **options), graph.add("buffersink")
        inputs = [
            graph.add_buffer(width=width, height=height, format="yuv420p", time_base=Fraction(1))
            for _ in range(2)
        ]
        for place, buffer in enumerate(inputs):
            buffer.link_to(meter, 0, place)
        meter.link_to(sink)
        graph.configure()
        self._graph, self._inputs, self._sink = graph, inputs, sink

    def feed(self, picture: Picture, source: Picture) -> None:
        for buffer, frame in zip(self._inputs, (to_frame(picture), to_frame(source)), strict=True):
            frame.pts, frame.time_base = self._fed, Fraction(1)
            buffer.push(frame)
        self._fed += 1
        self._drain()

    def finish(self) -> None:
        for place in range(2):
            self._inputs[place].push(None)
        self._drain()
        del self._graph, self._inputs, self._sink

    def scores(self) -> list[float]:
        if self._log is None:
            return self._scores
        if not self._log.exists():
            gc.collect()  # libvmaf writes its log when the graph is freed, and PyAV's graph holds cycles
        with self._log.open(newline="") as file:
            return [float(row["vmaf"]) for row in csv.DictReader(file)]

    def _drain(self) -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                frame = cast(av.VideoFrame, self._sink.pull())
                if self._log is None:
                    self._scores.append(float(frame.metadata["lavfi.ssim.Y"]))
