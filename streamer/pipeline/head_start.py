"""Where this computer encodes slower than a file plays, encodes into the cache ahead of the pipeline.

An imported stream is not encoded but measured, and its scores are remembered likewise.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from layercast.codec.layers import LayerSpec
from layercast.progress import Progress
from streamer.encoding.job import Job, Settings
from streamer.encoding.pool import EncoderPool
from streamer.pipeline.playback import Playback

# What a run needs beside its encoders: a part for the roles, and parts that grow with pixels and with users.
_RUN_CORES, _CORES_FOR_360P, _CORES_A_USER = 0.2, 0.35, 1.2 / 100_000
_PIXELS_A_SECOND_360P = 640 * 360 * 25
_CAUTION = 0.7  # later scenes may be harder than the first


def encoding_speed(playback: Playback, cpu_s: float, frames: int, cores: int, users: int) -> float:
    """Seconds of video encoded in a second while the run goes, if that many frames took that long."""
    pixels_a_second = playback.source.width * playback.source.height * float(playback.fps)
    decoding_cores = _CORES_FOR_360P * pixels_a_second / _PIXELS_A_SECOND_360P
    spare_cores = cores - _RUN_CORES - decoding_cores - _CORES_A_USER * users
    if playback.imported:  # which one thread measures
        spare_cores = min(1.0, spare_cores)
    return max(0.0, spare_cores) * float(frames / playback.fps) / cpu_s if cpu_s else math.inf


def groups_needed(groups: int, speed: float) -> int:
    """How many must be ready at the start, so that the encoders reach the last before the air does."""
    return 0 if speed >= 1 else math.ceil(groups * (1 - _CAUTION * speed))


class HeadStart:
    """It goes through each different group once, and goes on beside the run."""

    def __init__(
        self, playback: Playback, layers: tuple[LayerSpec, ...], settings: Settings, pool: EncoderPool
    ) -> None:
        self._playback, self._layers, self._settings, self._pool = playback, layers, settings, pool
        self._done = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._encode, daemon=True)

    def __enter__(self) -> "HeadStart":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()

    def wait_for(self, groups: int, progress: Progress) -> None:
        while self._thread.is_alive() and self._done < groups:
            progress(
                f"{'measuring' if self._playback.imported else 'encoding'} a head start", self._done, groups
            )
            self._thread.join(0.1)

    def _encode(self) -> None:
        try:
            jobs = self._jobs()  # making one has measured an imported group
            for _ in jobs if self._playback.imported else self._pool.each(jobs):
                self._done += 1
        except Exception:  # the pipeline meets the same fault at the same group, and reports it
            return

    def _jobs(self) -> Iterator[Job]:
        playback, seen = self._playback, set()
        with closing(playback.cuts()) as cuts:
            for cut in cuts:
                place = (cut.span.first % (cut.loop_frames or cut.span.end), cut.span.frames)
                if self._closing.is_set() or place in seen:
                    break
                seen.add(place)
                yield Job(cut.pictures, self._layers, self._settings)
        if not self._closing.is_set() and not playback.imported:
            for first, frames in set(playback.expected_timeline().distinct()) - seen:  # a looping run's last
                with closing(playback.clip.looped()) as pictures:
                    yield Job(list(islice(pictures, first, first + frames)), self._layers, self._settings)
