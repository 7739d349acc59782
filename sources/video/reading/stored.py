"""From the name of a stored video to its file or files, and to what they do not say of themselves."""

from dataclasses import dataclass, replace
from fractions import Fraction
from io import BufferedReader
from pathlib import Path

from layercast.errors import InputError
from layercast.scenario.sources import is_feed, public_name
from sources.video.raw.doubts import doubt_about, sample_bytes
from sources.video.raw.layout import RawFormat, RawOptions, checked_rate, raw_format
from sources.video.reading.container import check_size, open_file, unreadable
from sources.video.reading.images import Images, find_images
from sources.video.samples import SAMPLE_PREFIX, sample_path


@dataclass(frozen=True)
class StoredVideo:
    name: str  # for messages
    path: Path  # of its file, or of its first image
    stated_fps: Fraction | None = None  # for a video that does not record its rate
    raw: RawFormat | None = None
    images: Images | None = None
    raw_doubt: str | None = None


def find_video(source: str, options: RawOptions) -> StoredVideo:
    """A file, `sample:NAME`, or numbered images."""
    if is_feed(source):
        raise InputError(f"{public_name(source)} is a live source, which only a run opens")
    path = sample_path(source) if source.startswith(SAMPLE_PREFIX) else Path(source)
    name = source.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    fps = None if options.fps is None else checked_rate(name, options.fps)
    if images := find_images(path, name):
        return StoredVideo(name, images.files[0], fps, images=images)
    with open_file(path, name) as file:
        try:
            if file.read(9) == b"YUV4MPEG2" or not (raw := raw_format(name, options)):
                return StoredVideo(name, path, fps)
            check_size(name, raw.width, raw.height)
            raw, doubt = _likeliest(file, path.stat().st_size, name, raw, options)
        except OSError as error:
            raise unreadable(name, error) from None
    return StoredVideo(name, path, fps, raw, raw_doubt=doubt)


def _likeliest(
    file: BufferedReader, file_bytes: int, name: str, raw: RawFormat, options: RawOptions
) -> tuple[RawFormat, str | None]:
    doubt, is_whole = _doubt(file, file_bytes, raw), not file_bytes % raw.picture_bytes
    # Beside --raw-size alone, a "422" in the name may be chance: the pictures decide.
    if (doubt or not is_whole) and options.size and not options.pixel_format:
        plain = raw_format(name, replace(options, pixel_format="i420"))
        if plain and not file_bytes % plain.picture_bytes and not _doubt(file, file_bytes, plain):
            return plain, None
    if not is_whole:
        advice = doubt or "give the right --raw-size and --raw-format"
        raise InputError(
            f"{name}: {file_bytes:,} bytes is not a whole number of {raw.width}x{raw.height} {raw.label} "
            f"pictures of {raw.picture_bytes:,} bytes; {advice}"
        )
    return raw, doubt


def _doubt(file: BufferedReader, file_bytes: int, raw: RawFormat) -> str | None:
    """Of the start and of the middle, since a film may begin in black."""
    for picture in sorted({0, file_bytes // raw.picture_bytes // 2}):
        file.seek(picture * raw.picture_bytes)
        if doubt := doubt_about(raw, file.read(sample_bytes(raw))):
            return doubt
    return None
