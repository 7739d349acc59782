"""Pages of made-up results, whose right words are known."""

import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from testbed.comparison import tables
from testbed.comparison.choice import USUAL
from testbed.comparison.experiment import Experiment, ExperimentPlan, Place, PointReply
from testbed.comparison.findings import advice, differences
from testbed.comparison.intervals import Setting
from testbed.comparison.page import write_page
from testbed.comparison.result import Result, of_users
from tests.dashboard import browsing
from tests.driving import run, scenario
from tests.report.reading import Page

VARY = {"cell.airtime": ["0.01", "0.03"], "cell.packet_loss": ["0", "0.05"]}
A4_WIDTH_PX = round((210 - 2 * 14) / 25.4 * 96)


def made_up(means_db, schemes, vary=VARY):
    """`means_db` is [setting, seed, scheme]."""
    places, replies = [], {}
    for values, by_seed in zip(product(*vary.values()), means_db, strict=True):
        for seed, own in enumerate(by_seed, 1):
            places.append(Place(values, seed, f"{values}{seed}"))
            replies[places[-1].key] = PointReply(list(map(result, schemes, map(float, own))))
    plan = ExperimentPlan(is_sweep=True, title="Made up", keys=list(vary), points=places, facts={}, doubts=[])
    return Experiment(plan, replies)


def result(scheme, mean_db):
    rest = {"frozen_share": 0, "airtime_share": 1, "encoding": "", "codecs": ["vp9"]}
    return Result(scheme, mean_db, **rest, **of_users([mean_db - 3, mean_db + 3], 1))


def page_of(experiment, folder):
    scenario(folder, "scenario.toml")
    write_page(folder, experiment)
    return Page(folder)


def test_a_lead_within_its_interval_is_not_claimed_and_a_paired_one_is():
    seeds_db = np.array([30, 36, 33, 39, 27])[:, None]  # far more apart than the schemes
    leads_db = np.array([[0, 0.9, 0.30], [0, -0.7, 0.32], [0, 0.4, 0.28], [0, -0.4, 0.31], [0, 0.2, 0.29]])
    settings = made_up([seeds_db + leads_db], ["optimal", "simulcast", "greedy"], {}).settings
    unclear, clear = differences([], settings)
    assert unclear == "simulcast does not clearly differ from optimal on mean PSNR, or on the worst user."
    assert clear.startswith("greedy beats optimal on mean PSNR by 0.30 ± 0.02 dB")
    assert re.search(r"policy greedy\. .* It has no clear lead over simulcast\.$", advice([], settings)[0])


def test_the_advised_scheme_never_trails_on_what_it_is_advised_for():
    close = [
        Setting((), [[result("optimal", 35.004), replace(result("simulcast", 34.996), worst_psnr_db=34)]])
    ]
    assert "trails optimal on mean PSNR by 0.01 dB" in differences([], close)[0]
    assert advice([], close)[0].startswith("For the best mean PSNR, send VP9 layers (optimal)")


def test_advice_owns_up_to_freezes_to_a_single_stream_and_to_unequal_terms():
    ours, theirs = result("optimal", 30), result("simulcast", 35)
    assert not re.search(
        "freeze|single stream|not equal", " ".join(advice([], [Setting((), [[ours, theirs]])]))
    )
    results = [replace(ours, is_given=True), replace(theirs, frozen_share=0.31, is_single=True)]
    mean, *_, terms = advice([], [Setting((), [results])])
    assert "comes to a single stream" in mean and "31.00% of the frames freeze" in mean
    assert terms.startswith("The terms are not equal") and "the rates of simulcast for this cell" in terms


