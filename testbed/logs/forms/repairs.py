"""Tables that their tools write without a header, with a wrong one, or only in part."""

import re

_EVEN_LINES = 10  # this many of one width were written by a program


def repaired(text: str) -> tuple[str, bool]:
    """The text as a sound table, each line in its place, and whether its last line was cut short."""
    if text.startswith("Geolife trajectory\n"):  # six lines of preamble
        text = "\n" * 5 + "lat,lon,zero,feet,days,date,time\n" + text.split("\n", 6)[-1]
    # Early mmWave's RxPacketTrace leaves the direction unnamed, and has a blank field too many in DL rows.
    elif text.removeprefix("DL/UL").startswith("\ttime\tframe\tsubF\t"):
        text = "DL/UL" + text.removeprefix("DL/UL").replace("\t \t", "\t")
    # Early ns-3 (lte/helper/phy-tx-stats-calculator.cc) names a txMode that it does not write.
    elif re.match(r"% time\tcellId\tIMSI\tRNTI\ttxMode\tlayer\tmcs\tsize\trv\tndi\n(\d+\t){8}\d+\n", text):
        text = text.replace("\ttxMode", "", 1)
    elif text.startswith("Time\tdirection\tframe\t"):
        text = _with_cqi_in_every_row(text)
    elif top := re.match(r"Timestamp([\t,;]).{0,2000}\1NTech1\1", text):
        text = _with_the_named_neighbours(text, top[1])
    torn = _torn_line(text)
    return text.removesuffix(torn), bool(torn)


def known_header(file_name: str, width: int) -> list[str]:
    """For a table without one; empty if its name does not tell."""
    if file_name.startswith("MmWaveSinrTime") and width == 4:  # helper/mmwave-bearer-stats-connector.cc
        return ["time (s)", "IMSI", "cellId", "SINR (dB)"]
    return []


def _with_cqi_in_every_row(text: str) -> str:
    """5G-LENA's RxPacketTrace has a CQI in the downlink only, under the header of whichever came first."""
    lines = text.split("\n")
    width = lines[0].count("\t") + ("\tCQI\t" not in lines[0])
    if not lines[0].endswith("\tcorrupt\tTBler") or all(line.count("\t") != width for line in lines):
        return text
    for number, line in enumerate(lines):
        if line.count("\t") == width - 1 and (number == 0 or "\tUL\t" in line):
            before, *last_two = line.rsplit("\t", 2)
            lines[number] = "\t".join([before, "" if number else "CQI", *last_two])
    return "\n".join(lines)


def _with_the_named_neighbours(text: str, mark: str) -> str:
    """G-NetTrack names the columns of 18 neighbouring cells, and writes as many as it sees."""
    lines = text.split("\n")
    width = lines[0].count(mark) + 1
    if mark == "\t":  # as it wrote them itself, without quotes
        lines = [mark.join(line.split(mark, width)[:width]) for line in lines]
    if len(lines) > 1:  # one full row shows that the header fits
        lines[1] += mark * (width - 1 - lines[1].count(mark))
    return "\n".join(lines)


def _torn_line(text: str) -> str:
    """A logger that is stopped leaves a last line with too few fields, which may end within a number."""
    *lines, last = text.rsplit("\n", _EVEN_LINES + 1)
    for mark in ("\t", ";", ",", None) if last.strip() and len(lines) > _EVEN_LINES else ():
        counts = {len(line.split(mark)) for line in lines[1:]}
        if min(counts) > 1:
            return last if len(counts) == 1 and len(last.split(mark)) < min(counts) else ""
    return ""
