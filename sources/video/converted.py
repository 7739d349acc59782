"""What every kind of video source offers to the code that plays it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from layercast.codec.picture import Picture


@dataclass(frozen=True)
class ConvertedVideo:
    """Pictures of one size at a constant rate, to be read once."""

    width: int
    height: int
    fps: Fraction
    expected_frames: int  # of the whole video; an estimate, at least 1
    pictures: Iterator[Picture]
    notes: Callable[[], tuple[str, ...]] = tuple  # about the pictures read so far


def warnings_in(notes: Iterable[str]) -> list[str]:
    """Those of a source's notes that bear on a run's numbers, worded as a summary's warnings are."""
    return [
        note.removeprefix("Warning: ").removesuffix(".") for note in notes if note.startswith("Warning: ")
    ]


def frames_in(seconds: float, fps: Fraction) -> int:
    """How many frames a run of that length plays."""
    return max(1, round(seconds * fps))
