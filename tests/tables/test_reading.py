import csv
import gzip
import io
import zipfile
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesnc import InputError
from bayesnc.tables import rows
from bayesnc.tables.design import read_design
from bayesnc.tables.formats import delimited
from bayesnc.tables.numbers import parse_amount
from bayesnc.tables.rows import Reading

FRAME = pd.DataFrame(
    {
        "size": [1.5, 2.25, 1200.5, -4.0, 5.5, 6.125, 7.0, 8.5],
        "town": ["São Paulo", "Köln", "Köln", "Oslo", "Oslo", "Köln", "São Paulo", "Oslo"],
        "count": [3, 1, 4, 1, 5, 9, 2, 6],
        "price": [10.5, 20.0, 30.25, 40.0, 50.5, 60.0, 70.75, 80.0],
    }
)
CLEAN = FRAME.to_csv(index=False)
EXPECTED = np.c_[FRAME["size"], pd.get_dummies(FRAME["town"]), FRAME["count"]].astype(float)


def read(tmp_path, content, layout=None, target="price", **selection):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_design(path, replace(layout or Reading(), target=target, **selection))


def parse_number(text, mark):
    amount = parse_amount(text, mark)
    return amount and amount.value


def workbook(above=(), first_sheet=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"] if first_sheet else [])
    sheet = book.create_sheet("data") if first_sheet else book.active
    for row in (*above, list(FRAME), *FRAME.to_numpy().tolist()):
        sheet.append(row)
    book.save(content)
    return content.getvalue()


SAVED = {
    "clean": CLEAN,
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "spaces": FRAME.to_csv(index=False, sep=" ").replace(" 1", "    1"),
    "bars": FRAME.to_csv(index=False, sep="|"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "decimal commas, grouped": FRAME.to_csv(index=False, sep=";", decimal=",").replace("1200,5", "1.200,5"),
    "decimal commas, quoted": FRAME.to_csv(index=False, decimal=","),
    "decimal commas, spaces": FRAME.to_csv(index=False, sep=" ", decimal=","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "true minus": CLEAN.replace("-", "\u2212"),
    "sep line": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": FRAME.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16, no mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": "House price survey, 2020\n\n" + CLEAN,
    "padded title": "price,,,\nExported,today,,\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters, but for the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "padding": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("price", " PRICE "),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "unnamed row labels": FRAME.to_csv(),
    "short header": FRAME.to_csv(index_label=False),
    "write.table": FRAME.rename(index=str).to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "identifier": FRAME.assign(house_id=[9, 3, 77, 4, 5, 12, 1, 8]).to_csv(index=False),
    "names": FRAME.assign(owner=list("abcdefgh")).to_csv(index=False),
    "row numbers": FRAME.rename_axis("k").to_csv(),
    "footer": CLEAN + "Total,,31,362\nSource: a survey\n",
    "total and average": CLEAN + "1227.375,Total,31,362\n153.42,Average,3.9,45.25\n",
    "means under another name": CLEAN + "153.422,Mittelwert,3.875,45.25\n",
    "months": FRAME.assign(month=["Jan-24", "Feb-24"] * 4).to_csv(index=False),
    "subtotal": CLEAN.replace("5.5,", "1200.25,Subtotal,9,100.75\n5.5,"),
    "units under the header": CLEAN.replace("price\n", "price\nm2,,rooms,EUR\n"),
    "one unit under the header": CLEAN.replace("price\n", "price\n-,,-,$\n"),
    "units": FRAME.assign(size=[f"{size} m²" for size in FRAME["size"]]).to_csv(index=False),
    "rupees": FRAME.assign(count=[f"₹{count}" for count in FRAME["count"]]).to_csv(index=False),
    "dates": FRAME.assign(day=["3 Mar 2024", "4 Mar 2024"] * 4).to_csv(index=False),
    "packed dates": FRAME.assign(day=[20231231, 20240101] * 4).to_csv(index=False),
    "a counter with a gap": FRAME.set_axis([1, 2, 3, 4, 6, 7, 8, 9]).rename_axis("k").to_csv(),
    "a column of bare commas": FRAME.assign(**{",,": ","}).to_csv(index=False, sep=";"),
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": FRAME.set_axis(list("abcdefgh")).to_parquet(),
    "xlsx": workbook(),
    "xlsx, titled, second sheet": workbook([["Prices"], []], first_sheet=True),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, how):
    design = read(tmp_path, SAVED[how])
    assert design.terms == ["size", "town=Köln", "town=Oslo", "town=São Paulo", "count"]
    np.testing.assert_array_equal(design.X, EXPECTED)
    np.testing.assert_array_equal(design.y, FRAME["price"])


def test_what_is_left_out_is_noted_and_can_be_kept(tmp_path):
    assert "left out column 'house_id': it looks like an identifier" in read(tmp_path, SAVED["identifier"]).notes[0]
    assert "house_id" in read(tmp_path, SAVED["identifier"], keep=["House ID"]).terms
    assert read(tmp_path, CLEAN, drop=["town", "size"], categorical=["count"]).terms[:2] == ["count=1", "count=2"]
    assert read(tmp_path, "x,price\n" + "".join(f"{i},{i * i}\n" for i in range(1, 9))).terms == ["x"]


@pytest.mark.parametrize("mark", ["NA", "?", "", "n/a", "NaN"])
def test_missing_values(tmp_path, mark):
    design = read(tmp_path, CLEAN.replace("20.0", mark))
    assert (len(design.y), design.notes) == (7, ["dropped 1 row with no 'price'"])
    gaps = CLEAN.replace("2.25", mark).replace("Oslo", mark, 1)
    with pytest.raises(
        InputError, match=r"'size' \(1, first on line 3\), 'town' \(1, first on line 5\).*--missing drop"
    ):
        read(tmp_path, gaps)
    np.testing.assert_array_equal(read(tmp_path, gaps, missing="drop").X, np.delete(EXPECTED, [1, 3], axis=0))
    assert np.isnan(read(tmp_path, gaps, missing="impute").X).sum() == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("5.5", "five"), "line 6, column 'size': 'five' is not a number.*--categorical"),
        ("\ntitle\n" + CLEAN.replace("5.5", "5_5"), "line 8, column 'size': '5_5' is not a number"),
        (CLEAN.replace("5.5", "-Inf"), "line 6, column 'size': '-Inf' is infinite"),
        (CLEAN.replace("5.5", "1e999"), "is infinite"),
        (CLEAN.replace("5.5", "1e200"), "column 'size' reaches 1e.200; rescale"),
        (CLEAN.replace("60.0", "dear"), "line 7, column 'price': 'dear' is not a number"),
        (CLEAN.replace("price", "prise"), "no column 'price'; did you mean 'prise'"),
        (CLEAN.replace("count", "price"), "no column 'price'; did you mean 'price \\(.\\)'"),
        (CLEAN.replace("Oslo", "o" * 140_000, 1), "line 5: a cell is over the limit of 131,072 characters"),
        ("x;price\n288;1\n5.252;2\n945;3\n8.084;5\n", "line 3, column 'x': the point in '5.252'.*--decimal"),
        ("x\tprice\n288\t1\n5.252\t2\n945\t3\n8.084\t5\n", "the point in '5.252'"),
        ("x,price\n5%,1\n5,2\n6%,3\n7%,5\n", "line 3, column 'x': '5' is not in the same unit as '5%' on line 2"),
        ("x,price\n$5,1\n€5,2\n$6,3\n$7,5\n", "'€5' is not in the same unit as '.5'"),
        ("x,price\n" + "".join(f"{i}.5 kg,{i}\n" for i in range(20)) + "300 g,1\n", "'300 g' is not in the same unit"),
        (FRAME.drop(columns="town").T.to_csv(), "the variables seem to be in rows.*--transpose"),
        (gzip.compress(CLEAN.encode())[:-20], "gzip file is damaged"),
        (CLEAN.replace(",9,", ","), "line 7: 3 fields where the header has 4"),
        (CLEAN.replace(",9,", ",9,9,"), "line 7: 5 fields"),
        (CLEAN.replace("Oslo", '"Oslo', 1), "line 5: a quotation mark is not closed"),
        ("x;price\n1,234;1\n2,345;2\n3,456;3\n4,567;5\n", "line 2, column 'x': .*--decimal"),
        ("1,2\n3,4\n5,6\n", "there seems to be no header.*--no-header"),
        ("x,price\n", "no rows under the header"),
        ("x,price\n1,2\n2,3\n", "2 usable rows"),
        (FRAME.assign(price=14.62).to_csv(index=False), "is constant"),
        (FRAME[["price"]].to_csv(), "no column is left"),
        ("\n\n", "the file is empty"),
        (b"PK\x03\x04junk", "zip file is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_an_error_names_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(tmp_path, content)


def test_an_unclear_comma_is_settled_by_the_option(tmp_path):
    content = "x;price\n1,234;1\n2,345;2\n3,456;3\n4,567;5\n"
    assert [read(tmp_path, content, Reading(decimal=mark)).X[0, 0] for mark in ",."] == [1.234, 1234]


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(501 * 2**20)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_design(tmp_path / "big.csv", Reading("y"))
    monkeypatch.setattr(rows, "CELL_LIMIT", 20)
    with pytest.raises(InputError, match="limit of 20 cells"):
        read(tmp_path, CLEAN)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_survives_either_decimal_mark(value):
    swapped = str.maketrans(".,", ",.")
    for text in (repr(value), f"{value:,}"):
        assert parse_number(text, ".") == parse_number(text.translate(swapped), ",") == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$1,200.50", 1200.5),
        ("12 %", 0.12),
        ("(3.5)", -3.5),
        ("1 234.5", 1234.5),
        ("-€3", -3),
        ("$(680.00)", -680),
        ("(₹1,00,000)", -100000),
        ("$ -", 0),
        ("$(-0.00)", 0),
        ("R$ 12", 12),
        ("－１２．５", -12.5),
        ("12.5 kg", 12.5),
        ("-3°C", -3),
        ("(3", None),
        ("P12", None),
        ("1,23", None),
        ("1.2.3", None),
        ("2020-01-02", None),
    ],
)
def test_decorated_numbers(text, value):
    assert parse_number(text, ".") == value


@pytest.mark.parametrize(
    ("values", "categorical", "levels"),
    [
        (["west", "West", "west", "east", "ＥＡＳＴ", "east"], (), ("east", "west")),
        (["west", "West"] * 3, ["site"], ("West", "west")),
        (["AA", "Aa", "aa"] * 2, (), ("AA", "Aa", "aa")),
    ],
)
def test_letter_case_in_categories(tmp_path, values, categorical, levels):
    content = "site,y\n" + "".join(f"{value},{row}\n" for row, value in enumerate(values))
    design = read(tmp_path, content, target="y", categorical=categorical)
    assert design.columns[0].levels == levels and "differ only in letter case" in design.notes[0]
    assert design.X[0].tolist() == design.X[3 if len(levels) == 3 else 2].tolist()


@pytest.mark.parametrize("fault", [b"\xeb", b"\0"])
def test_one_bad_byte_is_placed(tmp_path, fault):
    content = "site,y\nZürich,1\nKöln,2\nKöln,3\n".encode() + b"Zo" + fault + b",4\n"
    with pytest.raises(InputError, match="line 5: this is not text in utf-8"):
        read(tmp_path, content, Reading(encoding="utf-8"), target="y")


def test_what_is_in_no_known_encoding_names_the_option(tmp_path):
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, bytes(range(256)) * 4)


