"""Figure 4 of the publication, drawn from our results."""

from io import BytesIO

from matplotlib.figure import Figure

from testbed.comparison.paper import PUBLISHED_GAIN_PERCENT, PUBLISHED_UTILITY, AirtimeRow
from testbed.report.figures import BLUE, VERMILION


def figure_png(rows: list[AirtimeRow]) -> bytes:
    figure = Figure(figsize=(7, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.2, 1])
    airtimes_ms = [row.airtime_ms for row in rows]

    for policy, style, colour in (("optimal", "o-", BLUE), ("fixed-slot", "s--", VERMILION)):
        top.plot(airtimes_ms, [row.utility(policy) for row in rows], style, color=colour, label=policy)
    published = list(PUBLISHED_UTILITY.values())
    top.plot([airtimes_ms[-1]] * 2, published, "ko", markersize=13, fillstyle="none", label="published")
    top.set(title="Figure 4: utility against airtime", ylabel="Total utility of 14 users")
    top.legend(loc="upper left")

    bottom.axhspan(*PUBLISHED_GAIN_PERCENT, color="0.9", label="published range")
    bars = bottom.bar(airtimes_ms, [row.gain_percent for row in rows], width=0.5, color=BLUE)
    bottom.bar_label(bars, fmt="%.2f", fontsize=9)
    bottom.set(xlabel="Airtime, ms", ylabel="Gain of optimal, %", ylim=(0, 10.5))
    bottom.set_xticks(airtimes_ms, [f"{airtime:g}" for airtime in airtimes_ms])
    bottom.legend(loc="upper left", frameon=False)

    top.grid(color="0.92")
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()
