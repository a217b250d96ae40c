"""Rows unlike the rest, marks and dates: each is read rightly, or named with the option that deals with it."""

import io
import re
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from bayesnc import InputError
from bayesnc.tables.columns.dates import days
from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Lines, Reading
from tests.helpers import cli, rows, run, write_config

RNG = np.random.default_rng(5)
TABLE = pd.DataFrame({"u": RNG.uniform(20, 60, 20).round(1), "v": RNG.uniform(1, 5, 20).round(2)})
TABLE["y"] = (100 + 3 * TABLE["u"] + 10 * TABLE["v"] + RNG.normal(size=20)).round(1)
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
KINDS = TABLE.assign(kind=["total", "part"] * 10, y=TABLE["y"] + [40, 0] * 10).to_csv(index=False)


def read(tmp_path, text, layout=None, **selection):
    (tmp_path / "t.csv").write_text(text.replace("\r\n", "\n"), encoding="utf-8")
    return read_design(tmp_path / "t.csv", replace(layout or Reading(), target="y", **selection))


def told(tmp_path, text):
    try:
        return " ".join(read(tmp_path, text).notes)
    except InputError as error:
        return str(error)


def beginning(**cells):
    return TABLE.assign(**{name: [*own, *TABLE[name][len(own) :]] for name, own in cells.items()}).to_csv(index=False)


def predictions(tmp_path, fitted, new, *options):
    (tmp_path / "t.csv").write_text(fitted)
    (tmp_path / "new.csv").write_text(new)
    cli("fit", tmp_path / "t.csv", "--target", "y", "--folds", 2, "--out", tmp_path / "m", *options)
    return pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", tmp_path / "new.csv").stdout))["prediction"]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (TABLE.assign(on="3/14/2020").to_csv(index=False).replace(",on", ",on\n30,2,200,Codes"), "2"),
        (CLEAN + "350,25,2100\n790,61,5000\n", "22-23"),
        (CLEAN + "Yearly,,\n" + CLEAN, "23-"),
        (CLEAN + "\nYearly\n" + CLEAN, "23"),
        (CLEAN + "rain,sun,crop\n30,2,200\n", "22"),
    ],
    ids=["a word among dates", "aggregates", "a second table", "a bare title", "another header"],
)
def test_a_row_unlike_the_rest_is_named(tmp_path, text, lines):
    assert re.search(f"--skip-rows {lines}( |,|$)", told(tmp_path, text))


def test_a_clean_file_has_no_note_and_skipped_lines_leave_it(tmp_path):
    assert told(tmp_path, CLEAN) == ""
    design = read(tmp_path, "a;b\n" + CLEAN + "\nYearly\n" + CLEAN, Reading(skip_rows=Lines.of(["1", "24-"])))
    assert design.y.tolist() == TABLE["y"].tolist()
    assert len(read(tmp_path, CLEAN.replace("y\n", "y\nAge?,Score?,Result?\nQ_a,Q_b,Q_c\n")).y) == 20
    for wrong in ("0", "5-3", "x"):
        with pytest.raises(InputError, match="takes lines from 1"):
            Lines.of([wrong])


def test_a_last_row_called_total_that_adds_up_to_nothing_is_kept(tmp_path):
    design = read(tmp_path, TABLE.assign(kind=[*"ab" * 9, "a", "total"]).to_csv(index=False))
    assert len(design.y) == 20 and "--skip-rows 21" in design.notes[0]


def test_a_row_with_no_label_is_kept_even_if_it_adds_up(tmp_path):
    design = read(tmp_path, CLEAN + "{u:.1f},{v:.2f},{y:.1f}\n".format(**TABLE.sum()))
    assert len(design.y) == 21 and "--skip-rows 22" in design.notes[0]


def test_one_mark_in_many_columns_has_one_note(tmp_path):
    sites = pd.DataFrame(np.random.default_rng(0).permuted([list("--KR") * 5] * 12, axis=1).T).add_prefix("site")
    assert told(tmp_path, TABLE.join(sites).to_csv(index=False)).count("taken as a value") == 1


@pytest.mark.parametrize("word", ["NA", "null", "Nat"])
def test_a_word_for_missing_can_be_a_category(tmp_path, word):
    design = read(tmp_path, TABLE.assign(gene=[word, "present"] * 10).to_csv(index=False), categorical=["gene"])
    assert design.columns[2].levels == (word, "present") and design.X[:2, 2].tolist() == [0, 1]


def test_a_signed_label_is_predicted_as_it_was_written(tmp_path):
    TABLE.assign(y=np.where(TABLE["u"] > 40, "+1", "-1")).to_csv(tmp_path / "t.csv", index=False)
    cli("fit", tmp_path / "t.csv", "--target", "y", "--family", "binomial", "--folds", 2, "--out", tmp_path / "m")
    lines = cli("predict", tmp_path / "m", tmp_path / "t.csv").stdout.splitlines()[1:]
    assert {line.split(",")[0] for line in lines} == {"+1", "-1"}


