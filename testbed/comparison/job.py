"""One point of a sweep, with every file that it reads named by its content."""

import hashlib
from collections.abc import Callable, Sequence
from modulefinder import ModuleFinder
from pathlib import Path

import av
import msgspec
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.files.cache import cache_key
from layercast.scenario.types import Scenario
from layercast.version import VERSION
from sources.encoding.job import encoder_identity
from sources.encoding.stream import StreamReader, gains_path, is_stream
from sources.video.reading.images import find_images
from sources.video.samples import SAMPLE_PREFIX, sample_path
from testbed.scenarios.file import map_paths, with_policy_file


class PointJob(msgspec.Struct, frozen=True):
    scenario: Scenario  # its paths are absolute
    schemes: tuple[str, ...]  # a user's policy with its file
    digests: dict[str, str]  # by path
    build: str

    def key(self) -> str:
        """The same wherever the files are, and different if anything else is."""
        placeless = self.moved(lambda path: f"{self.digests.get(path, '')}/{Path(path).name}")
        return cache_key(msgspec.json.encode(placeless, order="sorted"))

    def moved(self, place: Callable[[str], str]) -> "PointJob":
        schemes = tuple(with_policy_file(spec, place) for spec in self.schemes)
        digests = {place(path): digest for path, digest in self.digests.items()}
        return replace(self, scenario=map_paths(self.scenario, place), schemes=schemes, digests=digests)


def this_build() -> str:
    """Results of two builds are never mixed, as their encoders or their choices of layers may differ."""
    return f"layercast {VERSION} with PyAV {av.__version__} ({encoder_identity()[:6]})"


def job_for(scenario: Scenario, schemes: Sequence[str], digest: Callable[[str], str]) -> PointJob:
    """A sample becomes a file like any other, so that a worker needs no samples of its own."""
    videos = [
        replace(v, source=v.source and _file_of(v.source), reference=v.reference and _file_of(v.reference))
        for v in scenario.all_videos
    ]
    job = PointJob(scenario.with_videos(videos), tuple(schemes), {}, this_build())
    paths: list[str] = []

    def note(path: str) -> str:
        paths.append(path)
        return path

    job.moved(note)
    for video in videos:
        if video.source is not None and is_stream(video.source):
            original = None if video.reference else StreamReader(video.source).info.source
            paths.append(str(gains_path(video.source)))
            paths += [original] if original and not original.startswith(SAMPLE_PREFIX) else []
    for file in filter(
        None, (spec.rpartition(":")[0] for spec in (*schemes, *(v.rule or "" for v in videos)))
    ):
        paths += _modules_beside(file)
    return replace(job, digests={file: digest(file) for path in paths for file in _files_at(path)})


def _file_of(name: str) -> str:
    return str((sample_path(name) if name.startswith(SAMPLE_PREFIX) else Path(name)).resolve())


def _files_at(path: str) -> list[str]:
    images = find_images(Path(path), path)
    return [path] if images is None else list(map(str, images.files))


def digest_of(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _modules_beside(file: str) -> list[str]:
    """Those that a user's file imports from its own folder."""
    finder = ModuleFinder([str(Path(file).parent)])
    finder.run_script(file)
    return [path for module in finder.modules.values() if (path := getattr(module, "__file__", None))]
