"""In words for the page: what is wrong with a live run just now, and why a video has ended."""

from layercast.scenario.sources import video_name
from sources.outline import Outline
from sources.video.converted import warnings_in
from testbed.live.director import Director
from testbed.live.source_news import SourceNews


def faults(director: Director, now_s: float) -> tuple[str, ...]:
    """Unlike an incident, each goes when it is mended."""
    if not director.started:
        return ()
    stalled = [video for video, source in enumerate(director.sources) if source.is_stalled]
    silent = [member.hello for member in director.seated() if member.is_silent(now_s)]
    told = [f"The {director.title('source', v)} has stalled, and its last picture repeats." for v in stalled]
    told += [f"The {director.title(hello.role, hello.video)} does not answer." for hello in silent]
    return tuple(dict.fromkeys(told))


def why_ended(outline: Outline, source: SourceNews, *, stopped: bool) -> str:
    """Of a video that has not failed. A pipe just closes, so only a torn picture shows that it broke."""
    if stopped:
        return "The run was stopped by Ctrl-C or another signal."
    frames, name = source.next.first, video_name(outline.world.scenario.video.source)
    why = f"The video from {name} has ended: its sender finished or died."
    if frames == outline.total_frames or not outline.is_live:
        why = f"The video has played its {round(float(frames / outline.fps), 2):g} s."
    warnings = warnings_in(note for note in source.status.notes if note not in outline.notes)
    return " ".join([why, *(f"Warning: {warning}." for warning in warnings)])