@pytest.mark.parametrize("name", ["BMI", "MZ", "ID3", "PAR1", "GIF89a"])
def test_a_first_name_is_no_mark_of_a_binary_format(tmp_path, name):
    assert read(tmp_path, CLEAN.replace("size", name)).terms[0] == name


def test_a_repeated_column_is_noted(tmp_path):
    notes = read(tmp_path, "a,b,c,y\n4,1,4,1\n2,2,2,2\n7,3,7,4\n1,5,1,3\n", target="y").notes
    assert notes == ["the same as an earlier column, so no fit can tell which has the effect: 'c'"]


def test_a_transposed_file_and_one_with_no_header(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, FRAME.T.to_csv(), Reading(transpose=True)).X, EXPECTED)
    bare = FRAME.to_csv(index=False, header=False)
    np.testing.assert_array_equal(read(tmp_path, bare, Reading(no_header=True), target="4").X, EXPECTED)
    with pytest.raises(InputError, match="seems to be no header"):
        read(tmp_path, bare, target="10.5")
    years = FRAME.set_axis(["2019", "town", "2020", "2021"], axis=1).to_csv(index=False)
    np.testing.assert_array_equal(read(tmp_path, years, target="2021").X, EXPECTED)


def test_repeated_names_are_told_apart(tmp_path):
    text = "size,rate,rate,price\n1,2,3,4\n2,1,5,3\n4,4,1,1\n3,7,2,9\n"
    assert read(tmp_path, text).terms == ["size", "rate (1)", "rate (2)"]
    assert read(tmp_path, ",lag 1,lag 2,\n" + text).terms == ["size", "lag 1 rate", "lag 2 rate"]


