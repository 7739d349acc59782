"""The process that works out one point: a Job on standard input, a Reply on standard output."""

import os
import sys

import msgspec
from msgspec.structs import replace

from layercast.errors import InputError, RunError
from testbed.comparison.job import Job, Reply, digest_of, this_build
from testbed.comparison.schemes import Schemes
from testbed.live.lifeline import end_with_launcher


def work(job: Job) -> Reply:
    if job.build != this_build():
        return Reply(error=f"the worker has {this_build()}, and the sweep {job.build}: install the same")
    try:
        results = Schemes(job.scenario).results(job.policies)
        if changed := [path for path, digest in job.digests.items() if digest_of(path) != digest]:
            return Reply(error=f"{changed[0]} changed while the sweep ran")
    except (InputError, RunError) as error:
        return Reply(error=str(error))
    return Reply([replace(result, users_db={}) for result in results])


def main() -> None:
    job = msgspec.json.decode(sys.stdin.buffer.readline(), type=Job)
    end_with_launcher()
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # so that nothing a library prints can land in the reply
        replies.write(msgspec.json.encode(work(job)))


if __name__ == "__main__":
    main()
