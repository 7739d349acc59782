"""A user's own MCS table: one row for each MCS, the most robust first."""

import dataclasses
import re
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.scenario.modulation import bits_per_symbol, code_rate
from layercast.scenario.profile import CURVE_WIDTH_DB
from layercast.scenario.rules import MAX_MCS
from testbed.scenarios.delimited import Delimited, Row, parse_delimited, plain

MAX_TABLE_BYTES = 100_000
MAX_EFFICIENCY = 16

_COLUMNS = {  # as plain() spells them
    "rate_mbps": r"(data|phy)?(rate)?(mbps|mbs|mbits)+",
    "snr_db": r"(min|required)?si?nr(1|1pct|threshold|min)?(db)?",
    "snr_10pct_db": r"si?nr10(pct)?(db)?",
    "label": r"label|name",
    "efficiency": r"((spec(tral|trum)?)?eff(iciency)?|se|η)(in)?((b|bits?|bps)(per)?(s|hz|sym(bol)?|re)*)?",
    "modulation": r"mod(ulation)?(order|scheme|type)?(qm|m)?|qm|constellation",
    "code_rate": r"(target|effective)?((code|coding|fec)rate|coding|fec|ecr|cr|rate|r)r?(x?1024)?r?",
    "bits": r"bits?(per)?(symbol|sym|subcarrier|re)",  # with a code rate they are the modulation's
}
# Names that are taken only for want of those above, and with a warning.
_LIKELY = {
    "rate_mbps": r"(?!.*[kg]b(ps|s|it)).*(mbps|mbits).*",
    "snr_db": r".*(?<!\d)1pct(db)?|(?!.*(lin|max|upper|pct|shannon|bler10|10db)).*si?nr.*",
    "snr_10pct_db": r".*(?<!\d)10pct(db)?|.*si?nr.*(bler10|10bler|10db).*",
}
_NO_MCS = re.compile(r"outofrange|reserved|notransmission")  # rows that the standards' tables hold
_ROUGHLY = re.compile(r"^(~|≈|≥|>=?) ?(?=[-−]?\d)|(?<=\d)\+(?= ?dB$|$)")  # "~5" and "23+" are thresholds
_MBPS = re.compile(r"(?<=\d) ?Mb(ps|/s|it/s)$")


class Table(msgspec.Struct, frozen=True):
    """What the file gives, which is at least a rate or an efficiency. An empty list: not given."""

    name: str
    labels: list[str]
    rate_mbps: list[float]
    efficiency: list[float]
    snr_10pct_db: list[float]
    snr_1pct_db: list[float]
    sources: dict[str, str]  # where "efficiency" and "snr" were found, in words
    doubts: dict[str, str]  # by the column that was guessed


def read_table(path: Path) -> Table:
    text = read_text(path, what="table", max_bytes=MAX_TABLE_BYTES)
    file = parse_delimited(text, f"table {path}", is_known=_is_known)
    return _Reader(_tidied(file)).table(path.name)


def _tidied(file: Delimited) -> Delimited:
    """The rows of MCS with bare numbers. An "Mbps" after each number of a column moves to its name."""
    rows = [
        Row(row.line, [_ROUGHLY.sub("", cell) for cell in row.cells]) for row in file.rows if _is_mcs(row)
    ]
    header = list(file.header)
    for column, name in enumerate(header):
        if rows and all(_MBPS.search(row.cell(column)) for row in rows):
            header[column] = name if re.search("mb(p|it)?s", plain(name)) else f"{name} (Mbps)"
            for row in rows:
                row.cells[column] = _MBPS.sub("", row.cells[column])
    return dataclasses.replace(file, header=header, rows=rows)


