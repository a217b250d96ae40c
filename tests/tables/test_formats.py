"""Other programs' formats: the same table gives the same model, types are kept, and damage is an error."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from bayesnc import InputError
from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Lines, Reading
from tests.helpers import ROOT, cli, needs_r, slow
from tests.tables.writers import UNTYPED, WRITERS, in_r, random_table, zipped

EVERY = [pytest.param(name, marks=needs_r()) if name.lower().endswith(("rds", "rdata")) else name for name in WRITERS]
Y = [1.0, 4.0, 2.0, 8.0, 5.0, 7.0]


def read(path, layout=None, **selection):
    return read_design(path, replace(layout or Reading(), target="y", **{"missing": "impute"} | selection))


def written(tmp_path, name, table):
    WRITERS[name](table, tmp_path / name)
    return tmp_path / name


@slow
@pytest.mark.parametrize("seed", range(3))
def test_a_random_table_gives_the_same_model_in_every_format(tmp_path, seed):
    table, models = random_table(seed), {}
    days = (table["seen"] - pd.Timestamp("1970-01-01")).dt.days
    expected = np.c_[table[["dose", "count"]], pd.get_dummies(table[["site", "town"]]), days].astype(float)
    for name in WRITERS if shutil.which("Rscript") else [name for name in EVERY if isinstance(name, str)]:
        path, stated = written(tmp_path, name, table), ["site"] * (name in UNTYPED)
        design = read(path, keep=["seen"], categorical=stated)
        np.testing.assert_array_equal(np.c_[design.X, design.y], np.c_[expected, table["y"]], name)
        if seed:  # the same design gives the same model, so one table is enough to show that it reaches the fit
            continue
        options = (
            "--target",
            "y",
            "--missing",
            "impute",
            "--folds",
            2,
            "--json",
            *["--categorical=site"] * len(stated),
        )
        models[name] = json.loads(cli("fit", path, *options).stdout)["coefficients"]
    assert all(model == models["t.csv"] and model["site=2"] > 1 for model in models.values())


@slow
@pytest.mark.parametrize("name", [name for name in EVERY if name not in ("t.csv", "t.arff")])
def test_a_file_that_is_cut_short_or_corrupt_is_an_input_error(tmp_path, name):
    path = written(tmp_path, name, random_table(0))
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for share in (0.1, 0.8):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match=name):
            read(path)
    # Where a format has no checksum, damage may only change a value. It must never be another kind of error.
    damaged = np.frombuffer(whole, np.uint8).copy()
    damaged[rng.integers(16, damaged.size, damaged.size // 4)] = 255
    path.write_bytes(damaged.tobytes())
    with pytest.raises(InputError, match=name):
        read(path)


def test_parquets_types(tmp_path):
    table = pd.DataFrame(
        {
            "site": pd.Categorical([1, 2, 3] * 2),
            "region": pd.Categorical(["NA", "EU"] * 3),
            "wait": pd.to_timedelta([12, 36, 24, 0, 6, 48], "h"),
            "month": pd.period_range("1970-01", periods=6, freq="M"),
            "code": [2**60, 2**60 + 1] * 3,
            "tags": [[1]] * 6,
            "y": Y,
        },
        index=pd.Index([7, 3, 9, 1, 4, 8], name="plot"),
    )
    table.to_parquet(tmp_path / "t")
    design = read(tmp_path / "t", keep=["month"], categorical=["code"])
    assert design.terms == ["site=1", "site=2", "site=3", "region=NA", "wait", "month", f"code={2**60 + 1}"]
    assert design.X[:2, 3:].tolist() == [[1, 0.5, 0, 0], [0, 1.5, 31, 1]]
    assert all(words in " ".join(design.notes) for words in ("'tags': it holds lists", "'plot': it holds row labels"))
    parquet.write_table(pa.table({"site": pa.array([5, 7] * 3).dictionary_encode(), "y": Y}), tmp_path / "t")
    assert read(tmp_path / "t").terms == ["site=7"]


def test_a_folder_of_parquet_parts(tmp_path):
    pd.DataFrame({"year": [2020] * 3 + [2021] * 3, "x": Y[::-1], "y": Y}).to_parquet(tmp_path, partition_cols=["year"])
    design = read(tmp_path)
    assert design.terms == ["x", "year=2021"] and design.y.tolist() == Y


def test_spss_labels_times_and_declared_missing_values(tmp_path):
    table = pd.DataFrame(
        {"age": [*range(40, 20, -1), 99, 98], "wait": 43_200.0 * (np.arange(22) % 5), "y": [1, 2] * 11}
    )
    labels = {"age": {98: "refused", 99: "unknown"}, "y": {1: "low", 2: "mid", 3: "high"}}
    table.loc[0, "y"] = 3
    options = {"variable_value_labels": labels, "missing_ranges": {"age": [99]}, "variable_format": {"wait": "DTIME11"}}
    pyreadstat.write_sav(table, tmp_path / "t", **options)
    design = read(tmp_path / "t")
    np.testing.assert_array_equal(design.X[-3:], [[21, 2], [np.nan, 0], [98, 0.5]])
    assert "it labels 98 (refused)" in " ".join(design.notes) and design.y[:3].tolist() == [3, 2, 1]
    assert np.isnan(read(tmp_path / "t", Reading(na=["refused"])).X[-1, 0])


def test_stata_values_that_share_a_label_stay_apart(tmp_path):
    labels = {"job": {1: "other", 2: "other", 3: "clerk"}}
    pd.DataFrame({"job": [1, 2, 3] * 2, "y": Y}).to_stata(tmp_path / "t", write_index=False, value_labels=labels)
    assert read(tmp_path / "t").terms == ["job=clerk", "job=other (1)", "job=other (2)"]


@needs_r()
def test_rs_objects(tmp_path):
    in_r(
        """y <- c(1, 4, 2, 8, 5, 7); x <- matrix(c(3:8, y^2), 6, dimnames = list(letters[1:6], c('a', 'b')))
        d <- data.frame(y, wait = as.difftime(y, units = 'weeks'), ok = c(TRUE, NA, FALSE)); rownames(d) <- letters[1:6]
        d$m <- I(x); d$at <- as.POSIXct('1970-01-02 12:00', tz = 'Etc/GMT-12') + y * 86400
        d$sex <- structure(c(1, 2, 1, 2, 9, 1), labels = c(m = 1, f = 2), na_values = 9, class = 'haven_labelled')
        other <- data.frame(z = y^2, y = -y)
        save(other, d, file = 'two'); save(x, y, file = 'xy', ascii = TRUE)
        saveRDS(lm, 'f'); saveRDS(1:2e9, 'long')""",
        tmp_path,
    )
    design = read(tmp_path / "two", Reading(sheet="d"), keep=["at"])
    assert design.terms == ["wait", "ok=True", "m.a", "m.b", "at", "sex=m"] and np.isnan(design.X[4, 5])
    np.testing.assert_array_equal(design.X[:2], [[7, 1, 3, 1, 2, 1], [28, np.nan, 4, 16, 5, 0]])
    assert read(tmp_path / "two").terms == ["z"] and read(tmp_path / "xy").terms == ["x.a", "x.b"]
    for name, message in (("f", "holds no data frame"), ("long", "over the limit")):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


def test_arffs_sparse_rows_and_faults(tmp_path):
    rows = "".join(f"{{0 {k}, 2 {y}}}\n" if k % 2 else f"{k} 2 {y} % a remark\n" for k, y in enumerate(Y, 3))
    text = f"@RELATION t\n@ATTRIBUTE x REAL\n@attribute kind {{1,2}}\n@attribute y real\n@DATA\n{rows}"
    (tmp_path / "t").write_text(text)
    assert read(tmp_path / "t").X[:2].tolist() == [[3, 0], [4, 1]]
    for more, message in (("1,3,1", "line 12, column 'kind'"), ("1,2", "line 12: 2 values"), ("{0 1", "line 12")):
        (tmp_path / "t").write_text(text + more)
        with pytest.raises(InputError, match=message):
            read(tmp_path / "t")


@pytest.mark.parametrize("method", ["ecme", "posterior"])
def test_libsvm_stays_sparse_from_fit_to_predict(tmp_path, method):
    rng = np.random.default_rng(0)
    X = sparse.random_array((80, 30), density=0.3, rng=rng).toarray()
    y = 5 * X[:, 2] + 0.1 * rng.normal(size=80)
    dump_svmlight_file(X, y, str(path := tmp_path / "t"), zero_based=False, comment="invented")
    design = read(path)
    assert sparse.issparse(design.X) and design.X.toarray() == pytest.approx(X) and design.terms[2] == "3"
    cli("fit", path, "--target", "y", "--folds", 2, "--method", method, "--out", tmp_path / "m")
    (tmp_path / "new").write_text("0\n0 3:2 2000000000:1\n")
    predicted = pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", tmp_path / "new").stdout))
    assert predicted["prediction"].tolist() == pytest.approx([0, 10], abs=0.4)
    path.write_text("1 1:2\n\n2 1:1\n3 2:1 1:\n")
    with pytest.raises(InputError, match="line 4: a LIBSVM row"):
        read(path)


def test_a_file_in_a_zip_is_chosen(tmp_path):
    first, second = (pd.DataFrame({name: Y[::-1], "y": Y}).to_csv(index=False) for name in "ab")
    (tmp_path / "t").write_bytes(zipped(**{"__MACOSX/._a": "", "notes": "x", "d/a.csv": first, "d/b.csv": second}))
    assert read(tmp_path / "t").terms == ["a"] and read(tmp_path / "t", Reading(sheet="b.csv")).terms == ["b"]
    with pytest.raises(InputError, match="there is no file 'c'"):
        read(tmp_path / "t", Reading(sheet="c"))


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx", "t.csv"])
def test_rows_are_skipped_by_their_place_in_the_file(tmp_path, name):
    table = random_table(0)
    first = 1 + (name != "t.parquet")
    design = read(written(tmp_path, name, table), Reading(skip_rows=Lines.of([f"{first},{first + 5}-"])))
    assert design.y.tolist() == table["y"][1:5].tolist()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped(t=content)])
def test_the_limit_holds_after_unpacking(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("bayesnc.tables.rows.LIMIT_MB", 1)
    (tmp_path / "t").write_bytes(pack(b"x,y\n" + b"1,2\n" * 300_000))
    with pytest.raises(InputError, match="unpacked, the file is over the limit of 1 MB"):
        read(tmp_path / "t")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1.5\n", "Matrix Market.*mmread"),
        (gzip.compress(b'!Series_title\t"t"\n'), "GEO"),
        (pickle.dumps({"y": Y}), "pickle.*runs code"),
        (b'[{"y": 1}]', "JSON"),
    ],
    ids=["Matrix Market", "GEO", "pickle", "JSON"],
)
def test_another_format_is_named(tmp_path, content, message):
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t")


@pytest.mark.parametrize(
    ("environment", "command"),
    [(ROOT / ".venv", "python .ci/start.py install formats"), (ROOT / "other", 'pip install ".[formats]"')],
    ids=["start.py's", "another"],
)
def test_an_absent_library_gives_the_command_that_installs_it(tmp_path, monkeypatch, environment, command):
    path = written(tmp_path, "t.sav", random_table(0))
    monkeypatch.setattr("sys.prefix", str(environment))
    monkeypatch.setattr("bayesnc.tables.formats.libraries.find_spec", lambda module: None)
    with pytest.raises(InputError) as refusal:
        read(path)
    assert str(refusal.value).endswith(command)
