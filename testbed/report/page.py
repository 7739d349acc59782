"""Writes report.html from a run folder alone."""

from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from pathlib import Path

from layercast.codec.layers import describe_layers
from layercast.errors import InputError
from layercast.model.timeline import Span
from layercast.progress import Progress, silent
from scheduler.answering import short_name
from testbed.record.causes import IN_WORDS
from testbed.record.fairness import fairness
from testbed.record.folder import of_video
from testbed.record.live_source import kept_stills
from testbed.record.sample import WORST_KEPT
from testbed.record.summary import Summary, UserSummary, ranked, shortfalls
from testbed.report import markup
from testbed.report.events import by_share, events_table, moments_of
from testbed.report.frame_statistics import FrameStatistics, worst_then_evenly
from testbed.report.markup import Content, note, section, tag
from testbed.report.metrics import METRICS
from testbed.report.overview import video_plots, videos_table
from testbed.report.plots import run_plots
from testbed.report.recording import Recording
from testbed.report.replay import SeenPictures
from testbed.report.scores import mean_scores, stored_metrics, write_scores
from testbed.report.setting import cell_facts, scenario_section, title_of
from testbed.report.stills import stills_gallery
from testbed.report.why import causes_table
from testbed.words import count, sentences

_MAX_ROWS = 40
_DECIMALS = {"ssim": 4, "vmaf": 1}

_Scores = dict[str, dict[int, float]]


def write_report(
    folder: Path, metrics: Sequence[str] = (), progress: Progress = silent, *, source: Path | None = None
) -> None:
    """Scores that metrics.csv holds already stay in it, and in the page. `source` is a copy of a live one."""
    recording = Recording(folder)
    summary, scores = recording.summary, _Scores()
    spans, fps = recording.spans, Fraction(summary.fps)
    for video, part in enumerate(recording.parts):
        copy = source and of_video(source, video)
        named = partial(_progress_of, part.summary.video or "", progress)
        write_report(part.folder, metrics, named, source=copy if copy and copy.exists() else None)
    moments = moments_of(recording.scenario, spans, fps, len(summary.users))
    marks_s = [moment.at_s for moment in moments]
    if summary.videos:
        plots = video_plots(recording.parts, marks_s) if summary.frames else []
        middle = [section("Videos", *videos_table(summary.videos, recording.parts))]
    else:
        statistics = FrameStatistics(recording, progress, kept_stills(folder))
        if metrics and summary.frames:
            _score(recording, metrics, source, progress)
        summary, scores = statistics.completed(summary), mean_scores(recording)
        plots = run_plots(recording, statistics, marks_s)
        middle = [section("What users saw", *stills_gallery(recording, statistics))] if plots else []
    parts = [
        _cards(summary, scores),
        markup.bullets(sentences(_warnings(summary)), "warnings"),
        markup.bullets(sentences(shortfalls(summary)), "findings"),
        *middle,
        section("Why", *causes_table(summary)) if plots and summary.freezes is not None else "",
        section("Events and live changes", *events_table(moments)) if moments else "",
    ]
    if plots:
        parts += [section("Plots", markup.gallery(plots)), section("Users", *_users(summary, scores))]
    parts += [scenario_section(recording.root, _setting(recording, spans, fps))]
    if not summary.simulated:
        parts += [section("The computers", *_health(summary))]
    users = len(ranked(summary.users) if summary.video else summary.users)
    lead = (
        f"{'Simulated' if summary.simulated else 'Live'} run of {summary.frames / summary.fps:.1f} s with "
        f"{count(users, 'user')}. PSNR is of luma, and frozen frames count."
        + " This is one of several videos, and its airtime is its share."
        * bool(summary.video)
    )
    markup.write_page(folder, title_of(recording.scenario), lead, parts, plots)


def _progress_of(video: str, progress: Progress, task: str, done: int, total: int | None) -> None:
    progress(f"{video}: {task}", done, total)


def _score(recording: Recording, metrics: Sequence[str], copy: Path | None, progress: Progress) -> None:
    try:
        stored = stored_metrics(recording.folder)
    except InputError:  # a damaged file is being replaced
        stored = []
    replay = SeenPictures(recording, copy)
    with closing(replay.open_source()) as source:
        write_scores(recording, replay, source, [m for m in METRICS if m in (*metrics, *stored)], progress)


def _cards(summary: Summary, scores: _Scores) -> Content:
    if summary.mean_psnr_db is None:
        return ""
    evenness = fairness(user.mean_psnr_db for user in summary.users)  # which older summaries lack
    worst = [user for user in summary.users if user.mean_psnr_db == summary.worst_psnr_db]
    who = f"user {worst[0].id}" + f" and {len(worst) - 1:,} more" * (len(worst) > 1)
    figures: list[tuple[str, Content]] = [
        ("Mean PSNR", f"{summary.mean_psnr_db:.2f} dB"),
        ("Worst user", tag("span", f"{summary.worst_psnr_db:.2f} dB", tag("small", who))),
        ("5th percentile", f"{evenness.p5_psnr_db:.2f} dB"),
        *[(f"{100 * summary.coverage:g}% of the users reach", f"{summary.covered_psnr_db or 0:.2f} dB")]
        * (summary.coverage < 1),
        ("Jain's index", f"{evenness.jain_index:.4f}"),
        ("Frozen frames", f"{summary.frozen_share:.2%}"),
        *[
            ("Freezes", f"{summary.freezes or 0:,}"),
            ("Longest freeze", f"{summary.longest_freeze_s or 0:.2f} s"),
        ]
        * bool(summary.freezes),
        ("Airtime used", f"{summary.airtime_share:.1%}"),
    ]
    sample = "" if summary.frames_csv_every == 1 else " of a sample"
    for metric, by_user in scores.items():
        # The users who were added for being the worst would pull the mean down.
        if frames := {n: summary.users[n - 1].frames for n in by_user if n not in summary.frames_csv_also}:
            mean = sum(by_user[user] * own for user, own in frames.items()) / sum(frames.values())
            for which, score in (("Mean", mean), ("Worst", min(by_user.values()))):
                figures.append((f"{which} {METRICS[metric]}{sample}", f"{score:.{_DECIMALS[metric]}f}"))
    return markup.cards(figures)


