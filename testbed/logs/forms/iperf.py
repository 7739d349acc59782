"""iperf3's --json and --json-stream, of one test or of several in turn.

Checked against its src/iperf_api.c.
"""

from dataclasses import replace

from testbed.logs.forms.made import Made, Record, as_list, inner, printable
from testbed.logs.table.tools import Field, Tool
from testbed.scenarios.delimited import Row

_TOOL = Tool("iperf3's report", fields=(Field("ratembps", "rate_mbps"),), rate_unasked=True)
_EVENTS = ("start", "interval", "end", "error", "server_output_json", "server_output_text")
_OF_A_SUM = ("start", "end", "seconds", "bits_per_second")


def is_report(records: list[tuple[int, Record]]) -> bool:
    first = records[0][1] if records else {}
    return first.keys() >= {"start", "intervals"} or (first.get("event") in _EVENTS and "data" in first)


def read_report(records: list[tuple[int, Record]], made: Made) -> Made:
    """What the server sent counts as the downlink."""
    made.header, made.tool = ["time_s", "rate_mbps", "direction"], _TOOL
    end_s, errors = 0.0, []
    for line, test in _tests(records, made):
        errors += [test["error"]] if isinstance(test.get("error"), str) else []
        settings = inner(test, "start", "test_start")
        if _only_sent_udp(test) and inner(test, "server_output_json", "intervals"):
            test = test["server_output_json"]
        _look_at_load(test, settings, made)
        clock = inner(test, "start", "timestamp")
        begin_s = max(end_s, made.number(clock, "timesecs", line) if clock else 0)
        for interval in as_list(test.get("intervals")):
            for way, total in _sums(interval, settings).items():
                start_s, stop_s, lasted_s, rate_bps = (made.number(total, name, line) for name in _OF_A_SUM)
                # Where omitting ends within an interval, iperf3 divides its bytes by too long a time.
                if inner(total, "omitted") or lasted_s > stop_s - start_s + 0.1:
                    made.skipped["that iperf3 omitted"] += 1
                    continue
                made.last_s = round(stop_s - start_s, 3)
                made.add(line, f"{begin_s + start_s:.3f}", f"{rate_bps / 1e6:.6f}", way)
                end_s = begin_s + start_s + made.last_s
    said = [f"iperf3 says '{printable(error)[:100]}'" for error in errors[:1]]
    if not made.rows:
        raise made.fault("; ".join(["it is iperf3's report, but has no intervals", *said]))
    made.notes += said
    if all(row.cell(2) == "UL" for row in made.rows):  # the server may as well have run on the phone
        made.header.pop()
        made.tool = replace(_TOOL, name="iperf3's reports without --reverse", uplink=None)
    made.warnings = list(dict.fromkeys(made.warnings))
    return made


def _tests(records: list[tuple[int, Record]], made: Made) -> list[tuple[int, Record]]:
    """A stream's events are gathered into what --json would have written."""
    tests: list[tuple[int, Record]] = []
    for line, record in records:
        event = record.get("event")
        if event not in _EVENTS:
            if "intervals" in record:
                tests.append((line, record))
            else:
                made.strays.append(Row(line, [printable(" ".join(record))]))
            continue
        if event == "start" or not tests:
            tests.append((line, {}))
        test = tests[-1][1]
        if event != "interval":
            test[str(event)] = record.get("data")
        elif isinstance(test.setdefault("intervals", []), list):
            test["intervals"].append(record.get("data"))
    return tests


def _sums(interval: object, settings: object) -> dict[str, object]:
    if back := inner(interval, "sum_bidir_reverse"):
        return {"UL": inner(interval, "sum"), "DL": back}
    # Before it had that name, a test in both directions wrote "sum" twice, and the last one is kept.
    both = len({bool(inner(stream, "sender")) for stream in as_list(inner(interval, "streams"))}) == 2
    return {"DL" if both or inner(settings, "reverse") == "1" else "UL": inner(interval, "sum")}


def _only_sent_udp(test: Record) -> bool:
    """Only a receiver counts lost packets."""
    first = next(iter(as_list(test.get("intervals"))), None)
    total = inner(first, "sum_bidir_reverse") or inner(first, "sum")
    return inner(total, "packets") is not None and inner(total, "lost_packets") is None


def _look_at_load(test: Record, settings: object, made: Made) -> None:
    if _only_sent_udp(test):
        made.warnings.append(
            "it gives the UDP traffic that was sent, not what arrived; use the receiver's report"
        )
    elif inner(settings, "protocol") == "UDP" or inner(settings, "target_bitrate") not in (None, "0"):
        made.warnings.append(
            "iperf3 sent at a set rate, so the link's capacity may be higher than its traffic"
        )
