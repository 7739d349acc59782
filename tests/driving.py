"""Drives the `layercast` command as a user does, and reads what it wrote."""

import csv
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import av
import psutil
import tomli_w

from testbed.cli import main

COMMAND = [sys.executable, "-P", "-m", "testbed"]
PATIENCE_S = 120  # only a hang takes this long

# For the `film` fixture: every user gets the base layer, and only the better ones get the top.
SMALL = {
    "cell": {"profile": "wimax", "airtime": 0.02, "packet_bytes": 200},
    "video": {"layers": [{"kbps": 14, "scale": 0.5}, {"kbps": 70}]},
    "users": [{"mcs": 1}, {"mcs": 2}, {"mcs": 4, "count": 4}],
}
GROUP = 10  # frames of that film


class Disturbed(UserWarning):
    pass


def scenario(folder, name="cell.toml", **changes):
    """SMALL as a file. Tables are merged, and all else is replaced."""
    merged = {
        key: {**SMALL.get(key, {}), **new} if isinstance(new, dict) else new for key, new in changes.items()
    }
    path = Path(folder) / name
    path.write_text(tomli_w.dumps({**SMALL, **merged}), encoding="utf-8")
    return path


def several(folder, first, second, **changes):
    """Likewise, with two videos whose groups differ."""
    videos = [{"name": "a", "source": str(first)}, {"name": "b", "source": str(second), "group_frames": 7}]
    return scenario(folder, **{"cell": {"airtime": 0.04}, "videos": videos} | changes)


def layercast(*arguments, code=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE_S, **options
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def ffmpeg_psnr_db(seen_path, reference_path):
    with av.open(seen_path) as seen, av.open(reference_path) as reference:
        graph = av.filter.Graph()
        sources = [graph.add_buffer(template=each.streams.video[0]) for each in (seen, reference)]
        psnr, sink = graph.add("psnr"), graph.add("buffersink")
        for pad, source in enumerate(sources):
            source.link_to(psnr, 0, pad)
        psnr.link_to(sink)
        graph.configure()
        for frames in zip(seen.decode(video=0), reference.decode(video=0), strict=True):
            for source, frame in zip(sources, frames, strict=True):
                source.push(frame)
            yield float(sink.pull().metadata["lavfi.psnr.psnr.y"])


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, what="a condition"):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Started:
    """A command in the background. Leaving the block ends it and all that it started."""

    def __init__(self, *arguments, command=None, env=None, **options):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = psutil.Popen(
            [*map(str, command or COMMAND), *map(str, arguments)],
            stderr=self._log,
            env={**os.environ, **(env or {})},
            **{"stdout": self._log, **options},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in [*self.children(), self.process]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        print(self.output)  # pytest shows it if the test fails
        self._log.close()

    @property
    def output(self):
        return Path(self._log.name).read_text(encoding="utf-8", errors="replace")

    def children(self):
        try:
            return self.process.children(recursive=True)
        except psutil.NoSuchProcess:
            return []

    def roles(self, role):
        name = "sources" if role == "source" else role
        return [child for child in self.children() if not is_gone(child) and name in child.cmdline()[:5]]

    def wait_for(self, text):
        until(lambda: text in self.output or is_gone(self.process), repr(text))
        assert text in self.output

    def reach(self, results, frames):
        """Waits until that many frames are on record, and says how many are."""
        until(lambda: results.recorded >= frames or is_gone(self.process), f"frame {frames}")
        assert results.recorded >= frames
        return results.recorded

    def finish(self):
        code = self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.output
        return code


class Results:
    def __init__(self, path):
        self.path = Path(path)

    @property
    def summary(self):
        return json.loads((self.path / "summary.json").read_bytes())

    @property
    def recorded(self):
        return self.summary["frames"] if (self.path / "summary.json").exists() else 0

    @property
    def undisturbed(self):
        """The computer kept up."""
        return not self.summary["warnings"]

    def rows(self, name):
        with (self.path / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def by_user(self, column, kind=int):
        """One column of frames.csv, as a list for each user."""
        values = defaultdict(list)
        for row in self.rows("frames.csv"):
            values[int(row["user"])].append(kind(row[column]))
        return dict(values)

    def tables(self):
        return [(self.path / name).read_text(encoding="utf-8") for name in ("frames.csv", "slots.csv")]


def command(*arguments):
    """Its exit code. In this process, which saves loading it again. A live run's roles have their own."""
    return main(list(map(str, arguments)))


def run(out, *arguments):
    assert command("run", *arguments, "--out", out, "--overwrite") == 0
    return Results(out)


def undisturbed(attempt, tries=3):
    """A live run that a busy computer let be. Nothing else earns another try, and each is reported."""
    results = attempt()
    if said := [text for text in results.summary["warnings"] if "change no number" not in text]:
        assert tries > 1 and all("too slow" in text or "in time" in text for text in said), said
        warnings.warn(f"a live run is tried again, as it said: {said}", Disturbed, stacklevel=2)
        return undisturbed(attempt, tries - 1)
    return results


def undisturbed_run(out, *arguments):
    return undisturbed(lambda: run(out, *arguments, "--headless"))