def test_a_category_called_average_or_na_is_data(tmp_path):
    text = "grade,x,price\nGood,1,4\nNA,7,2\nGood,3,9\nAverage,2,3\nNA,5,1\nAverage,4,4\n"
    design = read(tmp_path, text, categorical=["grade"])
    assert len(design.y) == 6 and design.columns[0].levels == ("Average", "Good", "NA")
    assert len(read(tmp_path, text, Reading(na=["NA"]), categorical=["grade"], missing="drop").y) == 4


def test_a_code_for_missing_is_matched_by_value(tmp_path):
    design = read(
        tmp_path, CLEAN.replace("2.25", "-200.0").replace("40.0", "-200"), Reading(na=["-200"]), missing="drop"
    )
    np.testing.assert_array_equal(design.X, np.delete(EXPECTED, [1, 3], axis=0))


def test_gaps_that_leave_nothing_are_named(tmp_path):
    text = FRAME.assign(pool=[1.5] + [None] * 7).to_csv(index=False)
    for missing in ("error", "drop"):
        with pytest.raises(InputError, match=r"'pool' \(7.*mostly empty, pass --drop pool"):
            read(tmp_path, text, missing=missing)


@pytest.mark.parametrize(
    "written",
    [("2024-02-28", "2024-03-01"), ("28/02/2024", "01/03/2024"), ("2/28/24", "3/1/24"), ("20240228", "20240301")],
)
def test_kept_dates_are_days(tmp_path, written):
    design = read(tmp_path, FRAME.assign(day=written * 4).to_csv(index=False), keep=["day"])
    assert design.X[:2, -1].tolist() == [54 * 365 + 13 + 58, 54 * 365 + 13 + 60]


