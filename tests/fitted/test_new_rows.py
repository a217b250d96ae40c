"""One table, written in many ways. A model of one spelling predicts another, or says why it cannot."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesnc import InputError
from bayesnc.fitted.new_rows import read_new_rows
from bayesnc.fitted.saved import FittedColumn, SavedModel
from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Reading
from tests.helpers import slow

RNG, ROWS = np.random.default_rng(0), 16
TABLE = pd.DataFrame(
    {
        "area": RNG.integers(300, 9000, ROWS),
        "rate": RNG.integers(1, 99, ROWS) / 100,
        "fee": RNG.integers(-4000, 4000, ROWS) / 4,
        "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(0, 400, ROWS), "D"),
        "town": RNG.choice(["Köln", "Nîmes"], ROWS),
        "y": RNG.integers(1, 999, ROWS),
    }
)
EXPECTED = TABLE.assign(day=(TABLE["day"] - pd.Timestamp("1970-01-01")).dt.days, town=TABLE["town"] == "Nîmes")
SPELLINGS = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
        "grouped": st.booleans(),
        "unit": st.sampled_from(["", "", " m²", "ha"]),
        "percent": st.sampled_from([False, False, False, True]),
        "money": st.sampled_from(["{}", "{}", "€{}", "{} €", "€({})"]),
        "date": st.sampled_from(
            ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d %b %Y", "%Y-%m-%d %H:%M:%S"]
        ),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "closing": st.sampled_from(["", "total", "remark"]),
        "order": st.permutations(list(TABLE)),
    }
)


def write(path, table, how):
    delimiter, mark = how["marks"]

    def number(value, decimals):
        text = f"{value:{',' * how['grouped']}.{decimals}f}"
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    def money(value):
        bracketed = "(" in how["money"]
        return (how["money"] if value < 0 or not bracketed else "€{}").format(
            number(abs(value) if bracketed else value, 2)
        )

    spell = {
        "area": lambda value: number(value, 0) + how["unit"],
        "rate": lambda value: number(100 * value, 0) + "%" if how["percent"] else number(value, 2),
        "fee": money,
        "day": lambda value: value.strftime(how["date"]),
        "town": str,
        "y": str,
    }
    rows = [{name: spell[name](value) for name, value in row.items()} for row in table.to_dict("records")]
    if how["closing"] == "total":
        rows.append({"town": "Total"} | {name: spell[name](table[name].sum()) for name in ("area", "fee", "y")})
    text = pd.DataFrame(rows)[how["order"]].to_csv(index=False, sep=delimiter)
    path.write_bytes((text + "Source: a survey\n" * (how["closing"] == "remark")).encode(how["encoding"]))
    return path


@slow
@settings(max_examples=200)
@given(SPELLINGS, SPELLINGS, st.sampled_from([3, ROWS]))
def test_fit_on_one_spelling_and_predict_another(tmp_path_factory, first, second, count):
    folder = tmp_path_factory.getbasetemp()
    design = read_design(write(folder / "first.csv", TABLE, first), Reading("y", keep=["day"]))
    names = [column.name for column in design.columns]
    np.testing.assert_array_equal(design.X, EXPECTED[names].astype(float))
    np.testing.assert_array_equal(design.y, TABLE["y"])

    columns = [FittedColumn(**dict(column), coefficients=[1], means=[0]) for column in design.columns]
    rest = {"bayesnc_version": "", "target": "y", "rows": ROWS, "intercept": 0, "imputes": False, "settings": {}}
    saved = SavedModel(columns=columns, reading=design.dialect, cross_validation={}, **rest)
    model, path = SavedModel.model_validate_json(saved.dumps()), write(folder / "second.csv", TABLE[:count], second)
    clashing = first["percent"] != second["percent"] or len({first["unit"], second["unit"]} - {""}) == 2
    unclear = count == 3 and "/" in second["date"] and first["date"] != second["date"]
    try:
        new = read_new_rows(path, model, None, "error", Reading())
    except InputError as error:
        causes = ["is not written like the model's data"] * clashing + ["its day or its month first"] * unclear
        assert any(cause in str(error) for cause in causes)
        return
    assert not clashing
    if unclear and "/" in first["date"] and any("first, as in the model's data" in note for note in new.notes):
        return  # nothing in such a file can show that its order is the other
    assert new.incomplete.tolist() == [False] * count + [True] * (second["closing"] == "total")
    np.testing.assert_array_equal(new.X[:count], EXPECTED[names][:count].astype(float))
