"""Films of any length and size, made from the sample, and a cell to send them in."""

import subprocess
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

import av
import tomli_w

from layercast.codec.picture import to_frame
from sources.video.clip import open_clip

FPS = 25
_LOOP_FRAMES = {"bunny": 131, "bikes": 250}
LAYERS = [{"kbps": 40, "scale": 0.25}, {"kbps": 400}]


def write_film(
    path: Path, seconds: float, height: int = 360, *, fresh_s: float = 0, sample: str = "bunny"
) -> Path:
    """The sample, again and again. For `fresh_s` each loop has a mark, so that the cache finds nothing."""
    width = height * 16 // 9
    pictures = islice(open_clip(f"sample:{sample}", height=720).pictures(), _LOOP_FRAMES[sample])
    loop = [to_frame(picture).reformat(width, height).to_ndarray() for picture in pictures]
    with av.open(str(path), "w") as container:
        options = {"preset": "ultrafast", "tune": "zerolatency", "crf": "20", "g": str(FPS)}
        stream = container.add_stream("libx264", rate=FPS, options=options)
        stream.width, stream.height = width, height
        packets = []
        for number in range(max(len(loop), round(fresh_s * FPS))):
            loops, place = divmod(number, len(loop))
            loop[place][:16, :16], loop[place][:16, 16:32] = 16 * (loops % 16), 16 * (loops // 16 % 16)
            packets += stream.encode(to_frame(loop[place]))
        packets += stream.encode()
        for number in range(round(seconds * FPS)):
            original = packets[number % len(packets)]
            packet = av.Packet(bytes(original))
            packet.stream, packet.time_base = stream, original.time_base
            packet.is_keyframe = original.is_keyframe
            packet.pts = packet.dts = number
            container.mux(packet)
    return path


def write_cell(path: Path, **video: object) -> Path:
    """The built-in `lte`, with those keys under [video]."""
    built_in = Path(__file__).parent.parent / "testbed/scenarios/builtin/lte.toml"
    path.write_text(tomli_w.dumps({**tomllib.loads(built_in.read_text("utf-8")), "video": video}), "utf-8")
    return path


@contextmanager
def piped(film: Path) -> Iterator[IO[bytes]]:
    """FFmpeg plays the film into a pipe, at its own speed."""
    command = ["ffmpeg", "-v", "quiet", "-re", "-i", str(film), "-c", "copy", "-f", "mpegts", "-"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as sender:
        assert sender.stdout is not None
        try:
            yield sender.stdout
        finally:
            sender.kill()