def test_a_stopped_sweep_claims_nothing_from_one_seed():
    experiment = made_up([[[30, 35], [30, 35]]], ["optimal", "greedy"], {})
    experiment.replies.popitem()
    assert "does not clearly differ" in differences([], experiment.settings)[0]


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([0.003, 0.1, 1]))
def test_the_words_agree_with_the_tables(seed, seeds, noise_db):
    draw, schemes = np.random.default_rng(seed), ["optimal", "simulcast", "greedy"]
    experiment = made_up(
        30 + draw.normal(0, noise_db, (4, 1, 3)) * 2 + draw.normal(0, noise_db, (4, seeds, 3)), schemes
    )
    keys, found = experiment.plan.keys, experiment.settings
    for scheme, line in zip(schemes[1:], differences(keys, found), strict=True):
        cells = [row[3] for row in tables.differences_table(keys, found).rows if row[2] == scheme]
        leads = [[float(part) for part in f"{cell} ± 0".split(" ± ")[:2]] for cell in cells]
        for verb, sign in (("beats", 1), ("trails", -1)):
            clear = [sign * lead for lead, margin in leads if sign * lead > margin]
            claim = re.search(rf"{verb} optimal on mean PSNR in (?:all )?(\d).*? by ([\d.]+)", line)
            assert (claim and (int(claim[1]), float(claim[2]))) == (
                (len(clear), min(clear)) if clear else None
            )
    means = [float(row[3].split()[0]) for row in tables.means_table(keys, found).rows]
    best = [row[3] for row in tables.winners_table(keys, found).rows[::2]]
    assert [
        own[schemes.index(b)] == max(own) for b, own in zip(best, np.reshape(means, (4, 3)), strict=True)
    ] == [True] * 4
    assert set(re.findall(r"best mean PSNR.*?, send .*?(\w+)\)?\.", "\n".join(advice(keys, found)))) == set(
        best
    )


@pytest.fixture(scope="module")
def two_seeds(tmp_path_factory):
    means_db = np.random.default_rng(1).uniform(25, 40, (4, 2, len(USUAL)))
    folder = tmp_path_factory.mktemp("two-seeds")
    return folder, page_of(made_up(means_db, USUAL), folder)


def test_plots_have_units_named_panels_and_one_scale_that_fits_the_means(two_seeds):
    _, page = two_seeds
    words = page.words_in("Mean PSNR, by what is sent")
    assert {"Airtime (%)", "Mean PSNR (dB)", "Packet loss: 0%", "Packet loss: 5%"} <= set(words)
    ticks = [float(each.replace("−", "-")) for each in words if re.fullmatch(r"−?[\d.]+", each)]
    assert ticks.count(1) == ticks.count(3) == 2 and all(10 <= t <= 55 for t in ticks if t not in (1, 3))
    assert "run off the plot" in page.text
    assert "Airtime: 3%" in page.words_in("CDF of the users, by policy")


@pytest.mark.skipif(browsing.CHROMIUM is None, reason="needs Chromium")
def test_no_table_is_wider_than_a4_and_no_page_wider_than_a_phone(two_seeds, tmp_path, film):
    cell = scenario(tmp_path, users=[{"mcs": 1, "name": "x" * 60}], cell={"packet_loss": 0.3, "repair": 0.0})
    ran = run(tmp_path / "run", film, "--scenario", cell, "--simulate", "--metrics", "ssim,vmaf")
    with browsing.chromium() as browser:
        for folder in (two_seeds[0], ran.path):
            page = browsing.open_page(browser, (folder / "report.html").as_uri(), width=390)
            assert page.evaluate("document.body.scrollWidth") <= 390
            page.set_viewport_size({"width": A4_WIDTH_PX, "height": 1000})
            page.emulate_media(media="print")
            ends = "[...document.querySelectorAll('table')].map((each) => each.getBoundingClientRect().right)"
            assert max(page.evaluate(ends)) <= A4_WIDTH_PX


def test_small_counts_are_words():
    means_db = [[[31, 30], [31, 30]], [[32, 30], [30, 31]]]
    experiment = made_up(means_db, ["optimal", "greedy"], {"cell.airtime": ["0.01", "0.03"]})
    line = advice(experiment.plan.keys, experiment.settings)[0]
    assert " in both settings, " in line and line.endswith("In one of them it has no clear lead over greedy.")
