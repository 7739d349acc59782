"""What one user of a run saw, from the run's folder alone, as lossless VP9: browsers play that too."""

from collections.abc import Iterator
from pathlib import Path

import av

from layercast.codec.picture import Picture, to_frame
from layercast.errors import InputError
from layercast.files.saving import drafting
from layercast.progress import Progress
from sources.encoding.stream import StreamReader
from testbed.record.video_files import STREAM
from testbed.report.recording import GREY, Recording
from testbed.report.replay import SeenPictures

_LOSSLESS = {"lossless": "1", "deadline": "realtime", "cpu-used": "6", "lag-in-frames": "0", "row-mt": "1"}
_KEY_FRAME_EVERY_S = 2


def extract_user(folder: Path, user: int, out: Path, progress: Progress) -> int:
    """The video's frame n is the run's, and is grey while the user is absent. Returns how many there are."""
    recording = Recording(folder)
    row, replay = _row_of(recording, user), SeenPictures(recording)
    frames, info = recording.summary.frames, StreamReader(folder / STREAM).info
    with (
        drafting(out) as draft,
        draft.open("wb") as file,
        av.open(file, "w", "matroska", {"fflags": "+bitexact"}) as container,
    ):
        track = container.add_stream("libvpx-vp9", info.fps, _LOSSLESS)
        assert isinstance(track, av.VideoStream)
        track.width, track.height = info.width, info.height
        track.codec_context.gop_size = max(1, round(_KEY_FRAME_EVERY_S * info.fps))
        for number, picture in enumerate(_screen(recording, replay, row)):
            frame = to_frame(picture)
            frame.pts, frame.time_base = number, 1 / info.fps
            container.mux(track.encode(frame))
            progress("writing the video", number + 1, frames)
        container.mux(track.encode(None))
    return frames


def _row_of(recording: Recording, user: int) -> int:
    users, kept = recording.summary.users, [own.id for own in recording.kept]
    if user > len(users):
        raise InputError(f"{recording.folder} has users 1 to {len(users)}, and no user {user}")
    if user not in kept:
        raise InputError(
            f"frames.csv keeps only one user in {recording.summary.frames_csv_every} and the worst, "
            f"and not user {user}: take user {min(kept, key=lambda own: abs(own - user))}, "
            "or run again with --all-frames"
        )
    if not users[user - 1].frames:
        raise InputError(f"user {user} was never present in {recording.folder}")
    return kept.index(user)


def _screen(recording: Recording, replay: SeenPictures, row: int) -> Iterator[Picture]:
    picture = replay.on_screen([], 0)
    for group in recording.frames():
        layers, shown = group.layers[row].tolist(), group.shown_frame[row].tolist()
        decoded = replay.decode(group.span, max(layers))
        for depth, shown_frame in zip(layers, shown, strict=True):
            pictures = next(decoded) if any(layers) else []
            if depth or shown_frame == GREY:
                picture = replay.on_screen(pictures, depth)
            yield picture
