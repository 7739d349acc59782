"""A role that `layercast run` started ends with it, however that ends."""

import os
import threading

from layercast.files.stdin import take_stdin

SUPERVISED_AS = "LAYERCAST_SUPERVISED_AS"  # holds the name that the launcher knows this process by


def end_with_launcher() -> None:
    """The launcher holds our standard input open and never writes; the system closes it when that dies."""
    pipe = take_stdin()

    def watch() -> None:
        os.read(pipe.fileno(), 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
