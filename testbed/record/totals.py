"""Adds groups up into a summary, in memory that does not grow with the length of the run."""

import dataclasses
from collections import Counter, defaultdict

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace
from numpy.typing import NDArray

from layercast.codec.interface import codec_named
from layercast.radio.coverage import covered_count
from layercast.version import VERSION
from layercast.wire.results import Cause, Decision
from sources.outline import Outline
from sources.video.converted import warnings_in
from testbed.record.causes import CauseCounts
from testbed.record.fairness import fairness
from testbed.record.outcome import Health, Outcome
from testbed.record.summary import Airtime, Percentiles, Summary, UserSummary, VideoSummary
from testbed.record.troubles import Troubles

_SUMS = ("frames", "psnr_db", "mcs", "layers", "frozen", "left_out", "missing", "switches", "below_floor")


class Totals:
    def __init__(self, outline: Outline, *, simulated: bool, own_scheduler: str | None = None) -> None:
        self.frames = 0
        self._outline = outline
        self._simulated = simulated
        self._world = outline.world
        self._health = Health()
        self._sums = {name: np.zeros(outline.world.user_count) for name in _SUMS}
        self._causes = CauseCounts(outline.world.user_count)
        # By video, and plus 1, so that 0 can stand for absent.
        self._last_layers: defaultdict[int, NDArray[np.int16]] = defaultdict(lambda: np.zeros(0, np.int16))
        self.videos = [
            Totals(each, simulated=simulated, own_scheduler=own_scheduler) for each in outline.videos
        ]
        self._airtime: defaultdict[tuple[int, int], list[float]] = defaultdict(lambda: [0, 0.0, 0, 0.0])
        self._budget_us = 0.0
        self._decision_ms: Counter[float] = Counter()
        self._troubles = Troubles(outline, own_scheduler)
        self._delays_s: Counter[float] = Counter()
        self._longest_group = 0

    def add(self, outcome: Outcome) -> None:
        self.frames, self._world, self._health = outcome.span.end, outcome.world, outcome.health
        if self.videos:
            own = dataclasses.replace(outcome, health=outcome.health.of_video(outcome.video))
            self.videos[outcome.video].add(own)
        self._add_users(outcome)
        for decision in outcome.decisions:
            self._add_decision(decision)
        self._longest_group = max(self._longest_group, outcome.span.frames)
        if outcome.source_delay_s is not None:
            self._delays_s[round(outcome.source_delay_s, 2)] += 1
        self._troubles.add(outcome)

    @property
    def mean_psnr_db(self) -> float | None:
        return _mean(self._sums["psnr_db"].sum(), self._sums["frames"].sum())

    @property
    def source_notes(self) -> tuple[str, ...]:
        return self._health.source.notes or self._outline.notes

    def summary(self, *, finished: bool = False, frames_csv_every: int = 1) -> Summary:
        source, counts = self._outline.info, self._troubles.counts
        users = self._users()
        evenness = fairness(user.mean_psnr_db for user in users)
        coverage = self._world.scenario.scheduler.coverage
        means_db = sorted(user.mean_psnr_db for user in users if user.mean_psnr_db is not None)
        own = self._outline.world
        airtime = [
            Airtime(layer, mcs, int(packets), round(airtime_us, 3), int(resent), round(resent_us, 3))
            for (layer, mcs), (packets, airtime_us, resent, resent_us) in sorted(self._airtime.items())
        ]
        return Summary(
            layercast=VERSION,
            simulated=self._simulated,
            finished=finished,
            frames=self.frames,
            fps=float(source.fps),
            width=source.width,
            height=source.height,
            simulcast=all(codec_named(each.info.codec).independent for each in self._outline.each),
            playout_delay_s=float((self._longest_group or source.group_frames) / source.fps),
            source_delay_s=_percentile(self._delays_s, 0.5),
            longest_source_delay_s=max(self._delays_s, default=None),
            lost_source_frames=counts["unencoded"] + counts["passed_by"] + self._health.source.dropped_frames,
            repeated_source_frames=self._health.source.repeated_frames,
            mean_psnr_db=self.mean_psnr_db,
            worst_psnr_db=min(means_db, default=None),
            p5_psnr_db=evenness.p5_psnr_db,
            jain_index=evenness.jain_index,
            coverage=coverage,
            covered_psnr_db=means_db[-covered_count(len(means_db), coverage)] if means_db else None,
            frozen_share=self._frozen_share(),
            **self._causes.of_run(float(source.fps)),
            airtime_share=round(sum(part.airtime_us for part in airtime) / (self._budget_us or 1), 6),
            deadline_misses=counts["misses"],
            late_reports=counts["late_reports"],
            policy_errors=counts["errors"],
            host_lost_packets=self._troubles.host_lost_packets,
            decision_ms=Percentiles(
                _percentile(self._decision_ms, 0.5), _percentile(self._decision_ms, 0.99)
            ),
            drift_ms=round(self._health.drift_ms, 1),
            restarts=sum(incident.restarted for incident in self._health.incidents),
            warnings=self._warnings(),
            incidents=list(self._health.incidents),
            dropped=self._health.dropped,
            frames_csv_every=frames_csv_every,
            mcs_labels=list(self._world.profile.labels),
            airtime=airtime,
            users=users,
            videos=[video._as_part_of(self) for video in self.videos] or UNSET,
            video=UNSET if own.video is None else own.scenario.video.name or "",
        )

    def _as_part_of(self, whole: "Totals") -> VideoSummary:
        sums, info, budget_us = self._sums, self._outline.info, whole._budget_us or 1
        watched = sums["frames"] > 0
        return VideoSummary(
            name=self._outline.world.scenario.video.name or "",
            users=int(watched.sum()),
            frames=self.frames,
            share=round(self._budget_us / budget_us, 6),
            airtime_share=round(sum(part[1] for part in self._airtime.values()) / budget_us, 6),
            mean_psnr_db=self.mean_psnr_db,
            worst_psnr_db=min(map(_mean, sums["psnr_db"][watched], sums["frames"][watched]), default=None),  # type: ignore[type-var]
            frozen_share=self._frozen_share(),
            own_fps=float(info.own_fps or info.fps),
        )

    def _frozen_share(self) -> float:
        return round(float(self._sums["frozen"].sum() / max(self._sums["frames"].sum(), 1)), 6)

    def _add_users(self, outcome: Outcome) -> None:
        rules, scored, frozen = outcome.world.scenario.scheduler, outcome.scored, outcome.frozen
        self._causes.add(outcome.cause, frozen, outcome.video)
        layers = (outcome.layers.astype(np.int16) + 1) * scored
        last, self._last_layers[outcome.video] = self._last_layers[outcome.video], layers[:, -1]
        before = np.column_stack([np.pad(last, (0, len(layers) - len(last))), layers])
        too_soft = outcome.user_means_db()[:, None] < rules.min_psnr_db  # that minimum is of a group's mean
        min_layers = min(rules.min_layers, len(outcome.group.data) if outcome.group else rules.min_layers)
        by_frame = {
            "frames": scored,
            "psnr_db": outcome.psnr_db,
            "mcs": outcome.mcs,
            "layers": outcome.layers,
            "frozen": frozen,
            "left_out": frozen & (outcome.cause == Cause.ABOVE_MCS) & (outcome.mcs > 0),
            "missing": outcome.cause == Cause.MISSING,
            "switches": (layers != before[:, :-1]) & (before[:, :-1] > 0) & scored,
            "below_floor": scored & ((outcome.layers < min_layers) | too_soft),
        }
        for name, values in by_frame.items():
            so_far = np.pad(self._sums[name], (0, len(layers) - len(self._sums[name])))
            self._sums[name] = so_far + values.sum(axis=1, dtype=np.float64)

    def _add_decision(self, decision: Decision) -> None:
        self._budget_us += decision.budget_us
        for run in decision.tick.slots:
            totals = self._airtime[run.layer, run.mcs]
            for first in (0, 2) if run.resent_index else (0,):
                totals[first] += run.packets
                totals[first + 1] += run.airtime_us
        if decision.decision_ms is not None:
            self._decision_ms[float(f"{decision.decision_ms:.3g}")] += 1  # few values, however long the run

    def _users(self) -> list[UserSummary]:
        sums = (self._sums[name].tolist() for name in _SUMS)
        rows = zip(self._world.names(), self._causes.of_users(), *sums, strict=True)
        users = [
            UserSummary(
                number,
                name,
                int(frames),
                *(_mean(total, frames) for total in (psnr_db, mcs, layers)),  # type: ignore[arg-type]
                *map(int, counts),
                *causes,
            )
            for number, (name, causes, frames, psnr_db, mcs, layers, *counts) in enumerate(rows, 1)
        ]
        if not self.videos:
            return users
        frames = [np.pad(own := video._sums["frames"], (0, len(users) - len(own))) for video in self.videos]
        names = [video.name or "" for video in self._world.scenario.videos]
        longest = zip(users, np.argmax(frames, axis=0).tolist(), strict=True)
        return [replace(user, video=names[video] * (user.frames > 0)) for user, video in longest]

    def _warnings(self) -> list[str]:
        warnings = self._troubles.warnings(sum(part.frames for part in self.videos or [self]))
        if self._simulated and self._health.incidents:  # nothing repeats there
            warnings.append("the source was cut off, so the video jumps; see incidents in summary.json")
        return [*warnings, *warnings_in(self.source_notes), *self._world.warnings]


def _mean(total: float, frames: float) -> float | None:
    return round(float(total / frames), 4) if frames else None


def _percentile(counts: Counter[float], share: float) -> float | None:
    rank = share * counts.total()
    for value, count in sorted(counts.items()):
        rank -= count
        if rank <= 0:
            return value
    return None
