"""`testbed.run`: what `layercast run` does, for tests and notebooks."""

from pathlib import Path
from tempfile import TemporaryDirectory

from layercast.errors import InputError
from scheduler.policy import Policy, function_spec
from testbed.commands.options import AnyPath, AnyScenario, AnyVideos, as_list, scenario_of
from testbed.live.launch import LiveOptions
from testbed.record.terminal import Quiet
from testbed.running.play import RunOptions, play
from testbed.running.result import RunResult
from testbed.scenarios.file import with_value


def run(
    video: AnyVideos = None,
    *,
    scenario: AnyScenario = "paper",
    seconds: float | None = None,
    seed: int | None = None,
    policy: str | Policy | None = None,
    live: bool = False,
    out: AnyPath | None = None,
    overwrite: bool = False,
    all_frames: bool = False,
) -> RunResult:
    """Streams a video or a list of them: simulated, or with `live` in real time and without a dashboard.

    `scenario` is a built-in's name, a file, or a dict with a file's keys. `policy` is a built-in's name,
    "FILE.py:FUNCTION", or in a simulation a function. Files are kept only if `out` names a folder.
    Bad input raises layercast.InputError.
    """
    if live and callable(policy):
        raise InputError(
            'a live scheduler is a process of its own, so give it the policy as "FILE.py:FUNCTION"'
        )
    settled = scenario_of(video, scenario, seconds=seconds, seed=seed)
    if policy is not None:
        spec = function_spec(policy) if callable(policy) else policy
        settled = with_value(settled, "scheduler.policy", spec)
    terminal = Quiet()
    with TemporaryDirectory(prefix="layercast-", ignore_cleanup_errors=True) as scratch:
        options = RunOptions(
            live=LiveOptions() if live else None,
            videos_named=len(as_list(video)),
            out=Path(scratch if out is None else out),
            overwrite=overwrite,
            all_frames=all_frames,
            report=out is not None,
            functions=[policy] if callable(policy) else [],
        )
        folder, summary = play(settled, options, terminal)
        if not summary.finished:
            raise KeyboardInterrupt
        return RunResult(folder, terminal.notes)
