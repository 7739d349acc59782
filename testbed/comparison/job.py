"""One point of a sweep, with every file that it reads named by its content."""

import hashlib
from collections.abc import Callable
from modulefinder import ModuleFinder
from pathlib import Path

import av
import msgspec
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.files.cache import cache_key
from layercast.scenario.rules import is_table
from layercast.scenario.types import Scenario, Video
from layercast.version import VERSION
from streamer.encoding.job import encoder_identity
from streamer.encoding.stream import StreamReader, gains_path, is_stream
from streamer.source.reading.images import find_images
from streamer.source.samples import SAMPLE_PREFIX, sample_path
from testbed.comparison.result import Result


class Job(msgspec.Struct, frozen=True):
    scenario: Scenario  # its paths are absolute
    policies: tuple[str, ...]
    digests: dict[str, str]  # by path
    build: str

    def key(self) -> str:
        """The same wherever the files are, and different if anything else is."""
        placeless = self.moved(lambda path: f"{self.digests.get(path, '')}/{Path(path).name}")
        return cache_key(msgspec.json.encode(placeless, order="sorted"))

    def moved(self, place: Callable[[str], str]) -> "Job":
        def policy(spec: str) -> str:
            file, _, function = spec.rpartition(":")
            return f"{place(file)}:{function}" if file else spec

        was = self.scenario
        scenario = replace(
            was,
            cell=replace(was.cell, profile=place(was.cell.profile))
            if is_table(was.cell.profile)
            else was.cell,
            video=_with_paths(was.video, place),
            scheduler=replace(was.scheduler, policy=policy(was.scheduler.policy)),
            users=tuple(replace(group, trace=group.trace and place(group.trace)) for group in was.users),
            events=tuple(
                replace(event, policy=event.policy and policy(event.policy)) for event in was.events
            ),
        )
        digests = {place(path): digest for path, digest in self.digests.items()}
        return Job(scenario, tuple(map(policy, self.policies)), digests, self.build)


class Reply(msgspec.Struct, frozen=True):
    results: list[Result] = []
    error: str | None = None


def this_build() -> str:
    """Results of two builds are never mixed, as their encoders or their choices of layers may differ."""
    return f"layercast {VERSION} with PyAV {av.__version__} ({encoder_identity()[:6]})"


def job_for(scenario: Scenario, policies: tuple[str, ...], digest: Callable[[str], str]) -> Job:
    """A sample becomes a file like any other, so that a worker needs no samples of its own."""
    video = _with_paths(scenario.video, _file_of)
    job, source = Job(replace(scenario, video=video), policies, {}, this_build()), video.source
    paths: list[str] = []

    def note(path: str) -> str:
        paths.append(path)
        return path

    job.moved(note)
    if source is not None and is_stream(source):
        original = None if video.reference else StreamReader(source).info.source
        paths.append(str(gains_path(source)))
        paths += [original] if original and not original.startswith(SAMPLE_PREFIX) else []
    for file in filter(None, (spec.rpartition(":")[0] for spec in policies)):
        paths += _modules_beside(file)
    return replace(job, digests={file: digest(file) for path in paths for file in _files_at(path)})


def _with_paths(video: Video, place: Callable[[str], str]) -> Video:
    source, reference = (name and place(name) for name in (video.source, video.reference))
    return replace(video, source=source, reference=reference)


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
    """Those that a policy's file imports from its own folder."""
    finder = ModuleFinder([str(Path(file).parent)])
    finder.run_script(file)
    return [path for module in finder.modules.values() if (path := getattr(module, "__file__", None))]
