"""What the computers did to a run, each put down to the part that was at fault at the time."""

from collections import Counter, defaultdict
from collections.abc import Collection

from layercast.wire.results import Cause
from scheduler.answering import short_name
from scheduler.solving import POLICY_NAMES
from sources.outline import Outline
from testbed.record.outcome import Health, Outcome

_MAX_DRIFT_S, _DRIFT_STEP_S = 0.5, 0.1
_SLOW = "the computer or its network was too slow"
# By symptom, the parts whose failure can cause it. The testbed's can cause any.
_SUSPECTS = {
    "misses": {"scheduler", "streamer"},
    "late_reports": {"receiver", "streamer", "source"},
    "host": {"channel", "receiver", "streamer"},
    "missing": {"receiver", "streamer", "source"},
    "unlogged": {"streamer"},
    "drift": {"streamer", "source"},
    "paused": {"source", "streamer"},
    "unencoded": {"source"},
    "passed_by": {"streamer", "source"},
    "hasty": {"source", "streamer"},
}


def causes(symptom: str, failed: Collection[str], otherwise: str) -> list[str]:
    suspects = sorted(set(failed) & {"testbed", *_SUSPECTS[symptom]})
    words = ["the run was suspended" if part == "testbed" else f"the {part} failed" for part in suspects]
    return words or [otherwise]


class Troubles:
    def __init__(self, outline: Outline, own_scheduler: str | None) -> None:
        self.counts: Counter[str] = Counter()
        self._outline, self._own_scheduler = outline, own_scheduler
        self._health = Health()
        self._causes: defaultdict[str, dict[str, None]] = defaultdict(dict)  # "": no part had failed
        self._missed_policies: dict[str, None] = {}
        self._first_error: str | None = None

    def add(self, outcome: Outcome) -> None:
        before, health = self._health, outcome.health
        decisions, frames = outcome.decisions, outcome.span.frames
        missed = [short_name(decision.policy) for decision in decisions if decision.decision_ms is None]
        errors = [decision.error for decision in decisions if decision.error is not None]
        harmed = int((outcome.cause == Cause.HOST).sum()) * (outcome.group is not None)
        symptoms = {
            "misses": len(missed),
            "late_reports": sum(decision.late_report for decision in decisions),
            "host": outcome.host_lost_packets + harmed,
            "missing": int((outcome.cause == Cause.MISSING).sum()),
            "unlogged": frames - len(decisions),
            "drift": _drift_s(health) > _drift_s(before) + _DRIFT_STEP_S,
            "paused": health.paused_s > before.paused_s,
            "unencoded": frames * (outcome.group is None and not outcome.passed_by),
            "passed_by": frames * outcome.passed_by,
            "hasty": health.source.hasty_choices - before.source.hasty_choices,
        }
        for symptom in filter(symptoms.get, symptoms):
            self._causes[symptom] |= dict.fromkeys(causes(symptom, health.failed, ""))
        self.counts.update(symptoms, answers=len(decisions) - len(missed), errors=len(errors), harmed=harmed)
        self._missed_policies |= dict.fromkeys(missed)
        self._health, self._first_error = health, self._first_error or next(iter(errors), None)

    @property
    def host_lost_packets(self) -> int:
        return self.counts["host"] - self.counts["harmed"]

    def warnings(self, frames: int) -> list[str]:
        """Each names its cause, so that none of this is put down to the radio. `frames` were played."""
        counts, health, when_slow = self.counts, self._health, self._outline.when_slow
        policies, lost = ", ".join(map(repr, self._missed_policies)), self.host_lost_packets
        frozen = "frames of the source were lost, and froze every screen"
        words = {
            "misses": (f"# deadlines were missed with policy {policies}:", self._why_missed()),
            "late_reports": ("# decisions used an old MCS report:", _SLOW),
            "host": (
                f"the host, not the radio, lost {lost} packets and harmed {counts['harmed']} frames:",
                _SLOW,
            ),
            "missing": ("# frames got no score from their receiver, and count as grey:", _SLOW),
            "unlogged": ("# periods are absent from slots.csv:", _SLOW),
            "drift": (f"the stream fell {_drift_s(health):.1f} s behind time:", _SLOW),
            "paused": (f"{health.paused_s:.1f} s went by in pauses, which change no number;", when_slow),
            "unencoded": (f"# {frozen};", when_slow),
            "passed_by": (f"# {frozen};", "the streamer fell behind, as the computer was too slow"),
            "hasty": (
                "# choices of layers could not wait for the reports, so a repeat may differ;",
                when_slow,
            ),
        }
        applies = {**counts, "drift": _drift_s(health) > _MAX_DRIFT_S}
        warnings = [
            f"{what.replace('#', str(counts[symptom]), what[0] == '#')} "
            + ", and ".join(cause or usual for cause in self._causes[symptom] or [""])
            for symptom, (what, usual) in words.items()
            if applies.get(symptom)
        ]
        if errors := counts["errors"]:
            warnings.insert(0, f"{self._first_error} (the safe plan stood in for {errors} answers)")
        if "late change" in health.dropped:
            warnings.append(f"a live change came late to a receiver; a repeat may differ: {_SLOW}")
        if repeated := health.source.repeated_frames:
            share = repeated / max(repeated, frames)
            warnings.append(
                f"{repeated} frames ({share:.1%}) repeat the picture before them, as the source was late"
            )
        if dropped := health.source.dropped_frames:
            warnings.append(f"{dropped} frames of the source were left out, to keep the delay from growing")
        return warnings

    def _why_missed(self) -> str:
        if self._own_scheduler is None:
            return _SLOW + ", or the policy is" * bool(set(self._missed_policies) - set(POLICY_NAMES))
        if self.counts["answers"]:
            return f"the scheduler at {self._own_scheduler} answered late or not at all"
        return f"the scheduler at {self._own_scheduler} never answered; is it running, and with the same key?"


def _drift_s(health: Health) -> float:
    return health.drift_ms / 1000 - health.paused_s
