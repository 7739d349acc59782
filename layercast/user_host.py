"""The child process around a user's function."""

import copy
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from layercast.child import line_to_parent
from layercast.errors import InputError, suggest
from layercast.user_function import describe_exception, started, takes_view


def main(path: str, name: str) -> None:
    line, sys.stdout = line_to_parent(), sys.stderr
    check = next(line.receive(patience_s=None))
    try:
        names = _run_file(path)
        function = started(names.get(name))  # type: ignore[arg-type]
    except BaseException as error:
        line.send(f"could not be loaded: it {describe_exception(error, path)}")
    else:
        own = [name for name, it in names.items() if getattr(it, "__module__", "") == names["__name__"]]
        absent = "names no function of that file" + (f"; {suggest(name, own)}" if own else "")
        line.send(takes_view(function) if callable(function) else absent)
    while True:
        arguments = next(line.receive(patience_s=None))
        line.send(_answer(function, arguments, check, path))


def _run_file(path: str) -> dict[str, Any]:
    sys.path.append(str(Path(path).parent))  # for the modules beside it; last, so that they shadow nothing
    sys.dont_write_bytecode = True  # stale bytecode would hide an edit made within the same second
    loader = SourceFileLoader("layercast_user_policy", path)
    spec = importlib.util.spec_from_file_location(loader.name, path, loader=loader)
    assert spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return vars(module)


def _answer(
    function: Callable[..., object], arguments: Any, check: Callable[..., object], path: str
) -> object:
    try:
        result = function(copy.deepcopy(arguments[0]), *arguments[1:])  # which it may edit
    except BaseException as error:
        return describe_exception(error, path)
    try:
        return check(arguments[0], result)
    except InputError as error:
        return f"returned {error}"


if __name__ == "__main__":
    main(*sys.argv[1:])
