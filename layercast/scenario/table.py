from pathlib import Path

from layercast.errors import InputError
from layercast.scenario.profile import Profile


def read_table(path: Path) -> Profile:
    raise InputError("tables cannot be read yet")
