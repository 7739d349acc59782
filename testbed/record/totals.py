"""Adds groups up into a summary, in memory that does not grow with the length of the run."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from layercast.version import VERSION
from layercast.wire.results import Cause, Decision
from scheduler.answering import short_name
from scheduler.solving import POLICY_NAMES
from streamer.source.clip import Clip
from testbed.preparation import Setup
from testbed.record.fairness import fairness
from testbed.record.outcome import Health, Outcome
from testbed.record.summary import Airtime, Percentiles, Summary, UserSummary

_SUMS = ("frames", "psnr_db", "mcs", "layers", "frozen", "left_out", "missing", "switches", "below_floor")
_MAX_DRIFT_MS = 500


class Totals:
    def __init__(self, setup: Setup, *, simulated: bool) -> None:
        self.frames = 0
        self._setup = setup
        self._simulated = simulated
        self._world = setup.world
        self._health = Health()
        self._sums = {name: np.zeros(setup.world.user_count) for name in _SUMS}
        self._last_layers = np.zeros(0, np.int16)  # plus 1, so that 0 can stand for absent
        self._airtime: defaultdict[tuple[int, int], list[float]] = defaultdict(lambda: [0, 0.0])
        self._budget_us = 0.0
        self._decision_ms: Counter[float] = Counter()
        self._misses: Counter[str] = Counter()  # by policy
        self._counts: Counter[str] = Counter()
        self._first_error: str | None = None
        self._delays_s: Counter[float] = Counter()
        self._longest_group = 0

    def add(self, outcome: Outcome) -> None:
        self.frames, self._world, self._health = outcome.span.end, outcome.world, outcome.health
        self._add_users(outcome)
        for decision in outcome.decisions:
            self._add_decision(decision)
        self._longest_group = max(self._longest_group, outcome.span.frames)
        if outcome.source_delay_s is not None:
            self._delays_s[round(outcome.source_delay_s, 2)] += 1
        self._counts["unencoded"] += outcome.span.frames * (outcome.group is None)
        self._counts["host_lost"] += outcome.host_lost_packets
        self._counts["host_frames"] += int((outcome.cause == Cause.HOST).sum()) * (outcome.group is not None)
        self._counts["unlogged"] += outcome.span.frames - len(outcome.decisions)

    def summary(self, *, finished: bool = False, frames_csv_every: int = 1) -> Summary:
        sums, source = self._sums, self._setup.playback.source
        users = self._users()
        evenness = fairness(user.mean_psnr_db for user in users)
        scored = sums["frames"].sum()
        airtime = [
            Airtime(layer, mcs, int(packets), round(airtime_us, 3))
            for (layer, mcs), (packets, airtime_us) in sorted(self._airtime.items())
        ]
        return Summary(
            layercast=VERSION,
            simulated=self._simulated,
            finished=finished,
            frames=self.frames,
            fps=float(source.fps),
            width=source.width,
            height=source.height,
            playout_delay_s=float((self._longest_group or self._setup.playback.group_frames) / source.fps),
            source_delay_s=_percentile(self._delays_s, 0.5),
            longest_source_delay_s=max(self._delays_s, default=None),
            lost_source_frames=self._counts["unencoded"] + self._health.dropped_frames,
            repeated_source_frames=self._health.repeated_frames,
            mean_psnr_db=_mean(sums["psnr_db"].sum(), scored),
            worst_psnr_db=min((u.mean_psnr_db for u in users if u.mean_psnr_db is not None), default=None),
            p5_psnr_db=evenness.p5_psnr_db,
            jain_index=evenness.jain_index,
            frozen_share=round(float(sums["frozen"].sum() / max(scored, 1)), 6),
            airtime_share=round(sum(part.airtime_us for part in airtime) / (self._budget_us or 1), 6),
            deadline_misses=self._misses.total(),
            late_reports=self._counts["late_reports"],
            policy_errors=self._counts["errors"],
            host_lost_packets=self._counts["host_lost"],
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
        )

    def _add_users(self, outcome: Outcome) -> None:
        rules, scored, frozen = outcome.world.scenario.scheduler, outcome.scored, outcome.frozen
        layers = (outcome.layers.astype(np.int16) + 1) * scored
        before = np.column_stack(
            [np.pad(self._last_layers, (0, len(layers) - len(self._last_layers))), layers]
        )
        self._last_layers = layers[:, -1]
        too_soft = outcome.user_means_db()[:, None] < rules.min_psnr_db  # that floor is on a group's mean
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
            totals[0] += run.packets
            totals[1] += run.airtime_us
        if decision.decision_ms is None:
            self._misses[short_name(decision.policy)] += 1
        else:
            self._decision_ms[float(f"{decision.decision_ms:.3g}")] += 1  # few values, however long the run
        self._counts["late_reports"] += decision.late_report
        self._counts["errors"] += decision.error is not None
        self._first_error = self._first_error or decision.error

    def _users(self) -> list[UserSummary]:
        rows = zip(self._world.names(), *(self._sums[name].tolist() for name in _SUMS), strict=True)
        return [
            UserSummary(
                number,
                name,
                int(frames),
                *(_mean(total, frames) for total in (psnr_db, mcs, layers)),  # type: ignore[arg-type]
                *map(int, counts),
            )
            for number, (name, frames, psnr_db, mcs, layers, *counts) in enumerate(rows, 1)
        ]

    def _warnings(self) -> list[str]:
        """Each names its cause, so that none of this is put down to the radio."""
        counts, health, misses = self._counts, self._health, self._misses
        missing, lost, harmed = int(self._sums["missing"].sum()), counts["host_lost"], counts["host_frames"]
        policies, drift_ms = ", ".join(map(repr, misses)), health.drift_ms - 1000 * health.paused_s
        symptoms = [
            (misses.total(), f"{misses.total()} deadlines were missed with policy {policies}"),
            (counts["late_reports"], f"{counts['late_reports']} decisions used an old MCS report"),
            (lost + harmed, f"the host, not the radio, lost {lost} packets and harmed {harmed} frames"),
            (missing, f"{missing} frames got no score from their receiver, and count as grey"),
            (counts["unlogged"], f"{counts['unlogged']} periods are absent from slots.csv"),
            (drift_ms > _MAX_DRIFT_MS, f"the stream fell {drift_ms / 1000:.1f} s behind time"),
            ("late change" in health.dropped, "a live change came late to a receiver; a repeat may differ"),
        ]
        failed = any(incident.role != "source" for incident in health.incidents)
        cause = "a role failed" if failed else "the computer or its network was too slow"
        warnings = [f"{symptom}: {cause}" for applies, symptom in symptoms if applies]
        if misses and not failed and set(misses) - set(POLICY_NAMES):
            warnings[0] += ", or the policy is"
        if counts["errors"]:
            warnings.insert(0, f"{self._first_error} (the safe plan stood in for {counts['errors']} answers)")
        return [*warnings, *self._source_warnings(), *replace(self._setup, world=self._world).doubts]

    def _source_warnings(self) -> list[str]:
        health, unencoded = self._health, self._counts["unencoded"]
        lower = too_slow_to_encode(self._setup)
        found = [
            (round(health.paused_s, 1), f"s went by in pauses, which change no number; {lower}"),
            (unencoded, f"frames of the source were lost, and froze every screen; {lower}"),
            (
                health.hasty_choices,
                f"choices of layers could not wait for the reports, so a repeat may differ; {lower}",
            ),
            (health.repeated_frames, "frames repeat the picture before them, as the source was late"),
            (health.dropped_frames, "frames of the source were left out, to keep the delay from growing"),
        ]
        warnings = [f"{count} {what}" for count, what in found if count]
        if self._simulated and health.incidents:  # nothing repeats there
            warnings.append("the source was cut off, so the video jumps; see incidents in summary.json")
        return warnings


def too_slow_to_encode(setup: Setup) -> str:
    if setup.playback.imported:
        return "this computer cannot decode and score the stream in time: --simulate gives the same numbers"
    remedies = ["lower video.height"]
    if setup.settings.effort == "full":
        remedies.append('set video.effort = "fast"')
    if setup.layers == "adaptive" and isinstance(setup.playback.source, Clip):
        remedies.append('use layers = "auto", which can be encoded ahead')
    return f"this computer cannot encode {setup.size[0]}x{setup.size[1]} in time: {', or '.join(remedies)}"


def _mean(total: float, frames: float) -> float | None:
    return round(float(total / frames), 4) if frames else None


def _percentile(counts: Counter[float], share: float) -> float | None:
    rank = share * counts.total()
    for value, count in sorted(counts.items()):
        rank -= count
        if rank <= 0:
            return value
    return None