def test_dates_that_could_be_read_either_way_are_refused(tmp_path):
    with pytest.raises(InputError, match="'01/03/2024' may have its day or its month first"):
        read(tmp_path, FRAME.assign(day=["01/03/2024", "02/03/2024"] * 4).to_csv(index=False), keep=["day"])


def test_a_workbooks_formulas_percentages_and_limit(tmp_path):
    def saved(change):
        book, content = openpyxl.load_workbook(io.BytesIO(workbook())), io.BytesIO()
        change(book.active)
        book.save(content)
        return content.getvalue()

    with pytest.raises(InputError, match=r"cell C3: the formula has no stored value.*spreadsheet program"):
        read(tmp_path, saved(lambda sheet: sheet.cell(3, 3, "=1+1")))
    design = read(tmp_path, saved(lambda sheet: [setattr(cell, "number_format", "0%") for cell in sheet["A"]]))
    assert design.columns[0].unit == "%" and design.X[:, 0].tolist() == FRAME["size"].tolist()
    source, stretched = zipfile.ZipFile(io.BytesIO(workbook())), io.BytesIO()
    with zipfile.ZipFile(stretched, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'<row r="9"', b'<row r="2000000000"'))
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, stretched.getvalue())


@pytest.mark.parametrize("how", [how for how in SAVED if isinstance(SAVED[how], str)])
@pytest.mark.parametrize("wide", [0, 100], ids=["wide", "narrow"])
@pytest.mark.parametrize("piece", [40, 2**20])
def test_the_size_of_the_pieces_does_not_change_what_is_read(tmp_path, how, wide, piece):
    with patch.object(delimited, "_regular_lines", return_value=0):
        slow = read(tmp_path, SAVED[how])
    with patch.multiple(delimited, _WIDE=wide, _BLOCK=piece, _BATCH=piece):
        quick = read(tmp_path, SAVED[how])
    assert (quick.terms, quick.notes, quick.X.tolist()) == (slow.terms, slow.notes, slow.X.tolist())


ODD_CELLS = ["", " ", "NA", "na", "1", "-0", "2.5", " 3.5", "1e3", "1e", "True", "inf", "1_0", "x", "x y", "#", "é"]
ODD_CELLS += [
    '"4.5"',
    '"a"',
    ' "a"',
    '"a""b"',
    '"a,b"',
    '"a\nb"',
    'a"b',
    '"',
    '"a"b',
    "1,2",
    "\n",
    "\r",
    "\ufeff1",
    "9" * 20,
]


@settings(max_examples=200)
@given(
    changes=st.dictionaries(st.tuples(st.integers(2, 8), st.integers(0, 3)), st.sampled_from(ODD_CELLS), max_size=3),
    wide=st.sampled_from([0, 100]),
    piece=st.sampled_from([1, 40, 2**20]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_odd_cells_read_the_same_in_whole_blocks_as_row_by_row(tmp_path_factory, changes, wide, piece, end):
    cells = [["x", "kind", "z", "price"], *([f"{i % 4}.5", "uv"[i % 2], str(i * i % 7), f"{i}.25"] for i in range(10))]
    for (row, column), text in changes.items():
        cells[row][column] = text
    folder = tmp_path_factory.mktemp("odd")

    def outcome():
        try:
            design = read(folder, end.join(map(",".join, cells)) + end * len(changes), missing="impute")
        except InputError as error:
            return str(error)
        return design.terms, design.notes, str((design.X + 0.0).tolist()), design.y.tolist()

    with patch.object(delimited, "_regular_lines", return_value=0):
        slow = outcome()
    with patch.multiple(delimited, _WIDE=wide, _BLOCK=piece, _BATCH=piece):
        assert outcome() == slow


def test_limits_come_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "CELL_LIMIT", 20)
    monkeypatch.delattr("pandas.read_csv")
    with pytest.raises(InputError, match="limit of 20 cells"):
        read(tmp_path, CLEAN)
