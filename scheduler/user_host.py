"""The child process around a user's policy: a problem on each line in, a reply on each line out."""

import importlib.util
import os
import queue
import signal
import sys
import threading
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import IO, Any

import msgspec

from layercast.errors import suggest
from layercast.files.stdin import take_stdin
from layercast.model.plan import Plan, PlanError, check_plan
from layercast.model.problem import Problem
from scheduler.policy import Policy, describe_exception
from scheduler.user_policy import Reply


def main(path: str, function: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    questions, replies = _take_pipes()
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_until_orphaned, args=(questions, lines), daemon=True).start()

    def send(reply: Reply) -> None:
        replies.write(msgspec.json.encode(reply) + b"\n")
        replies.flush()

    try:
        names = _run_file(path)
    except BaseException as error:
        return send(Reply(fault=f"could not be loaded: it {describe_exception(error, path)}"))
    if not callable(names.get(function)):
        own = [name for name, it in names.items() if getattr(it, "__module__", "") == names["__name__"]]
        return send(
            Reply(fault="names no function of that file" + (f"; {suggest(function, own)}" if own else ""))
        )
    send(Reply())
    while True:
        send(_answer(names[function], lines.get(), path))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes from the policy: its print() goes to standard error, and its input() finds nothing."""
    questions, replies = take_stdin(), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return questions, replies


def _read_until_orphaned(questions: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    """However the parent dies, its pipe closes; then this process ends, even in the middle of a call."""
    for line in questions:
        lines.put(line)
    os._exit(0)


def _run_file(path: str) -> dict[str, Any]:
    sys.path.append(str(Path(path).parent))  # for the modules beside it; last, so that they shadow nothing
    sys.dont_write_bytecode = True  # stale bytecode would hide an edit made within the same second
    loader = SourceFileLoader("layercast_user_policy", path)
    spec = importlib.util.spec_from_file_location(loader.name, path, loader=loader)
    assert spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return vars(module)


def _answer(policy: Policy, question: bytes, path: str) -> Reply:
    try:
        plan = policy(msgspec.json.decode(question, type=Problem))
    except BaseException as error:
        return Reply(fault=describe_exception(error, path))
    try:
        plan = check_plan(msgspec.json.decode(question, type=Problem), plan)  # it may have edited its copy
    except PlanError as error:
        return Reply(fault=f"returned an impossible plan: {error}")
    return Reply(plan=Plan(plan.packets, plan.slot_us))


if __name__ == "__main__":
    main(*sys.argv[1:])
