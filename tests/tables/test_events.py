"""Which of two classes is the event."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Reading
from tests.helpers import needs_r
from tests.tables.writers import in_r

TABLE = pd.DataFrame({"x": [0.5, 1.5, 2.25, 4.5, 1.25, 0.75], "y": [0, 1] * 3})
FACTOR = pd.Categorical.from_codes(TABLE["y"], ["well", "ill"])
WRITERS = {
    "stata": lambda path: TABLE.to_stata(path, write_index=False, value_labels={"y": {0: "well", 1: "ill"}}),
    "spss": lambda path: pyreadstat.write_sav(TABLE, path, variable_value_labels={"y": {1: "ill", 0: "well"}}),
    "parquet": lambda path: TABLE.assign(y=FACTOR)[::-1].sort_index().to_parquet(path),
    "r": lambda path: in_r(
        "saveRDS(data.frame(x = sin(1:6), y = factor(c('well', 'ill'), c('well', 'ill'))), 't')", path.parent
    ),
}


def read(path, event=None):
    return read_design(path, Reading("y", family=None, event=event))


@pytest.mark.parametrize("kind", ["stata", "spss", "parquet", pytest.param("r", marks=needs_r())])
def test_it_is_the_later_level_or_the_higher_code(tmp_path, kind):
    WRITERS[kind](tmp_path / "t")
    design = read(tmp_path / "t")
    assert design.classes.event == "ill" and design.y.tolist() == [0, 1] * 3
    assert "pass --event well" in " ".join(design.notes)
    for named in ["WELL", "0"][: 1 + (kind in ("stata", "spss"))]:
        assert read(tmp_path / "t", named).y.tolist() == [1, 0] * 3


@pytest.mark.parametrize(
    ("words", "is_corrected"), [(["no", "Yes"], True), (["No", "yes"], False), (["NO", "YES"], False)]
)
def test_capitals_do_not_matter(tmp_path, words, is_corrected):
    TABLE.assign(y=np.take(words, TABLE["y"])).to_csv(tmp_path / "t", index=False)
    design = read(tmp_path / "t")
    assert design.classes.event == words[1] and ("--event" in " ".join(design.notes)) == is_corrected