def _warnings(summary: Summary) -> list[str]:
    found = list(summary.warnings)
    if not summary.frames:
        found.insert(0, "this run ended before its first group was played, so it has no results")
    elif not summary.finished:
        found.insert(
            0, f"this run was cut short, or is still going: these are its first {summary.frames} frames"
        )
    if summary.frames and summary.mean_psnr_db is None:
        found.append("no user was present, so nothing was scored")
    return found


def _users(summary: Summary, scores: _Scores) -> list[Content]:
    users, everyone = worst_then_evenly(summary.users, _MAX_ROWS), len(ranked(summary.users))
    order = "From worst to best."
    if len(users) < everyone:
        order = f"The worst {WORST_KEPT} of {everyone:,}, then evenly up to the best; users.csv has them all."
    words = ["User", "Name", *["Video"] * bool(summary.videos), "Main cause"]
    headings = [*words, "PSNR (dB)", *(METRICS[metric] for metric in scores), "Mean MCS"]
    headings += ["Mean stream" if summary.simulcast else "Mean layers", f"{summary.unit.title()} switches"]
    headings += ["Frozen frames", "Freezes", "Longest (s)"]

    def row(user: UserSummary) -> list[str]:
        more = [
            f"{by[user.id]:.{_DECIMALS[metric]}f}" if user.id in by else "" for metric, by in scores.items()
        ]
        means = f"{user.mean_mcs:.3g}", f"{user.mean_layers:.2f}"
        counts = (
            "" if n is None else f"{n:,}" for n in (user.layer_switches, user.frozen_frames, user.freezes)
        )
        longest = f"{user.longest_freeze_frames / summary.fps:.2f}" if user.longest_freeze_frames else ""
        who = [str(user.id), user.name, user.video or ""][: len(words) - 1]
        cause = IN_WORDS.get(user.why_frozen or user.why, "").replace(" ", "\N{NO-BREAK SPACE}")
        return [*who, cause, f"{user.mean_psnr_db:.2f}", *more, *means, *counts, longest]

    cause = "The main cause is that of the user's frozen frames, if it had any."
    return [markup.table(headings, map(row, users), words=len(words)), note(f"{order} {cause}")]


def _setting(recording: Recording, spans: Sequence[Span], fps: Fraction) -> dict[str, str]:
    summary, scenario, video = recording.summary, recording.scenario, recording.scenario.video
    labels = dict(enumerate(summary.mcs_labels, 1))
    used = sorted({part.mcs for part in summary.airtime})
    resent = sum(part.resent_packets for part in summary.airtime)
    resent_share = sum(p.resent_us for p in summary.airtime) / (
        sum(p.airtime_us for p in summary.airtime) or 1
    )
    own = [
        ("Video", f"{summary.width}×{summary.height} at {summary.fps:.4g} fps"),
        ("Groups", f"{video.group_frames} frames, played {summary.playout_delay_s:.3g} s after they start"),
        *[("Key frames", f"at least every {video.key_frames} frames")]
        * (video.is_chained and not video.reference),
        (f"{summary.unit.title()}s", describe_layers(video.layers, video.codec)),
    ]
    each = [(f"Video {v.name}", describe_layers(v.layers, v.codec)) for v in scenario.videos]
    return {
        **dict(each or own),
        "Policy": by_share(spans, lambda period: short_name(scenario.policy_from(period, fps))),
        **cell_facts(scenario),
        "Airtime": by_share(spans, lambda period: f"{100 * scenario.airtime_from(period, fps):.3g}%"),
        "Resent": f"{count(resent, 'packet')}, in {resent_share:.1%} of the airtime used"
        if scenario.resends
        else "Resending is off",
        "MCS used": "; ".join(f"{mcs}: {labels.get(mcs, '')}" for mcs in used) or "none",
    }


def _health(summary: Summary) -> list[Content]:
    times = summary.decision_ms
    lines = [
        ("Deadlines missed", f"{summary.deadline_misses:,}"),
        ("Decisions", "none" if times.p50 is None else f"median {times.p50} ms, 99% within {times.p99} ms"),
        ("Lost by the host", count(summary.host_lost_packets, "packet")),
        ("Dropped", ", ".join(f"{n:,} {why}" for why, n in summary.dropped.items()) or "nothing"),
    ]
    if summary.source_delay_s is not None:
        longest = f"at most {summary.longest_source_delay_s} s"
        lines.append(("From arrival to decoding", f"{summary.source_delay_s} s, {longest}"))
        lines.append(("Lost of the source", count(summary.lost_source_frames, "frame")))
    incidents = [
        f"At {incident.at_s:.1f} s, {incident.role} {incident.what}." for incident in summary.incidents
    ]
    return [markup.facts(lines), markup.bullets(incidents, "warnings")]
