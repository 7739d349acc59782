"""Writes report.html from a run folder alone."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from layercast.codec.interface import codec_named
from layercast.codec.layers import describe_layers
from layercast.codec.picture import Picture
from layercast.errors import InputError
from layercast.progress import Progress, silent
from scheduler.answering import short_name
from testbed.record.fairness import fairness
from testbed.record.folder import of_video
from testbed.record.live_source import kept_stills, read_still
from testbed.record.summary import Summary, UserSummary, shortfalls
from testbed.report import markup
from testbed.report.frame_statistics import FrameStatistics
from testbed.report.markup import Content, Markup, count, note, section, tag
from testbed.report.metrics import METRICS
from testbed.report.overview import video_plots, videos_table
from testbed.report.plots import run_plots
from testbed.report.recording import GREY, Recording, ranked, spread
from testbed.report.replay import SeenPictures
from testbed.report.scores import mean_scores, stored_metrics, write_scores
from testbed.report.setting import scenario_section, title_of
from testbed.report.stills import Still, png_of, take_stills

_MAX_ROWS = 40
_DECIMALS = {"ssim": 4, "vmaf": 1}

_Scores = dict[str, dict[int, float]]


def write_report(
    folder: Path, metrics: Sequence[str] = (), progress: Progress = silent, *, source: Path | None = None
) -> None:
    """Scores that metrics.csv holds already stay in it, and in the page. `source` is a copy of a live one."""
    recording = Recording(folder)
    summary, scores = recording.summary, _Scores()
    for video, part in enumerate(recording.parts):
        copy = source and of_video(source, video)
        write_report(part.folder, metrics, progress, source=copy if copy and copy.exists() else None)
    if summary.videos:
        plots = video_plots(recording.parts) if summary.frames else []
        middle = [section("Videos", *videos_table(summary.videos, recording.parts))]
    else:
        statistics = FrameStatistics(recording, progress, kept_stills(folder))
        if metrics and summary.frames:
            _score(recording, metrics, source, progress)
        scores, plots = mean_scores(recording), run_plots(recording, statistics)
        middle = [section("What users saw", *_stills(recording, statistics))] if plots else []
    parts = [_cards(summary, scores), markup.bullets(_warnings(summary), "warnings"), *middle]
    if plots:
        parts += [section("Plots", markup.gallery(plots)), section("Users", *_users(summary, scores))]
    parts += [scenario_section(recording.root, recording.scenario, _setting(recording))]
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
    figures = [
        ("Mean PSNR", f"{summary.mean_psnr_db:.2f} dB"),
        ("Worst user", f"{summary.worst_psnr_db:.2f} dB"),
        ("5th percentile", f"{evenness.p5_psnr_db:.2f} dB"),
        *[(f"{100 * summary.coverage:g}% of the users reach", f"{summary.covered_psnr_db or 0:.2f} dB")]
        * (summary.coverage < 1),
        ("Jain's index", f"{evenness.jain_index:.4f}"),
        ("Frozen frames", f"{summary.frozen_share:.2%}"),
        ("Airtime used", f"{summary.airtime_share:.1%}"),
    ]
    sample = "" if summary.frames_csv_every == 1 else " of a sample"
    for metric, by_user in scores.items():
        if frames := {number: summary.users[number - 1].frames for number in by_user}:
            mean = sum(by_user[number] * count for number, count in frames.items()) / sum(frames.values())
            for which, score in (("Mean", mean), ("Worst", min(by_user.values()))):
                figures.append((f"{which} {METRICS[metric]}{sample}", f"{score:.{_DECIMALS[metric]}f}"))
    return markup.cards(figures)


def _warnings(summary: Summary) -> list[str]:
    found = [*summary.warnings, *shortfalls(summary)]
    if not summary.frames:
        found.insert(0, "this run ended before its first group was played, so it has no results")
    elif not summary.finished:
        found.insert(
            0, f"this run was cut short, or is still going: these are its first {summary.frames} frames"
        )
    if summary.frames and summary.mean_psnr_db is None:
        found.append("no user was present, so nothing was scored")
    return [f"{line[:1].upper()}{line[1:]}." for line in found]


def _stills(recording: Recording, statistics: FrameStatistics) -> list[Content]:
    """The numbers do not depend on the stream or the source, so the page does without either."""
    kept, source = kept_stills(recording.folder), None

    def sources(frame: int) -> Iterable[Picture]:
        if frame in kept:
            return [read_still(kept[frame], recording.summary.height)]
        return [] if source is None else source.candidates(frame)

    with ExitStack() as stack:
        try:
            replay = SeenPictures(recording)
            with suppress(InputError):
                source = stack.enter_context(closing(replay.open_source()))
            stills = take_stills(replay, statistics.moments, sources)
        except InputError as error:
            return [markup.bullets([f"There are no stills: {error}."], "warnings")]
    figures, last = [_still(still, recording.scenario.video.codec) for still in stills], stills[-1]
    if last.source is not None:
        figures.append(_figure(png_of(last.source), "Source", f"Frame {last.moment.frame}, before encoding."))
    notes = ["Decoded again from stream.ivf, each scores the PSNR that its user recorded."]
    if any(still.source is None for still in stills):
        notes = ["Decoded again from stream.ivf. The source video was not at hand to check them."]
    notes.insert(0, "The frame at which these users were nearest their own means.")
    if recording.summary.frames_csv_every > 1:
        notes.append(f"They are chosen among the {len(recording.kept):,} users that frames.csv holds.")
    return [tag("div", *figures, kind="gallery"), note(" ".join(notes))]


def _still(still: Still, codec: str) -> Markup:
    moment, user = still.moment, still.moment.user
    state = (
        f"simulcast stream {moment.layers}"
        if codec_named(codec).independent
        else count(moment.layers, "layer")
    )
    if not moment.layers:
        state = "no picture" if moment.shown_frame == GREY else f"frozen on frame {moment.shown_frame}"
    title = f"{moment.rank}: user {user.id}" + (f" ({user.name})" if user.name else "")
    caption = (
        f"Frame {moment.frame}: {moment.psnr_db:.2f} dB, {state}. "
        f"Over the run: {user.mean_psnr_db:.2f} dB at MCS {user.mean_mcs:.3g}."
    )
    return _figure(png_of(still.picture), title, caption)


def _figure(png: bytes, title: str, caption: str) -> Markup:
    return tag("figure", tag("h3", title), markup.image(png, "image/png", title), tag("figcaption", caption))


def _users(summary: Summary, scores: _Scores) -> list[Content]:
    users = shown = ranked(summary.users)
    order = "From worst to best."
    if len(users) > _MAX_ROWS:
        worst = _MAX_ROWS // 4
        shown = users[:worst] + spread(users[worst:], _MAX_ROWS - worst)
        order = f"The worst {worst} of {len(users):,}, then evenly up to the best; users.csv has them all."
    words = ["User", "Name", *["Video"] * bool(summary.videos)]
    headings = [*words, "PSNR (dB)", *(METRICS[metric] for metric in scores)]
    headings += ["Mean MCS", "Mean layers", "Frozen frames", "Layer switches"]

    def row(user: UserSummary) -> list[str]:
        more = [
            f"{by[user.id]:.{_DECIMALS[metric]}f}" if user.id in by else "" for metric, by in scores.items()
        ]
        means = f"{user.mean_mcs:.3g}", f"{user.mean_layers:.2f}"
        counts = f"{user.frozen_frames:,}", f"{user.layer_switches:,}"
        who = [str(user.id), user.name, user.video or ""][: len(words)]
        return [*who, f"{user.mean_psnr_db:.2f}", *more, *means, *counts]

    return [markup.table(headings, map(row, shown), words=len(words)), note(order)]


def _setting(recording: Recording) -> list[tuple[str, str]]:
    summary, video = recording.summary, recording.scenario.video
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
        ("Layers", describe_layers(video.layers, video.codec)),
    ]
    each = [(v.name or "", describe_layers(v.layers, v.codec)) for v in recording.scenario.videos]
    return [
        *(each or own),
        ("Policy", short_name(recording.scenario.scheduler.policy)),
        (
            "Resent",
            f"{count(resent, 'packet')}, in {resent_share:.1%} of the airtime used"
            if recording.scenario.resends
            else "Resending is off",
        ),
        ("MCS used", "; ".join(f"{mcs}: {labels.get(mcs, '')}" for mcs in used) or "none"),
    ]


def _health(summary: Summary) -> list[Content]:
    times = summary.decision_ms
    lines = [
        ("Deadlines missed", f"{summary.deadline_misses:,}"),
        ("Decisions", "none" if times.p50 is None else f"median {times.p50} ms, 99% within {times.p99} ms"),
        ("Lost by the host", count(summary.host_lost_packets, "packet")),
        ("Dropped", ", ".join(f"{count:,} {why}" for why, count in summary.dropped.items()) or "nothing"),
    ]
    if summary.source_delay_s is not None:
        longest = f"at most {summary.longest_source_delay_s} s"
        lines.append(("From arrival to decoding", f"{summary.source_delay_s} s, {longest}"))
        lines.append(("Lost of the source", count(summary.lost_source_frames, "frame")))
    incidents = [
        f"At {incident.at_s:.1f} s, {incident.role} {incident.what}." for incident in summary.incidents
    ]
    return [markup.facts(lines), markup.bullets(incidents, "warnings")]