class _Reader:
    def __init__(self, file: Delimited) -> None:
        self._file = file
        self._sources: dict[str, str] = {}
        self._doubts: dict[str, str] = {}

    def table(self, name: str) -> Table:
        file = self._file
        if not 1 <= len(file.rows) <= MAX_MCS:
            raise file.fault(
                f"it has {len(file.rows)} MCS; there must be one, and no more than the limit of {MAX_MCS}"
            )
        rate, label = self._find("rate_mbps"), self._find("label")
        if rate is None:
            rate = self._guess("rate_mbps", "the rate in Mb/s")
        rate_mbps = [] if rate is None else self._values(rate, 0.001, 100_000)
        snr_10pct_db, snr_1pct_db = self._thresholds()
        try:
            efficiency = self._efficiency()
        except InputError:
            if not (rate_mbps and snr_1pct_db):
                raise
            efficiency = []  # the table is whole without it, so those columns may hold anything
        if not rate_mbps and not efficiency:
            found = f"it has {', '.join(file.header)}" if file.header else "it has no header"
            raise file.fault(
                f"a table needs the column rate_mbps, or efficiency, or modulation and code_rate; {found}"
            )
        if not snr_1pct_db:
            self._check_order(efficiency or rate_mbps)
        labels = ["" if label is None else " ".join(row.cell(label).split()) for row in file.rows]
        labels = [given or f"MCS {mcs}" for mcs, given in enumerate(labels, start=1)]
        return Table(
            name, labels, rate_mbps, efficiency, snr_10pct_db, snr_1pct_db, self._sources, self._doubts
        )

    def _thresholds(self) -> tuple[list[float], list[float]]:
        file = self._file
        at_1pct, at_10pct = self._find("snr_db"), self._find("snr_10pct_db")
        if at_1pct is None and at_10pct is None:
            at_1pct = self._guess("snr_db", "the SNR in dB at 1% errors")
            if at_1pct is None:
                at_10pct = self._guess("snr_10pct_db", "the SNR in dB at 10% errors")
            else:  # two simulators' curves do not mix
                twin = plain(file.header[at_1pct]).replace("1pct", "10pct")
                at_10pct = next((i for i in self._named(re.escape(twin)) if i != at_1pct), None)
        threshold = at_10pct if at_1pct is None else at_1pct
        if threshold is None:
            return [], []
        self._sources["snr"] = f"{file.title(threshold)} is the SNR at {10 if at_1pct is None else 1}% errors"
        snr_1pct_db = snr_10pct_db = self._values(threshold, -100, 100)
        if at_1pct is None:
            snr_1pct_db = [snr_db + CURVE_WIDTH_DB for snr_db in snr_10pct_db]
        elif at_10pct is None:
            snr_10pct_db = [snr_db - CURVE_WIDTH_DB for snr_db in snr_1pct_db]
        else:
            snr_10pct_db = self._values(at_10pct, -100, 100)
        for index, row in enumerate(file.rows):
            if snr_1pct_db[index] < snr_10pct_db[index] + 0.001:
                raise file.fault("the SNR for 1% errors must be above the SNR for 10%", row)
            if index and snr_1pct_db[index] < snr_1pct_db[index - 1]:
                raise file.fault("it needs less SNR than the row above; put the most robust MCS first", row)
        return snr_10pct_db, snr_1pct_db

    def _efficiency(self) -> list[float]:
        column, modulation, coding, bits = map(self._find, ("efficiency", "modulation", "code_rate", "bits"))
        if coding is None and modulation is not None and code_rate(self._file.rows[0].cell(modulation)):
            coding = modulation  # as in "QPSK 1/2"
        if coding is None and column is None:
            column = bits
        if modulation is None:
            modulation = bits
        product = []
        if modulation is not None and coding is not None:
            pairs = zip(
                self._bits(modulation), self._code_rates(coding, checked=column is not None), strict=True
            )
            product = [b * rate for b, rate in pairs]
            self._sources["efficiency"] = " times ".join(
                map(self._file.title, dict.fromkeys((modulation, coding)))
            )
        if column is None:
            return product
        given, title = self._values(column, 0.001, MAX_EFFICIENCY), self._file.title(column)
        for row, stated, computed in zip(self._file.rows, given, product, strict=False):
            if abs(stated - computed) > 0.01 + 0.01 * computed:  # more than rounding
                self._doubts["efficiency"] = (
                    f"{title} is used, though in line {row.line} it has {stated:g} and "
                    f"{self._sources['efficiency']} is {computed:.4g}; remove it to use those"
                )
                break
        self._sources["efficiency"] = title
        return given

    def _bits(self, column: int) -> list[int]:
        """Numbers are bits in each symbol, as 3GPP's "modulation order" is, unless one is too large."""
        cells = [row.cell(column) for row in self._file.rows]
        numbers = [
            int(found[1]) if (found := re.fullmatch(r"(\d{1,5})([.,]0*)?", cell)) else 0 for cell in cells
        ]
        if max(numbers) >= MAX_EFFICIENCY:
            cells, numbers = [f"{number}QAM" for number in numbers], [0] * len(cells)
        bits = [number or bits_per_symbol(cell) or 0 for number, cell in zip(numbers, cells, strict=True)]
        if 0 in bits:
            raise self._misfit(column, bits.index(0), "a modulation such as QPSK or 16QAM, or its bits")
        return bits

    def _code_rates(self, column: int, *, checked: bool) -> list[float]:
        """`checked`: a column of efficiencies will show it if a bare "R" or "rate" is no code rate."""
        file, title = self._file, self._file.header[column]
        fractions = [code_rate(row.cell(column)) for row in file.rows]
        others = [row for row, fraction in zip(file.rows, fractions, strict=True) if fraction is None]
        if dated := [
            row
            for row in others
            if re.search(r"\d\W[A-Za-z]{3}|[A-Za-z]{3}\W\d|\d[-/]\d+[-/]\d", row.cell(column))
        ]:
            raise self._misfit(
                column,
                file.rows.index(dated[0]),
                "a code rate such as 3/4, which a spreadsheet may turn into a date",
            )
        numbers = [number or 0.0 for number in dataclasses.replace(file, rows=others).numbers(column)]
        # Only 3GPP's code rates pass 100, and its tables are often copied without their "x 1024".
        unnamed_1024 = max(numbers, default=0) > 100 and (checked or plain(title) not in ("rate", "r"))
        scale = 1024 if "1024" in title or unnamed_1024 else 100 if "%" in title else 1
        if max(numbers, default=0) <= 1:
            scale = 1
        scaled = (number / scale for number in numbers)
        rates = [next(scaled) if fraction is None else fraction for fraction in fractions]
        for index, rate in enumerate(rates):
            if not 0.001 <= rate <= 1:
                raise self._misfit(
                    column, index, "a code rate such as 3/4 or 0.75, or be named rate_x1024 or rate_mbps"
                )
        return rates

    def _check_order(self, speeds: list[float]) -> None:
        for index, row in enumerate(self._file.rows):
            if speeds[index] < 0.9 * max(
                speeds[: index + 1]
            ):  # standards step back a little at a new modulation
                raise self._file.fault("it is slower than a row above; put the most robust MCS first", row)

    def _named(self, pattern: str) -> list[int]:
        return [index for index, name in enumerate(self._file.header) if re.fullmatch(pattern, plain(name))]

    def _find(self, column: str) -> int | None:
        found = self._named(_COLUMNS[column])
        if len(found) > 1:
            raise self._file.fault(
                f"{' and '.join(map(self._file.title, found))} both give {column}; keep one"
            )
        return found[0] if found else None

    def _guess(self, column: str, meaning: str) -> int | None:
        found = self._named(_LIKELY[column])
        if not found:
            return None
        first, *others = map(self._file.title, found)
        rivals = f", not {' or '.join(others)}" if others else ""
        self._doubts[column] = (
            f"{first}{rivals}{',' * bool(others)} is taken as {meaning}; name the right one {column}"
        )
        return found[0]

    def _values(self, column: int, least: float, most: float) -> list[float]:
        values = []
        for index, value in enumerate(self._file.numbers(column)):
            if value is None or not least <= value <= most:
                raise self._misfit(column, index, f"a number from {least} to {most:,}")
            values.append(value)
        return values

    def _misfit(self, column: int, index: int, wanted: str) -> InputError:
        row = self._file.rows[index]
        return self._file.fault(
            f"{self._file.title(column)} must be {wanted}, not '{row.cell(column)[:40]}'", row
        )


def _is_known(name: str) -> bool:
    return any(re.fullmatch(pattern, plain(name)) for pattern in _COLUMNS.values())


def _is_mcs(row: Row) -> bool:
    if all(re.fullmatch(r"(:?-{2,}:?)?", cell) for cell in row.cells):  # the rule under a Markdown header
        return False
    marked = any(_NO_MCS.fullmatch(plain(cell)) for cell in row.cells)
    return not marked or sum(bool(re.search(r"[1-9]", cell)) for cell in row.cells) > 2
