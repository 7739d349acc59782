import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.errors import InputError
from layercast.progress import silent
from testbed.report import rows
from testbed.report.frame_statistics import FrameStatistics
from testbed.report.recording import GREY, Recording
from tests.driving import Results


def everything(folder):
    recording = Recording(folder)
    groups = [np.stack([g.psnr_db, g.layers, g.shown_frame, g.shown_layers]) for g in recording.frames()]
    return np.concatenate(groups, axis=2), recording.groups.tolist()


def resave(folder, change, encoding="utf-8"):
    for name in ("frames.csv", "groups.csv"):
        (folder / name).write_bytes(change((folder / name).read_text(encoding="utf-8")).encode(encoding))


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "with a mark and CRLF": (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
    "as Unicode text": (lambda text: text.replace(",", "\t"), "utf-16"),
    "in German": (lambda text: text.replace(",", ";").replace(".", ","), "cp1252"),
    "with quoted decimal commas": (lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text), "utf-8"),
    "all quoted": (each_line(lambda line: '"' + line.replace(",", '","') + '"'), "utf-8"),
    "on an old Mac": (lambda text: text.replace("\n", "\r").rstrip("\r"), "utf-8"),
    "with a title and empty rows": (lambda text: f"Résultats, frames\n\n{text},,,\n\n", "cp1252"),
    "without blank last cells": (each_line(lambda line: line.rstrip(",")), "utf-8"),
    "with columns reversed": (each_line(lambda line: ",".join(line.split(",")[::-1])), "utf-8"),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(eventful, copy, how, monkeypatch):
    expected = everything(eventful)
    resave(copy, *SAVED[how])
    monkeypatch.setattr(rows, "_BLOCK_BYTES", 333)
    np.testing.assert_equal(everything(copy), expected)


def test_it_holds_what_frames_csv_does(eventful):
    (psnr_db, layers, *_), _ = everything(eventful)
    for row in Results(eventful).rows("frames.csv"):
        at = int(row["user"]) - 1, int(row["frame"])
        assert (psnr_db[at], layers[at]) == (float(row["psnr_y_db"]), int(row["layers"]))
    assert np.isnan(psnr_db[5]).sum() == 12
    digest = FrameStatistics(Recording(eventful), silent)
    np.testing.assert_equal(digest.psnr_db(digest.evenly), psnr_db[[user.id - 1 for user in digest.evenly]])


def test_rows_past_the_summary_are_ignored_wherever_the_kill_cut_them(eventful, copy):
    expected = everything(eventful)
    more = {
        "frames.csv": "1,30,1,1,25.0000,lost\n1,31,1,1,25.0000,\n",
        "groups.csv": "3,30,10,30.0,25.0,0,1,2\n",
    }
    for cut in range(1, 40):
        for name, text in more.items():
            (copy / name).write_bytes((eventful / name).read_bytes() + text[:cut].encode())
        np.testing.assert_equal(everything(copy), expected)


def test_a_receiver_that_gave_no_score_showed_grey(eventful, copy):
    resave(copy, lambda text: re.sub(r"(?m)^(2,1[0-4],.*,)\w+$", r"\1missing", text))
    assert (everything(eventful)[0][2, 1, 10:20] != GREY).all()
    assert (everything(copy)[0][2, 1, 10:20] == GREY).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:-5], "of user 5's 30 frames"),
        (lambda lines: [lines[0], *sorted(lines[1:], key=lambda line: line[0])], "sorted"),
        (lambda lines: [lines[0], *lines[1:] * 2], "too many rows"),
        (lambda lines: [re.sub(r"\.\d+", "", line) for line in lines], "user 1's mean"),
        (lambda lines: [lines[0], "1,0,1,1,25.03.2024,", *lines[2:]], "the row '1,0,1,1,25.03.2024,'"),
        (lambda lines: [lines[0], "9,0,1,1,25,", *lines[2:]], "a user or a layer"),
        (lambda lines: [lines[0], "1,0,1,1,25,perdu", *lines[2:]], "'why' holds a word"),
        (lambda lines: [lines[0].replace("layers", "x"), *lines[1:]], "no column 'layers'"),
    ],
)
def test_an_altered_table_is_refused_and_not_misread(copy, change, message):
    lines = (copy / "frames.csv").read_text(encoding="utf-8").splitlines()
    (copy / "frames.csv").write_text("\n".join(change(lines)) + "\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        everything(copy)


def test_any_bytes_give_rows_or_a_message(tmp_path):
    @settings(max_examples=50)
    @given(st.lists(st.sampled_from([*'019,,;."-e\n\r\0é', "nan", "inf", "1,2\n"]), max_size=30))
    def check(pieces):
        (tmp_path / "any.csv").write_text("user,frame\n" + "".join(pieces), encoding="utf-8")
        try:
            blocks = list(rows.read_rows(tmp_path / "any.csv", {"user": rows.WHOLE, "frame": rows.NUMBER}))
        except InputError as error:
            assert "any.csv" in str(error)
        else:
            assert all((block["user"] % 1 == 0).all() and (block["frame"] >= 0).all() for block in blocks)

    check()
