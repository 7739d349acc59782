"""`testbed.compare` and `testbed.sweep`: what `layercast compare` does, for scripts and notebooks."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from layercast.errors import InputError
from testbed.commands.options import AnyPath, AnyScenario, AnyVideos, scenario_of
from testbed.comparison.once import ComparisonRequest, compare_once
from testbed.comparison.result import Row
from testbed.comparison.sweeping import run_sweep
from testbed.record.terminal import Quiet, Terminal


def compare(
    video: AnyVideos = None,
    *,
    reference: AnyPath | None = None,
    scenario: AnyScenario = "paper",
    seconds: float | None = None,
    seed: int | None = None,
    policies: Iterable[str] = (),
    schemes: Iterable[str] | None = None,
    jobs: int | None = None,
    out: AnyPath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> list[Row]:
    """The rows of compare.csv, as dicts. Files are written only if `out` names a folder.

    With `reference`, its source, `video` is an SVC stream to send as it is.
    `policies` adds your own, each as "FILE.py:FUNCTION". `schemes` runs only those that it names, which may
    be "broadcast", "unicast" and your own. So many `jobs` run at once. Bad input raises layercast.InputError.
    """
    request = _request(video, reference, scenario, seconds, seed, policies, schemes, jobs, out, overwrite)
    with Quiet() if quiet else Terminal() as terminal:
        return compare_once(request, terminal).rows


def sweep(
    video: AnyVideos = None,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    seeds: int = 1,
    cluster: str | None = None,
    reference: AnyPath | None = None,
    scenario: AnyScenario = "paper",
    seconds: float | None = None,
    seed: int | None = None,
    policies: Iterable[str] = (),
    schemes: Iterable[str] | None = None,
    jobs: int | None = None,
    out: AnyPath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> list[Row]:
    """The rows of sweep.csv, as dicts: `compare` at every combination of values, with each seed.

    `vary` gives each scenario key its values, as in {"cell.airtime": [0.05, 0.1]}. `cluster` is a Dask
    scheduler's address. A failed point is one row, with its "error". With `out`, a stopped sweep resumes.
    """
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must be a dict such as {"cell.airtime": [0.05, 0.1]}')
    values = {key: _texts(key, given) for key, given in (vary or {}).items()}
    request = _request(video, reference, scenario, seconds, seed, policies, schemes, jobs, out, overwrite)
    with Quiet() if quiet else Terminal() as terminal:
        return run_sweep(request, values, _whole("seeds", seeds), cluster, terminal).rows


def _request(
    video: AnyVideos,
    reference: AnyPath | None,
    scenario: AnyScenario,
    seconds: float | None,
    seed: int | None,
    policies: Iterable[str],
    schemes: Iterable[str] | None,
    jobs: int | None,
    out: AnyPath | None,
    overwrite: bool,
) -> ComparisonRequest:
    specs: list[Any] = [policies] if isinstance(policies, str) or callable(policies) else list(policies)
    if not all(isinstance(spec, str) for spec in specs):
        raise InputError('policies run in processes of their own, so name each as "FILE.py:FUNCTION"')
    if schemes is not None:
        schemes = schemes.split(",") if isinstance(schemes, str) else list(map(str, schemes))
    settled = scenario_of(video, scenario, reference, seconds=seconds, seed=seed)
    return ComparisonRequest(
        settled,
        specs,
        out is not None,
        None if out is None else Path(out),
        overwrite,
        schemes,
        None if jobs is None else _whole("jobs", jobs),
    )


def _whole(name: str, number: object) -> int:
    if not isinstance(number, int | np.integer) or number < 1:
        raise InputError(f"{name} must be a whole number from 1, not {number!r}")
    return int(number)


def _texts(key: str, values: Iterable[object]) -> list[str]:
    """As they would be typed after --vary, so that the rows are the command's."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary needs a list of values for {key}, not {values!r}")
    plain = msgspec.to_builtins(list(values), enc_hook=_plain)
    return [value if isinstance(value, str) else _as_toml(value) for value in plain]


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={_as_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_as_toml, value)) + "]"
    return msgspec.json.encode(value).decode()


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, str | int | float | None):
        return value
    raise InputError(f"a scenario cannot hold {value!r}")
