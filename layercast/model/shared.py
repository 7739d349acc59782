"""Several videos that share one airtime."""

from typing import Annotated

import msgspec

from layercast.model.problem import AIRTIME_TOLERANCE_US, MAX_NUMBER, FieldError, Problem

MAX_VIDEOS = 16


class SharedProblem(msgspec.Struct, frozen=True):
    airtime_us: Annotated[float, msgspec.Meta(ge=0, le=MAX_NUMBER)]
    videos: list[Problem]  # each as if it had all of the airtime

    def __post_init__(self) -> None:
        if not 1 <= len(self.videos) <= MAX_VIDEOS:
            raise FieldError(f"videos must have 1 to {MAX_VIDEOS} entries, not {len(self.videos):,}")

    @classmethod
    def alone(cls, problem: Problem) -> "SharedProblem":
        return cls(problem.airtime_us, [problem])

    @property
    def budget_us(self) -> float:
        return self.airtime_us + AIRTIME_TOLERANCE_US
