"""Corners of Stata, SPSS, workbooks, text and ARFF."""

import multiprocessing
import re
import subprocess
import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from bayesnc import InputError
from bayesnc.tables.design import read_design
from bayesnc.tables.reader import read_table
from bayesnc.tables.rows import Reading
from tests.helpers import needs_r
from tests.tables.writers import arff, random_table

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.uniform(1, 90, (24, 3)).round(1), columns=list("aby"))


def read(path, target="y", layout=None, **selection):
    return read_design(path, replace(layout or Reading(), target=target, missing="impute", **selection))


@pytest.mark.parametrize(("unit", "style"), [("tc", b"%tC"), ("td", b"%-td")])
def test_stata_dates_that_pandas_leaves_as_numbers(tmp_path, unit, style):
    days = pd.to_datetime(np.arange(24) * 3, unit="D")
    TABLE.assign(seen=days).to_stata(path := tmp_path / "t", write_index=False, convert_dates={"seen": unit})
    path.write_bytes(path.read_bytes().replace(f"%{unit}\0".encode(), style.ljust(4, b"\0")))
    assert read(path).terms == ["a", "b"] and read(path, keep=["seen"]).X[:, 2].tolist() == [*range(0, 72, 3)]


def test_any_padding_in_an_older_stata_header(tmp_path):
    TABLE.to_stata(path := tmp_path / "t", write_index=False, version=114)
    path.write_bytes(path.read_bytes()[:3] + b"\x7f" + path.read_bytes()[4:])
    assert read(path).y.tolist() == TABLE["y"].tolist()


def test_codes_that_are_declared_as_text_and_a_count_with_one_label(tmp_path):
    table = TABLE.assign(code=["10", "20", "30", "X"] * 6, children=[0, 1, 2, 3, 4, 99] * 4, grade=[1, 2, 3] * 8)
    labels = {"children": {99: "Refused"}, "grade": {1: "low", 3: "high"}}
    pyreadstat.write_sav(table, tmp_path / "t", variable_value_labels=labels)
    design = read(tmp_path / "t")
    assert design.terms[2:8] == ["code=10", "code=20", "code=30", "code=X", "children", "grade=2"]
    assert all(words in " ".join(design.notes) for words in ("pass --na 99", "'grade' has labels for only some"))


def test_a_genotype_that_was_not_called_gets_a_note(tmp_path):
    TABLE.assign(snp=["0/0", "0/1", "1/1", "./."] * 6).to_csv(tmp_path / "t", index=False)
    assert "pass --na './.'" in " ".join(read(tmp_path / "t").notes).replace('"', "'")


def test_a_workbook_whose_parts_are_elsewhere_with_an_escape_a_percentage_and_an_error(tmp_path):
    book = openpyxl.Workbook()
    for row in [["a_x000D_b", "share", "y"], *([k * 1.5, k / 8, k * k] for k in range(6))]:
        book.active.append(row)
    for (cell,) in book.active["B2:B7"]:
        cell.number_format = "0.0%"
    book.active["A4"] = "#DIV/0!"
    book.save(tmp_path / "usual.xlsx")
    with zipfile.ZipFile(tmp_path / "usual.xlsx") as old, zipfile.ZipFile(tmp_path / "t", "w") as new:
        for name in old.namelist():
            new.writestr(re.sub("^xl/", "book/", name), old.read(name).replace(b"xl/", b"book/"))
    with pytest.raises(InputError, match="row 4, column 'a b': '#DIV/0!' is not a number"):
        read(tmp_path / "t")
    design = read(tmp_path / "t", layout=Reading(na=["#DIV/0!"]))
    assert design.columns[1].unit == "%" and design.X[:, 1].tolist() == [k / 8 for k in range(6)]


def test_a_tab_among_aligned_columns_is_a_space(tmp_path):
    (path := tmp_path / "t").write_text(
        "".join(f'{r.y:<8}{r.a:<7}{r.b}\t"site {r.Index}"\n' for r in TABLE.itertuples())
    )
    np.testing.assert_array_equal(read(path, "1", Reading(no_header=True)).X, TABLE[["a", "b"]])
    path.write_text("y a\tb\tc\n" + "".join(f"{r.y}  {r.a}  {r.b}\t{r.Index % 3}\n" for r in TABLE.itertuples()))
    assert read_table(path, list("abc"), Reading(), [], every_row=True).names == list("yabc")
    path.write_text("place\ty\n" + "".join(f"{r.a} {r.b}\t{r.y}\n" for r in TABLE.itertuples()))
    assert read_table(path, ["y"], Reading(), []).names == ["place", "y"]


def test_a_cut_or_altered_arff_file_gives_a_table_or_an_input_error(tmp_path):
    arff(random_table(0, rows=8), path := tmp_path / "t")
    whole = path.read_bytes() + b'{0 1.5, 2 "2", 4 "2001-01-01", 5 3}\n'
    words = [
        *(bytes([byte]) for byte in b"{}'\"%,?\\\n\r\0\xff "),
        b"@data",
        b"@attribute ",
        b"date",
        b"{}",
        b"1e999",
        b"-",
    ]
    words += [b"9" * 5000, "²".encode(), b"%d", b"yyyy", b"0001", b"relational", b"@attribute y {}\n"]
    rng, tables = np.random.default_rng(0), 0
    for _ in range(600):
        content = whole[: rng.integers(len(whole))] if rng.random() < 0.15 else whole
        for at in rng.integers(0, len(content) + 1, rng.integers(1, 4)):
            content = (
                content[:at] + words[rng.integers(len(words))] * (rng.random() < 0.8) + content[at + rng.integers(6) :]
            )
        path.write_bytes(content)
        with suppress(InputError):
            tables += bool(read(path, keep=["seen"]).terms)
    assert 20 < tables < 560


@needs_r()
def test_an_r_sequence_that_counts_down(tmp_path):
    script = "saveRDS(data.frame(u = 9:2, v = as.numeric(3:-4), y = sin(1:8)), 't')"
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    assert read(tmp_path / "t").X.tolist() == [[9 - k, 3 - k] for k in range(8)]


def test_a_workbook_in_a_process_that_may_have_no_children(tmp_path, monkeypatch):
    random_table(1).to_excel(tmp_path / "t.xlsx", index=False)
    usual = read(tmp_path / "t.xlsx")
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    np.testing.assert_array_equal(read(tmp_path / "t.xlsx").X, usual.X)


@pytest.mark.parametrize("kind", ["", ' t="str"'])
def test_a_formula_of_any_type_needs_a_stored_value(tmp_path, kind):
    random_table(1).assign(twice="=A2*2").to_excel(tmp_path / "made.xlsx", index=False, engine="openpyxl")
    with zipfile.ZipFile(tmp_path / "made.xlsx") as made, zipfile.ZipFile(tmp_path / "t", "w") as book:
        for name in made.namelist():
            book.writestr(name, re.sub(r">(<f>[^<]*</f>)<v ?/?>(</v>)?", rf"{kind}>\1", made.read(name).decode()))
    with pytest.raises(InputError, match="no stored value"):
        read(tmp_path / "t")
