"""Every command's flags and help. It imports nothing slow, so that --help is quick."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from layercast.errors import InputError, suggest
from layercast.version import VERSION

# What each command does, and an example of it.
_COMMANDS = {
    "run": ("stream a video through the emulated cell", "run sample:bunny --scenario lte"),
    "compare": ("set layering against its rivals", "compare sample:bunny --scenario lte --seconds 5"),
    "report": (
        "rebuild the report of a run, a comparison or a sweep",
        "report runs/first --metrics ssim,vmaf",
    ),
    "init": ("write a commented scenario to start from", "init cell.toml"),
    "encode": ("write a video as layers or simulcast, with its gains", "encode film.mp4 --out film.ivf"),
    "extract": (
        "write a stream's lowest layers, or what a user saw, for ordinary players",
        "extract film.ivf --layers 2 --out two.webm",
    ),
    "inspect": ("say what a file is, and what a run would make of it", "inspect film.mp4"),
    "solve": ("solve scheduling problems from a file", "solve problem.json --policy greedy"),
    "paper": ("reproduce the results of Lee and Lee (2014)", "paper --out figures"),
    "keys": ("make the key that roles on several hosts share", "keys layercast.key"),
    "dashboard": ("the role that directs, records and shows a run", "dashboard film.mp4 --receivers 2"),
    "streamer": ("the role that sends the video", "streamer --testbed 127.0.0.1"),
    "scheduler": ("the role that plans each frame period", "scheduler --policy my_policy.py:choose"),
    "channel": ("the role that paces and broadcasts packets", "channel --testbed 127.0.0.1"),
    "receiver": ("the role that hosts users", "receiver --testbed lab-pc --key layercast.key"),
}
_PEERS = ("streamer", "scheduler", "channel", "receiver")
_MODULES = {"dashboard": "run", **dict.fromkeys(_PEERS, "role")}
_VIDEO_HELP = (
    "a file, an .ivf from 'encode', or sample:bunny, sample:bikes or sample:carphone; for a run also - "
    "(standard input), a named pipe, an rtsp, rtmp, udp or http(s) address, or camera:0"
)


class _Parser(argparse.ArgumentParser):
    reads_environment = False

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")

    def flag(self, name: str, metavar: str | None, help: str, **options: Any) -> None:
        """With no metavar it is a switch. A role also takes --some-flag from LAYERCAST_SOME_FLAG."""
        variable = "LAYERCAST_" + name.lstrip("-").replace("-", "_").upper()
        value = os.environ.get(variable) if self.reads_environment else None
        if metavar is None:
            self.add_argument(name, action="store_true", default=value in ("1", "true", "yes"), help=help)
            return
        if value:
            options["default"] = (
                [value] if options.get("action") == "append" or options.get("nargs") == "*" else value
            )
        self.add_argument(name, metavar=metavar, help=help, **options)


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    listing = [
        f"  {name:<10} {does}\n{'':15}layercast {example}" for name, (does, example) in _COMMANDS.items()
    ]
    parser = _Parser(
        prog="layercast",
        usage="layercast COMMAND [options]",
        description="A real-time testbed for layered video multicast.\n\ncommands:\n" + "\n".join(listing),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"layercast {VERSION}")
    parser.add_argument("command", nargs="?", help=argparse.SUPPRESS)
    parser.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    chosen = parser.parse_args(argv)
    if chosen.command is None:
        parser.parse_args(["--help"])
    if chosen.command not in _COMMANDS:
        raise InputError(f"there is no command '{chosen.command}'; {suggest(chosen.command, _COMMANDS)}")
    return _command_parser(chosen.command).parse_intermixed_args(chosen.rest)


def _command_parser(command: str) -> _Parser:
    does, example = _COMMANDS[command]
    parser = _Parser(
        prog=f"layercast {command}",
        description=f"{does[0].upper()}{does[1:]}.",
        epilog=f"example:\n  layercast {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a later flag shares it
    )
    if command in _MODULES:
        parser.reads_environment = True
        parser.epilog = (
            f"{parser.epilog}\n\nVIDEO and each flag can also be set as LAYERCAST_VIDEO, LAYERCAST_KEY, …"
        )
    parser.set_defaults(command=command, module=_MODULES.get(command, command))
    _FLAGS.get(command, _peer)(parser)
    return parser


def _scenario(parser: _Parser) -> None:
    parser.flag(
        "video",
        "VIDEO",
        f"{_VIDEO_HELP}. Several share the cell (default: the scenario's, or a test picture)",
        nargs="*",
        default=[],
    )
    parser.flag(
        "--scenario",
        "NAME|FILE",
        "paper (default), lte, stadium, highway, rush-hour, campus, arena, or a file",
        default="paper",
    )
    parser.flag("--seconds", "S", "how much to play; a shorter video loops", type=float)
    parser.flag("--seed", "N", "for every random draw", type=int)
    parser.flag("--reference", "SOURCE", "send VIDEO, a VP9 or AV1 stream, as it is; score it against this")
    parser.flag("--low-delay", None, "groups of a fifth of a second, and a key frame every four seconds")
    _raw(parser)


def _raw(parser: _Parser) -> None:
    parser.flag("--raw-size", "WxH", "the picture size of a raw .yuv file")
    parser.flag("--raw-fps", "N", "the frame rate of raw video or numbered images", type=float)
    parser.flag("--raw-format", "NAME", "the pixel format of a raw .yuv file, such as yuv420p10le")


def _results(parser: _Parser) -> None:
    parser.flag("--out", "DIR", "where the results go (default: a new folder in runs/)", type=Path)
    parser.flag("--overwrite", None, "replace the results already there")


def _metrics(parser: _Parser) -> None:
    parser.flag("--metrics", "LIST", "more scores for the report: ssim, vmaf, or ssim,vmaf")


def _key(parser: _Parser) -> None:
    parser.flag("--key", "FILE", "from 'layercast keys'; needed off loopback", type=Path)


def _directing(parser: _Parser) -> None:
    _scenario(parser)
    parser.flag(
        "--policy",
        "NAME",
        "optimal, ilp, fixed-slot, greedy, conventional, opportunistic, proportional-fair, max-min, "
        "FILE.py:FUNC",
    )
    _results(parser)
    parser.flag("--save-video", None, "keep the source and what each user saw, as .y4m")
    parser.flag("--record", None, "keep a live source, losslessly, so that the run can be repeated")
    parser.flag("--all-frames", None, "keep every user in frames.csv, however many they are")
    _metrics(parser)
    parser.flag("--headless", None, "start no dashboard")
    parser.flag("--host", "HOST", "where the dashboard listens (default: loopback)", default="127.0.0.1")
    parser.flag("--port", "N", "the dashboard's port (default: a free one)", type=_whole(0, 65535), default=0)
    parser.flag("--scheduler", "HOST:PORT", "ask a scheduler of your own there, in place of ours")
    _key(parser)


def _run(parser: _Parser) -> None:
    _directing(parser)
    parser.flag("--simulate", None, "run in virtual time, in one process, without a dashboard")
    parser.flag(
        "--receivers", "N", "receiver processes to start (default: 2)", type=_whole(0, 200), default=2
    )
    parser.flag(
        "--remote-receivers", "N", "more to wait for, from other hosts", type=_whole(0, 200), default=0
    )
    parser.flag("--listen", "HOST:PORT", "where they reach this run (default: loopback, a free port)")
    parser.set_defaults(health_file=None)


def _dashboard(parser: _Parser) -> None:
    _directing(parser)
    parser.flag("--receivers", "N", "the fewest to start with (default: 1)", type=_whole(1, 200), default=1)
    parser.flag(
        "--listen", "HOST:PORT", "the testbed's address (default: 127.0.0.1:7400)", default="127.0.0.1"
    )
    _health(parser)
    parser.set_defaults(simulate=False, remote_receivers=0)


def _peer(parser: _Parser) -> None:
    command = parser.get_default("command")
    if command in ("streamer", "receiver"):
        parser.flag("video", "VIDEO", "ignored: the source sends what this role needs", nargs="?")
    if command == "scheduler":
        parser.flag("--policy", "FILE.py:FUNC", "load this policy too; may be repeated", action="append")
    parser.flag("--testbed", "HOST:PORT", "its address (default: 127.0.0.1:7400)", default="127.0.0.1")
    parser.flag(
        "--listen", "HOST:PORT", "ours (default: a free port on the interface that faces the testbed)"
    )
    _key(parser)
    _health(parser)


def _health(parser: _Parser) -> None:
    parser.flag("--health-file", "FILE", "touch this file for as long as all is well", type=Path)


def _compare(parser: _Parser) -> None:
    _scenario(parser)
    parser.flag("--policy", "FILE.py:FUNC", "compare this policy too; may be repeated", action="append")
    parser.flag("--schemes", "LIST", "run only these, as in optimal,unicast,my_policy.py:choose")
    parser.flag(
        "--jobs", "N", "run so many points, or schemes, at once (default: by the cores)", type=_whole(1, 1000)
    )
    parser.flag("--vary", "KEY=A,B,…", "sweep a scenario key; may be repeated", action="append")
    parser.flag("--seeds", "N", "repeat each point with this many seeds", type=_whole(1, 10_000))
    parser.flag("--cluster", "ADDRESS", "sweep on this Dask scheduler, not on the local cores")
    _results(parser)


def _report(parser: _Parser) -> None:
    parser.flag("folder", "DIR", "the folder of a run, a comparison or a sweep", type=Path)
    _metrics(parser)


def _init(parser: _Parser) -> None:
    parser.flag("file", "FILE", "default: scenario.toml", nargs="?", default="scenario.toml")
    parser.flag(
        "--scenario", "NAME", "copy this built-in: paper, lte, stadium, highway, rush-hour, campus or arena"
    )


def _encode(parser: _Parser) -> None:
    _scenario(parser)
    parser.flag("--out", "FILE.ivf", "the gains go beside it, in FILE.gains.jsonl", type=Path, required=True)
    parser.flag("--overwrite", None, "replace those files if they exist")


def _extract(parser: _Parser) -> None:
    parser.flag("input", "STREAM|RUN", "a VP9 or AV1 stream, or a run's folder", type=Path)
    parser.flag("--layers", "N", "write this many, from the base up", type=_whole(1, 5))
    parser.flag("--user", "N", "write what this user of the run saw", type=_whole(1, 10**9))
    parser.flag("--video", "NAME", "which of the run's videos, if it had several")
    parser.flag("--out", "FILE", ".ivf or .webm for layers, .mkv for a user", type=Path, required=True)
    parser.flag("--overwrite", None, "replace that file if it exists")


def _inspect(parser: _Parser) -> None:
    parser.flag("file", "FILE", "a video, a stream, or a log of radio quality, throughput or positions")
    parser.flag("--scenario", "NAME|FILE", "that of the run (default: paper, or a cell that fits the log)")
    parser.flag(
        "--set", "KEY=VALUE", "try a key of a log, as in time_unit=ms; may be repeated", action="append"
    )
    _raw(parser)


def _solve(parser: _Parser) -> None:
    parser.flag("file", "FILE", "one problem as .json, or one on each line as .jsonl")
    parser.flag("--policy", "NAME", "as for 'run' (default: optimal)", default="optimal")
    parser.flag("--deadline-ms", "MS", "then take the best plan so far, with its proven gap", type=float)
    parser.flag("--write-lp", "FILE", "write the ILP there too")


def _paper(parser: _Parser) -> None:
    parser.flag("--json", None, "print the figures as JSON")
    parser.flag("--out", "DIR", "where Figure 4 goes")


def _keys(parser: _Parser) -> None:
    parser.flag("file", "FILE", "default: layercast.key", nargs="?", type=Path, default="layercast.key")
    parser.flag("--keep", None, "if the file holds a key already, keep it and succeed")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}, not '{text}'")
        return int(text)

    return parse


_FLAGS: dict[str, Callable[[_Parser], None]] = {
    "run": _run,
    "compare": _compare,
    "report": _report,
    "init": _init,
    "encode": _encode,
    "extract": _extract,
    "inspect": _inspect,
    "solve": _solve,
    "paper": _paper,
    "keys": _keys,
    "dashboard": _dashboard,
}
