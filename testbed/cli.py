"""The `layercast` command: runs one module of testbed.commands, and turns a fault into one message."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from layercast.errors import InputError, RunError
from layercast.loading import loading
from layercast.scenario.sources import without_secrets
from testbed.commands.arguments import parse_arguments


def main(argv: Sequence[str] | None = None) -> int:
    # Our arrays are small; a thread pool in each process would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python spends up to 0.4 s on tidying memory that it is about to give back
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error does
    try:
        args = parse_arguments(argv)
        with loading():
            command = import_module(f"testbed.commands.{args.module}")
        command.main(args)
    except (InputError, RunError) as error:
        print(without_secrets(f"layercast: {error}", argv or sys.argv[1:]), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `layercast solve big.jsonl | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
