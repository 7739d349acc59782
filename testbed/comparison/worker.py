"""The process that works out one point."""

from msgspec.structs import replace

from layercast.child import line_to_parent
from layercast.errors import InputError, RunError
from testbed.comparison.job import PointJob, PointReply, digest_of, this_build
from testbed.comparison.schemes import Schemes


def work(job: PointJob) -> PointReply:
    if job.build != this_build():
        return PointReply(error=f"the worker has {this_build()}, and the sweep {job.build}: install the same")
    try:
        results = Schemes(job.scenario).results(job.policies, job.schemes)
        if changed := [path for path, digest in job.digests.items() if digest_of(path) != digest]:
            return PointReply(error=f"{changed[0]} changed while the sweep ran")
    except (InputError, RunError) as error:
        return PointReply(error=str(error))
    return PointReply([replace(result, users_db={}) for result in results])


if __name__ == "__main__":
    line = line_to_parent()
    while True:  # until the parent, which has the reply, ends us
        line.send(work(next(line.receive(patience_s=None))))
