"""What became of a video's pictures on the way to a constant rate, in numbers and in words."""

from dataclasses import dataclass

FIRST_FRAMES = "the video's first"  # marks a count that is not final
_FEW_REPEATS = 3
SLIGHT_SHARE = 0.01


@dataclass
class FrameTally:
    """Each picture is used or left out, and each frame that plays is a picture's first use or a repeat."""

    used: int = 0
    left_out: int = 0
    repeats: int = 0
    stray_stamps: int = 0  # pictures that play straight after the one before, whatever their stamps say

    @property
    def played(self) -> int:
        return self.used + self.repeats

    def notes(self, *, constant: bool, thinned: bool, finished: bool) -> list[str]:
        """A video that is `thinned` to a lower rate leaves some out all along, so that is told at its end."""
        counts = {
            "frames repeated": self.repeats,
            "pictures left out": 0 if thinned and not finished else self.left_out,
            "stray time stamps ignored": self.stray_stamps,
        }
        whose = "the video's" if finished else FIRST_FRAMES
        frames = f"{whose} {self.played:,} frames"
        if is_many := self.repeats > _FEW_REPEATS and self.repeats >= SLIGHT_SHARE * self.played:
            del counts["frames repeated"]
        listed = "; ".join(f"{what}: {count:,}" for what, count in counts.items() if count)
        notes = [f"To keep a steady rate in {frames}, {listed}."] if listed else []
        if is_many:
            cause = (
                "which fill holes in its timing"
                if constant
                else "as it has fewer pictures than its rate needs"
            )
            notes.append(repeats_warning(f"{self.repeats:,} of {frames}", self.repeats / self.played, cause))
        return notes


def repeats_warning(which: str, share: float, cause: str) -> str:
    return (
        f"Warning: {which} ({min(share, 0.99):.0%}) are repeats, {cause}. "
        "A repeat costs almost no bits, so the PSNR is higher than moving video would get."
    )