def test_predict_writes_a_line_for_each_row(tmp_path):
    found = predictions(tmp_path, KINDS, "u,v,kind\n20,1,part\n30,2,part\n50,3,total\n")
    assert found.tolist() == pytest.approx([170, 210, 320], abs=3)


@pytest.mark.parametrize("extra", [",,,7\n", "0.5 mg,<1,,part\n", "{u:.1f},{v:.2f},{y:.1f},Sum\n"])
def test_predict_reads_the_file_that_was_fitted(tmp_path, extra):
    text = KINDS + "40,3,,part\n" * ("Sum" not in extra) + extra.format(**pd.read_csv(io.StringIO(KINDS)).sum())
    found = predictions(tmp_path, text, text)
    assert len(found) == text.count("\n") - 1 and found.isna().tolist() == [False] * (len(found) - 1) + [True]


def test_marks_are_reported_all_at_once(tmp_path):
    said = told(tmp_path, beginning(u=["<2", "n.d."], v=["<0.8"] * 17 + ["n.d."], y=["***", "201.5 e"]))
    for words in (
        "'<0.8' in 'v' (17)",
        "'n.d.' in 'u' (1), 'v' (1)",
        "'<2'",
        "'201.5 e' in 'y'",
        '--na "***"' if sys.platform == "win32" else "--na '***'",
    ):
        assert words in said
    assert "--below-limit" in said


@pytest.mark.parametrize(("how", "value"), [("half", 0.4), ("limit", 0.8)])
def test_values_below_a_limit(tmp_path, how, value):
    text = beginning(v=["<0.8"] * 3)
    assert read(tmp_path, text, Reading(below_limit=how)).X[:4, 1].tolist() == [value] * 3 + [TABLE["v"][3]]
    assert read(tmp_path, text.replace(",", ";").replace(".", ","), Reading(below_limit=how)).X[0, 1] == value
    first, second = predictions(tmp_path, text, f"u,v\n30,< 0.8\n30,{value}\n", "--below-limit", how)
    assert first == second


def test_bands_are_categories(tmp_path):
    design = read(tmp_path, TABLE.assign(age=["<50", "50-60", ">60", "<50"] * 5).to_csv(index=False))
    assert design.columns[2].levels == ("50-60", "<50", ">60")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (beginning(y=[-9] * 3), "--na -9"),
        (beginning(u=[999]), "--na 999"),
        (TABLE.assign(gene=list("AB-H") * 5).to_csv(index=False), "--na -"),
        (TABLE.assign(VisitDate=RNG.integers(45000, 45400, 20)).to_csv(index=False), "day numbers"),
    ],
    ids=["-9", "999", "a dash", "serial dates"],
)
def test_a_likely_code_gets_a_note(tmp_path, text, words):
    assert words in told(tmp_path, text)


@pytest.mark.parametrize("codes", [("1.1", "1.10"), ("01", "1"), (str(10**17), str(10**17 + 1))])
def test_codes_that_are_one_number_stay_apart(tmp_path, codes):
    code = np.array(["7", *codes * 9, "7"])
    text = TABLE.assign(code=code, y=TABLE["y"] + 90 * (code == codes[1])).to_csv(index=False)
    found = predictions(tmp_path, text, text, "--categorical", "code")
    assert (found - TABLE["y"]).to_numpy() == pytest.approx(90 * (code == codes[1]), abs=5)


def test_the_options_are_keys_of_a_config(tmp_path, no_figures):
    (tmp_path / "t.csv").write_text(beginning(v=["<0.8"]) + "a,b,c d\n", newline="")
    config = write_config(tmp_path, data={"T": {"file": "t.csv", "target": "y", "below_limit": "half"}})
    advice = re.search(r"pass (na: .*?) for what", run(config, tmp_path / "out", status=2).stderr)[1]
    assert yaml.safe_load(advice) == {"na": ["c d", "a", "b"]}
    data = {"T": {"file": "t.csv", "target": "y", "skip_rows": 22, "below_limit": "half"}}
    run(write_config(tmp_path, data=data, replicates=1), tmp_path / "out")
    assert rows(tmp_path / "out")["r2"].min() > 0.9


@pytest.mark.parametrize("zone", ["UTC", "EST5EDT", "Asia/Kolkata"] if hasattr(time, "tzset") else ["its own"])
def test_dates_are_the_same_on_any_machine(monkeypatch, zone):
    set_zone = getattr(time, "tzset", lambda: None)  # a process on Windows keeps its zone
    with monkeypatch.context() as patched:
        patched.setenv("TZ", zone)
        set_zone()
        found = [
            days(f"2 Jan 1970 {rest}") for rest in ("7:00 EST", "14:00 GMT+0200", "13:00 CET", "12:00", "1:00 IST")
        ]
    set_zone()
    assert found == [1.5, 1.5, 1.5, 1.5, None]
    assert days("1-Mar-68") == days("Mar-68") == days("1968-03-01") and days("1/1/49") == days("2049-01-01")
