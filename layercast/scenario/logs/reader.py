from pathlib import Path

from layercast.errors import InputError
from layercast.scenario.logs.log import Log
from layercast.scenario.types import UserGroup


def read_log(path: Path, group: UserGroup) -> Log:
    raise InputError("logs cannot be read yet")
