"""layercast extract"""

import argparse
from pathlib import Path

from layercast.errors import InputError, suggest
from sources.encoding.stream import gains_path, is_stream
from testbed.extraction.layers import extract_layers
from testbed.extraction.user_video import extract_user
from testbed.record.folder import video_folder
from testbed.record.terminal import Terminal
from testbed.record.video_files import STREAM
from testbed.report.recording import Recording


def main(args: argparse.Namespace) -> None:
    if (args.layers is None) == (args.user is None):
        raise InputError("give either --layers N, for a stream, or --user N, for a run's folder")
    given = _folder_of_video(args.input, args.video, args.user)
    if args.user is None:
        _layers(given / STREAM if given.is_dir() else given, args)
        return
    _check_out(args, ".mkv")
    with Terminal() as terminal:
        frames = extract_user(given, args.user, args.out, terminal.progress)
    print(f"Wrote {args.out}: the {frames} frames on user {args.user}'s screen")


def _folder_of_video(run: Path, name: str | None, user: int | None) -> Path:
    """Of a run with several videos: the one that is named, or the only one that the user watched."""
    parts = (
        {part.summary.video or "": part for part in Recording(run).parts}
        if video_folder(run, 0).is_dir()
        else {}
    )
    if not parts:
        if name is not None:
            raise InputError(f"--video chooses among the videos of a run, and {run} has only one")
        return run
    if name is None:
        watched = [
            own
            for own, part in parts.items()
            if user is None or any(u.id == user and u.frames for u in part.summary.users)
        ]
        if len(watched) > 1:
            who = f"{run} has" if user is None else f"user {user} watched"
            raise InputError(f"{who} several videos, so choose one with --video: {', '.join(watched)}")
        name = next(iter(watched or parts))
    if name not in parts:
        raise InputError(f"{run} has no video '{name}'; {suggest(name, parts)}")
    return parts[name].folder


def _layers(stream: Path, args: argparse.Namespace) -> None:
    _check_out(args, ".ivf", ".webm")
    if args.out.exists() and stream.exists() and args.out.samefile(stream):
        raise InputError(f"{args.out} is the stream itself: choose another --out")
    if is_stream(args.out):
        raise InputError(
            f"{gains_path(args.out)} describes another stream of that name: choose another --out"
        )
    made = extract_layers(stream, args.layers, args.out)
    sizes = ", ".join(f"{width}×{height}" for width, height in sorted(made.sizes))
    print(f"Wrote {args.out}: {made.frames} frames of {sizes}")
    if min(made.depths) < args.layers:
        print(f"Some groups have fewer than {args.layers} layers, and give all that they have.")


def _check_out(args: argparse.Namespace, *suffixes: str) -> None:
    if args.out.suffix.lower() not in suffixes or args.out.is_dir():
        raise InputError(f"--out must name a file that ends in {' or '.join(suffixes)}, not {args.out}")
    if args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out} exists already: choose another --out, or add --overwrite")
