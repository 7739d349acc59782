"""A role that `layercast run` started ends with it, however that ends."""

import os
import threading

SUPERVISED_AS = "LAYERCAST_SUPERVISED_AS"  # holds the name that the launcher knows this process by


def end_with_launcher() -> None:
    """The launcher holds our standard input open and never writes; the system closes it when that dies."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
