"""`layercast init`: write a commented scenario to start from."""

import argparse
from pathlib import Path

from layercast.errors import InputError, suggest
from testbed.scenarios.file import BUILT_IN, packaged_text


def main(args: argparse.Namespace) -> None:
    if args.scenario is not None and args.scenario not in BUILT_IN:
        raise InputError(
            f"there is no built-in scenario '{args.scenario}'; {suggest(args.scenario, BUILT_IN)}"
        )
    text, path = packaged_text(args.scenario or "starter"), Path(args.file)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists; name another file, or remove it first") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then give it to `layercast run --scenario`.")
