"""Turns a run's groups into the page's numbers. It keeps a minute of the chart, and nothing else."""

import secrets
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec
from layercast.model.slots import Slots
from layercast.scenario.sources import video_name
from layercast.wire.results import Cause, Decision
from scheduler.answering import short_name
from sources.outline import Outline
from testbed.dashboard.messages import Begin, ChartStep, Period, Update, Users, VideoShare
from testbed.dashboard.reasons import explain
from testbed.record.outcome import Outcome
from testbed.record.summary import Summary

_CHART_S = 60.0
_LEAST_STEP_S = 0.45  # shorter groups are shown several at a time: nobody reads faster
_LOG_LINES = 50


class Readings:
    def __init__(self, outline: Outline, policies: list[str], *, repeats: bool) -> None:
        self._outline, self._repeats = outline, repeats
        self._run = secrets.token_hex(8)
        self._policies = policies
        self._codec = codec_named(outline.world.scenario.video.codec)
        self._history: deque[ChartStep] = deque()
        self._step: list[Outcome] = []
        self._summary: Summary | None = None
        self._videos: list[VideoShare] = []
        self._policy = outline.world.scenario.scheduler.policy

    def begin(self) -> Begin:
        world, clip = self._outline.world, self._outline.info
        return Begin(
            run=self._run,
            repeats=self._repeats,
            video=video_name(world.scenario.video.source),
            width=clip.width,
            height=clip.height,
            fps=float(clip.fps),
            group_s=float(clip.group_frames / clip.fps),
            adaptive=world.scenario.video.adapts,
            simulcast=self._codec.title if self._codec.independent else None,
            profile=world.profile.name,
            mcs_labels=world.profile.labels,
            rings_m=world.mcs_rings_m(),
            radius_m=world.link_budget().radius_m,
            policies=self._policies,
            chart_s=_CHART_S,
            history=list(self._history),
            videos=[video.name or "" for video in world.scenario.videos],
            number=(world.video or 0) + 1,
        )

    def add(self, outcome: Outcome, summary: Summary, videos: Sequence[VideoShare] = ()) -> Update | None:
        self._step.append(outcome)
        self._summary, self._videos = summary, list(videos)
        frames = outcome.span.end - self._step[0].span.first
        return self.flush() if frames / self._outline.fps >= _LEAST_STEP_S else None

    def flush(self) -> Update | None:
        """The groups that have not been shown yet, if there are any."""
        step, summary, self._step = self._step, self._summary, []
        if not step or summary is None:
            return None
        last, fps = step[-1], self._outline.fps
        mcs, layers, psnr_db = (_joined(step, name, 0) for name in ("mcs", "layers", "psnr_db"))
        cause = _joined(step, "cause", Cause.ABSENT)
        scored = cause != Cause.ABSENT
        decisions = [decision for outcome in step for decision in outcome.decisions]
        if decisions:
            self._policy = decisions[-1].policy
        slots = (run for each in decisions for run in each.tick.slots)
        simulcast = self._codec.independent
        reasons, why = explain(mcs, layers, cause, slots, simulcast=simulcast, several=bool(self._videos))
        ladder = last.group.layers if last.group else ()
        point = self._plot(float(last.span.end / fps), psnr_db, scored, ladder)
        x_m, y_m = last.place[:, 1:].astype(np.float64).round(1).T.tolist()
        sees = np.equal if simulcast else np.greater_equal
        events = [event for event in last.world.scenario.events if event.at_s < point.end_s]
        return Update(
            start_s=float(step[0].span.first / fps),
            last_group=(last.span.first, last.span.end - 1),
            point=point,
            users=Users(
                name=[user.name for user in summary.users],
                present=scored[:, -1].tolist(),
                mcs=mcs[:, -1].tolist(),
                x_m=x_m,
                y_m=y_m,
                layers=(layers.sum(axis=1) / scored.sum(axis=1).clip(1)).round(2).tolist(),
                why=why,
                mean_db=[user.mean_psnr_db for user in summary.users],
                frozen=[user.frozen_frames for user in summary.users],
            ),
            reasons=reasons,
            periods=[
                Period(
                    d.tick.period,
                    d.budget_us,
                    d.decision_ms is None,
                    _alone(d.tick.slots) if self._videos else d.tick.slots,
                )
                for d in decisions
            ],
            seen_by=[int(sees(layers, below + 1).any(axis=1).sum()) for below in range(len(ladder))],
            airtime=last.world.scenario.airtime_from(last.span.first, fps),
            policy=short_name(self._policy),
            mean_db=summary.mean_psnr_db,
            worst_db=summary.worst_psnr_db,
            frozen_share=summary.frozen_share,
            airtime_share=summary.airtime_share,
            deadline_misses=summary.deadline_misses,
            restarts=summary.restarts,
            delay_s=last.source_delay_s,
            faults=_faults(layers[scored], decisions),
            warnings=summary.warnings,
            incidents=summary.incidents[-_LOG_LINES:],
            events=sorted(events, key=lambda event: event.at_s)[-_LOG_LINES:],
            videos=self._videos,
        )

    def _plot(
        self,
        end_s: float,
        psnr_db: NDArray[np.float32],
        scored: NDArray[np.bool_],
        layers: tuple[LayerSpec, ...],
    ) -> ChartStep:
        frames, sums_db = scored.sum(axis=1), psnr_db.sum(axis=1, dtype=np.float64)
        users_db = (sums_db / np.where(frames, frames, np.nan)).round(4)  # JSON writes NaN as null
        mean_db = worst_db = best_db = None
        if frames.any():
            mean_db = round(float(sums_db.sum() / frames.sum()), 4)
            worst_db, best_db = float(np.nanmin(users_db)), float(np.nanmax(users_db))
        point = ChartStep(end_s, mean_db, worst_db, best_db, users_db.tolist(), layers)
        self._history.append(point)
        while self._history[0].end_s < end_s - _CHART_S:
            self._history.popleft()
        return point


def _faults(layers: NDArray[np.uint8], decisions: list[Decision]) -> list[str]:
    """`layers` are those of the users who were there."""
    unanswered = [each.decision_ms is None or each.error is not None for each in decisions]
    found = {
        "Every screen is frozen.": layers.size and not layers.any(),
        "The policy gives no usable answer in time, so the safe plan stands in.": decisions
        and all(unanswered),
    }
    return [fault for fault, holds in found.items() if holds]


def _alone(slots: tuple[Slots, ...]) -> tuple[Slots, ...]:
    """Without the time of the videos that went before."""
    return tuple(replace(run, start_us=run.start_us - slots[0].start_us) for run in slots)


def _joined(step: list[Outcome], name: str, before_joining: int) -> NDArray[Any]:
    """One array over several groups, of which the later ones may have more users."""
    arrays = [getattr(outcome, name) for outcome in step]
    users = len(arrays[-1])
    return np.hstack(
        [np.pad(a, ((0, users - len(a)), (0, 0)), constant_values=before_joining) for a in arrays]
    )
