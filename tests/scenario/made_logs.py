"""Small logs in the forms that tools write, with values of our own; and what a cell makes of them."""

import io
import json
import zipfile
from fractions import Fraction
from xml.sax.saxutils import escape

from layercast.radio.population import Population


def table(header, rows, separator="\t"):
    """`header` has spaces between its names; ns-3's begin with a %."""
    names = header.replace(" ", separator).replace(f"%{separator}", "% ")
    return "".join(
        f"{line}\n" for line in [names] * bool(header) + [separator.join(map(str, r)) for r in rows]
    )


def states(world, *seconds):
    population = Population(world, Fraction(100))
    return [population.at(round(second * 100)) for second in seconds]


def mcs(world, *seconds):
    """Each user's MCS at these times."""
    return [
        list(user) for user in zip(*(state.mcs.tolist() for state in states(world, *seconds)), strict=True)
    ]


def places(world, *seconds):
    """Each user's x + iy from the mast at these times, to a millimetre; None while it is absent."""
    moments = [
        [
            complex(round(x, 3), round(y, 3)) if present else None
            for present, x, y in zip(state.present, state.x_m, state.y_m, strict=True)
        ]
        for state in states(world, *seconds)
    ]
    return [list(user) for user in zip(*moments, strict=True)]


def said(world):
    return "\n".join(world.notes)


def doubts(world):
    return "\n".join(world.warnings)


def lines_of_json(records):
    return "".join(f"{json.dumps(record)}\n" for record in records)


def gnb_metrics(*cqis):
    """srsRAN Project's, with the users' CQI in each second."""
    return lines_of_json(
        {
            "timestamp": 1750000000.5 + second,
            "ue_list": [
                {
                    "ue_container": {
                        "pci": 1,
                        "rnti": 17921 + ue,
                        "cqi": cqi,
                        "ri": 1,
                        "dl_mcs": 20,
                        "pusch_snr_db": 21.5,
                    }
                }
                for ue, cqi in enumerate(now)
            ],
        }
        for second, now in enumerate(cqis)
    )


def fcd(*steps, top=""):
    """SUMO's, with each second's vehicles as {id: (x, y)}."""
    body = "".join(
        f'<timestep time="{second}.00">\n'
        + "".join(f'<vehicle id="{name}" x="{x}" y="{y}" speed="12"/>\n' for name, (x, y) in step.items())
        + "</timestep>\n"
        for second, step in enumerate(steps)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{top}<fcd-export>\n{body}</fcd-export>\n'


def gpx(*points):
    """A point every ten seconds."""
    body = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>3</ele><time>2024-05-06T08:00:{index}0Z</time></trkpt>\n'
        for index, (lat, lon) in enumerate(points)
    )
    return (
        '<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2020-01-01T00:00:00Z</time></metadata>'
        f"<trk><trkseg>\n{body}</trkseg></trk></gpx>\n"
    )


def vec(*vectors):
    """OMNeT++'s. A vector is a module, a name, and its values, one each second."""
    text = 'version 3\nrun General-0\nattr configname General\nconfig **.name "\\"a b\\""\n\n'
    for number, (module, name, _) in enumerate(vectors):
        text += f"vector {number} Net.{module} {name}:vector ETV\nattr source {name}\n"
    for number, (*_, values) in enumerate(vectors):
        text += "".join(f"{number}\t{7 * second}\t{second}\t{v}\n" for second, v in enumerate(values))
    return text


def iperf(*sums, **settings):
    """Its report. Each second has a rate in Mb/s, or the fields that differ from a usual one's."""

    def total(second, given):
        usual = {"start": second, "end": second + 1, "seconds": 1, "omitted": False, "bits_per_second": 0}
        return usual | (given if isinstance(given, dict) else {"bits_per_second": given * 1e6})

    intervals = [{"streams": [], "sum": total(second, given)} for second, given in enumerate(sums)]
    return {"start": {"test_start": {"protocol": "TCP", "reverse": 1} | settings}, "intervals": intervals}


def workbook(**sheets):
    """An .xlsx file. A sheet is its rows, or its XML. A cell of (days,) is a date with its time."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c s="1"><v>{value[0]}</v></c>' if isinstance(value, tuple) else f"<c><v>{value}</v></c>"

    numbered = list(enumerate(sheets, start=1))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="b" Type="{kind}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>'
        + "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in numbered)
        + "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": "<Relationships>"
        + "".join(
            f'<Relationship Id="s{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>'
            for n, _ in numbered
        )
        + "</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    }
    for n, name in numbered:
        rows = sheets[name]
        body = rows if isinstance(rows, str) else "".join(f"<row>{''.join(map(cell, r))}</row>" for r in rows)
        parts[f"xl/worksheets/{n}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, text in parts.items():
            packed.writestr(name, text)
    return data.getvalue()


def only_log(world):
    (log,) = world.logs.values()
    return log


def values(world):
    """Each user's values, by the second in which each begins."""
    return {
        track.user: {
            time_us / 1e6: value for time_us, value in zip(track.times_us, track.values, strict=True)
        }
        for track in only_log(world).tracks
    }


NS2 = '$node_(0) set X_ 10.0\n$node_(0) set Y_ 20.0\n$ns_ at 0.0 "$node_(0) setdest 400.0 20.0 15.0"\n'
MAHIMAHI = "".join(f"{ms}\n" for ms in range(0, 2000, 8))  # 1.5 Mb/s
