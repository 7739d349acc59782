"""The process that works out one point."""

from layercast.child import line_to_parent
from layercast.errors import InputError, RunError
from testbed.comparison.experiment import PointReply
from testbed.comparison.job import PointJob, digest_of, this_build
from testbed.comparison.schemes import Schemes


def work(job: PointJob) -> PointReply:
    if job.build != this_build():
        return PointReply(error=f"the worker has {this_build()}, and the sweep {job.build}: install the same")
    try:
        results = (schemes := Schemes(job.scenario, job.schemes)).results()
        if changed := [path for path, digest in job.digests.items() if digest_of(path) != digest]:
            return PointReply(error=f"{changed[0]} changed while the sweep ran")
    except (InputError, RunError) as error:
        return PointReply(error=str(error))
    return PointReply(results, doubts=schemes.lineup.doubts)


if __name__ == "__main__":
    line = line_to_parent()
    while True:  # until the parent, which has the reply, ends us
        line.send(work(next(line.receive(patience_s=None))))
