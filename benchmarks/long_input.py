"""Memory for ten minutes of 1080p against one: python -m benchmarks.long_input (needs 6 GB of disk)"""

import os
import tempfile
from pathlib import Path

import av

from benchmarks.measuring import measure_run
from layercast.codec.picture import to_frame
from streamer.source.clip import open_clip

FPS = 25
LOOP_FRAMES = 5 * FPS


def write_film(path: Path, minutes: int) -> None:
    """Five seconds of the sample, enlarged and encoded once, then written again and again."""
    clip = open_clip("sample:bunny", height=360)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=FPS, options={"preset": "ultrafast", "crf": "30"})
        stream.width, stream.height = 1920, 1080
        frames = (to_frame(clip.picture(number)).reformat(1920, 1080) for number in range(LOOP_FRAMES))
        packets = [packet for frame in frames for packet in stream.encode(frame)] + stream.encode()
        for number in range(minutes * 60 * FPS):
            original = packets[number % LOOP_FRAMES]
            packet = av.Packet(bytes(original))
            packet.stream, packet.time_base, packet.is_keyframe = (
                stream,
                original.time_base,
                original.is_keyframe,
            )
            packet.pts = packet.dts = number
            container.mux(packet)


def peak_mb(minutes: int) -> float:
    """From an empty cache: reading, choosing the layers, encoding, the run and its report."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LAYERCAST_CACHE"] = folder
        write_film(film := Path(folder) / "film.mp4", minutes)
        run = measure_run(film, "--simulate")
    print(f"{run.video_s:.0f} s of 1080p: at most {max(run.memory_mb):.0f} MB, in {run.wall_s:.0f} s")
    return max(run.memory_mb)


if __name__ == "__main__":
    short_mb = peak_mb(1)
    print(f"ten minutes take {peak_mb(10) / short_mb:.2f}× the memory of one")
