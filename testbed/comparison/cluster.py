"""Runs points on a Dask cluster. Workers share no disk with us, so each point's files travel with it."""

import tempfile
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path, PurePosixPath
from typing import Any

import msgspec

from layercast.errors import InputError, RunError
from testbed.comparison.experiment import PointReply
from testbed.comparison.job import PointJob
from testbed.comparison.local import run_point

MAX_SHIPPED_BYTES = 2_000_000_000  # the scheduler and each worker hold them in memory
_PIECE_BYTES = 4_000_000
_CONNECT_TIMEOUT_S = 10
_RETRIES = 2


class Cluster:
    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--cluster needs layercast's 'cluster' extra: pip install distributed") from None
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"--cluster needs an address such as tcp://HOST:8786, not '{address}' ({error})"
            ) from None
        except (OSError, RuntimeError):
            raise RunError(f"no Dask scheduler answers at {address}") from None
        self._address = address
        if not self._client.nthreads():
            say(f"the cluster at {address} has no workers yet; the sweep will wait for them")

    def close(self) -> None:
        self._client.close()

    def run(self, jobs: Sequence[PointJob]) -> Generator[tuple[int, PointReply], None, None]:
        """Each job's place and reply, as they finish. Dask gives a dead worker's points to the others."""
        paths = {path for job in jobs for path in job.digests}
        if (size := sum(Path(path).stat().st_size for path in paths)) > MAX_SHIPPED_BYTES:
            raise InputError(
                f"a sweep can send {MAX_SHIPPED_BYTES / 1e9:g} GB of files to a cluster, and this one has "
                f"{size / 1e9:.1f} GB: cut the video to the part that is played"
            )
        pieces = {_portable(path): self._ship(path) for path in paths}
        places = {}
        for place, job in enumerate(job.moved(_portable) for job in jobs):
            files = {name: pieces[name] for name in job.digests}
            task = self._client.submit(_work, msgspec.json.encode(job), files, pure=False, retries=_RETRIES)
            places[task] = place
        for task in self._dask.as_completed(places, loop=self._client.loop):
            try:
                reply = msgspec.json.decode(task.result(), type=PointReply)
            except CancelledError:
                raise RunError(f"the cluster at {self._address} was lost, or cancelled the sweep") from None
            except Exception as error:  # whatever a worker raised, or its death
                hint = "; is layercast on the whole cluster?" * isinstance(error, ImportError | RuntimeError)
                reply = PointReply(
                    error=f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{hint}"
                )
            yield places[task], reply

    def _ship(self, path: str) -> list[Any]:
        """As tasks, which the scheduler can run again. Scattered data would die with its worker."""
        with Path(path).open("rb") as file:
            return [self._client.submit(bytes, piece) for piece in iter(lambda: file.read(_PIECE_BYTES), b"")]


def _portable(path: str) -> str:
    """The whole path is kept, so that a stream still finds its source, and a policy its modules."""
    return PurePosixPath(*Path(path).parts[1:]).as_posix()


def _work(encoded_job: bytes, files: dict[str, list[bytes]]) -> bytes:
    from distributed import get_worker

    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as folder:
        for name, pieces in files.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                file.writelines(pieces)
        job = msgspec.json.decode(encoded_job, type=PointJob).moved(lambda name: str(Path(folder, name)))
        return msgspec.json.encode(run_point(job))
