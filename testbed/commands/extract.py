"""layercast extract"""

import argparse
from pathlib import Path

from layercast.errors import InputError
from sources.encoding.stream import gains_path, is_stream
from testbed.extraction.layers import extract_layers
from testbed.extraction.user_video import extract_user
from testbed.record.folder import STREAM
from testbed.record.terminal import Terminal


def main(args: argparse.Namespace) -> None:
    if (args.layers is None) == (args.user is None):
        raise InputError("give either --layers N, for a stream, or --user N, for a run's folder")
    if args.user is None:
        _layers(args.input / STREAM if args.input.is_dir() else args.input, args)
        return
    _check_out(args, ".mkv")
    with Terminal() as terminal:
        frames = extract_user(args.input, args.user, args.out, terminal.progress)
    print(f"Wrote {args.out}: the {frames} frames on user {args.user}'s screen")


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
