"""Spectral efficiency: data bits in each symbol, and the least SNR at which any code could carry them."""

import math
import re

_POINTS = {"b": 2, "q": 4}
_MODULATION = re.compile(r"([bq]|\d{1,5})[\W_]*(?:a?psk|qam)|qam[\W_]*(\d{1,5})", re.IGNORECASE)
_FRACTION = re.compile(r"(?<![\d.,])(\d{1,5}(?:[.,]\d{1,4})?)\s*[/⁄]\s*([1-9]\d{0,4})(?![\d/])")


def bits_per_symbol(text: str) -> int | None:
    """Of the modulation that a text such as "QPSK", "16-QAM 1/2" or "qam64" names."""
    found = _MODULATION.search(text)
    if found is None:
        return None
    name = (found[1] or found[2]).lower()
    points = _POINTS.get(name) or int(name)
    return points.bit_length() - 1 if points > 1 and points.bit_count() == 1 else None


def code_rate(text: str) -> float | None:
    """The fraction in a text such as "3/4" or "QPSK 78/1024"."""
    found = _FRACTION.search(text)
    return float(found[1].replace(",", ".")) / int(found[2]) if found else None


def shannon_db(efficiency: float) -> float:
    return 10 * math.log10(2**efficiency - 1)
