"""What a policy of two arguments sees of the users."""

from dataclasses import dataclass, field
from typing import Annotated

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from layercast.errors import InputError
from layercast.model.backlog import Counts, Floats, ProblemWithBacklog
from layercast.model.problem import MAX_NUMBER, Problem
from layercast.wire.coding import require

_Small = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
_MOST_USERS = 100_000


class UserLists(msgspec.Struct, frozen=True):
    id: list[_Small]
    mcs: list[_Small]
    weight: list[float]
    layers: list[_Small]
    psnr_db: list[float]
    counted_mcs: list[_Small]  # at which the problem counts the user; 0 if it does not
    backlog_class: list[_Small] | msgspec.UnsetType = msgspec.UNSET

    def __post_init__(self) -> None:
        lists = (each for each in msgspec.structs.astuple(self) if each is not msgspec.UNSET)
        require(all(len(each) == len(self.id) for each in lists))


class SentView(msgspec.Struct, frozen=True):
    """As it stands in a question."""

    period: int
    group: int
    periods_left: int
    users: UserLists


@dataclass(frozen=True)
class UserArrays:
    id: Counts  # from 1
    mcs: Counts  # from 1; 0 is out of coverage, or absent
    weight: Floats
    layers: Counts  # whole in this group
    psnr_db: Floats  # the mean of the groups so far, as the station reckons it


@dataclass(frozen=True)
class View:
    period: int
    group: int
    periods_left: int  # of the group, this one included
    users: UserArrays
    video: int  # from 1
    _problem: Problem = field(repr=False)
    _counted_mcs: Counts = field(repr=False)
    _backlog_class: Counts = field(repr=False)

    def reweighted(self, weights: ArrayLike) -> Problem:
        """The problem with these weights, one for each user, in place of the scenario's."""
        problem, given = self._problem, np.asarray(weights, float)
        if given.shape != self.users.id.shape:
            raise InputError(
                f"reweighted needs a weight for each of {len(self.users.id)} users, not {given.size}"
            )
        if (bad := np.flatnonzero(~((given >= 0) & (given <= MAX_NUMBER)))).size:
            rule = f"weights must be from 0 to {MAX_NUMBER:g}"
            raise InputError(f"{rule}, but that of user {self.users.id[bad[0]]} is {given[bad[0]]:g}")
        totals = np.bincount(self._counted_mcs, given, len(problem.slot_us) + 1)[1:]
        problem = replace(problem, weights=totals.tolist())
        if isinstance(problem, ProblemWithBacklog):
            weight = np.bincount(self._backlog_class, given, len(problem.backlog.mcs))
            problem = replace(problem, backlog=replace(problem.backlog, weight=weight))
        return problem


def view_of(problem: Problem, sent: SentView | None = None, video: int = 1) -> View:
    """Outside a run, it is the only period of the first group, and all users have fared alike."""
    if sent is not None:
        lists = sent.users
        counts = (lists.id, lists.mcs, lists.layers, lists.counted_mcs, lists.backlog_class or [])
        ids, mcs, layers, counted, classes = (np.array(each, np.intp) for each in counts)
        users = UserArrays(ids, mcs, np.array(lists.weight), layers, np.array(lists.psnr_db))
        return View(sent.period, sent.group, sent.periods_left, users, video, problem, counted, classes)
    if sum(problem.users) > _MOST_USERS:
        raise InputError(
            f"a policy that sees the users takes at most {_MOST_USERS:,}, not {sum(problem.users):,}"
        )
    mcs = np.repeat(np.arange(1, len(problem.users) + 1), problem.users)
    totals = zip(problem.weights or problem.users, problem.users, strict=True)
    weight = np.concatenate([w if isinstance(w, list) else np.full(n, w / max(n, 1)) for w, n in totals])
    users = UserArrays(np.arange(1, len(mcs) + 1), mcs, weight, 0 * mcs, np.ones(len(mcs)))
    return View(0, 0, 1, users, video, problem, mcs.copy(), 0 * mcs)
