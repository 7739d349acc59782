"""The unit of a column of times that does not state one."""

from itertools import pairwise
from statistics import median

from testbed.logs.table.reading import Reading

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
CLOCK = "clock times"  # which come in seconds
_HANDWRITTEN_ROWS = 10
_LONGEST_USUAL_S = 3600


def seconds_per_count(
    reading: Reading, column: int, unit: str | None, times: list[float]
) -> tuple[float, str]:
    """And the unit in words. `times` are one user's, ascending."""
    if unit == CLOCK:
        return 1.0, CLOCK
    unit = unit or _unit_by_steps(reading, column, times)
    return UNITS_S[unit], f"in {unit}"


def _unit_by_steps(reading: Reading, column: int, times: list[float]) -> str:
    """Radios are logged between a thousand times a second and once in some minutes."""
    steps = [b - a for a, b in pairwise(times)]
    step = median(steps or [1])
    said = f"{reading.file.title(column)} has no unit and steps by {step:g}"
    short = len(times) < _HANDWRITTEN_ROWS
    if step < (100 if short else 10):
        if not short and all(time.is_integer() for time in times) and (sign := _sign_of_ms(reading, times)):
            reading.warnings.append(
                f'{said}, which is read as {step:g} s, though {sign}; set time_unit to "s" or "ms"'
            )
        return "s"
    if step >= 100_000:
        raise reading.file.fault(f'{said}; set time_unit to "ms", "us" or "ns"')
    in_minutes = step % 60 == 0 and step % 1000 != 0
    # A few rows may be typed, with long steps in seconds; a logger's steps are many, or whole and alike.
    logged = not short or (
        all(time.is_integer() for time in times) and (step >= 500 or len(set(steps)) == 1 < len(steps))
    )
    unit = "ms" if logged and step >= (200 if short else 90) and not in_minutes else "s"
    reading.warnings.append(f'{said}, which is read as {step:g} {unit}; set time_unit to "s", "ms" or "us"')
    return unit


def _sign_of_ms(reading: Reading, times: list[float]) -> str:
    """Whole steps of 1 may be a phone's seconds or a scheduler's milliseconds."""
    for column in reading.columns("s(ub)?f(rame)?(no|num|idx)?|slot|sfn|tti|harq.*|tbs(ize)?")[:1]:
        return f"{reading.file.title(column)} suggests a scheduler's milliseconds"
    hours = (times[-1] - times[0]) / 3600
    return f"it then lasts {hours:.1f} hours" if times[-1] - times[0] > _LONGEST_USUAL_S else ""
