"""One typed table, written by each format's own library."""

import io
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import xlwt


def random_table(seed, rows=30):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "dose": np.where(rng.random(rows) < 0.1, np.nan, rng.normal(size=rows).round(rng.integers(1, 6))),
            "count": rng.integers(-5, 500, rows),
            "site": pd.Categorical(rng.choice(["1", "2", "10"], rows)),
            "town": pd.Categorical(rng.choice(["Köln", "St John's", "a, b"], rows)),
            "seen": pd.Timestamp("1965-01-01") + pd.to_timedelta(rng.integers(0, 20_000, rows), "D"),
        }
    )
    return table.assign(y=(table["count"] / 50 + 3 * (table["site"] == "2") + rng.normal(size=rows)).round(3))


def coded(table):
    """Categories as codes with labels, as SPSS has them."""
    factors = table.select_dtypes("category")
    labels = {name: dict(enumerate(table[name].cat.categories, 1)) for name in factors}
    return table.assign(**{name: table[name].cat.codes + 1.0 for name in factors}), labels


def sav(table, path, **options):
    values, labels = coded(table)
    pyreadstat.write_sav(values, path, variable_value_labels=labels, **options)


def xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([list(table), *table.astype(object).to_numpy().tolist()]):
        for j, cell in enumerate(row):
            if isinstance(cell, pd.Timestamp):
                sheet.write(i, j, cell.to_pydatetime(), xlwt.easyxf(num_format_str="YYYY-MM-DD"))
            elif cell == cell:
                sheet.write(i, j, cell)
    book.save(path)


def arff(table, path):
    def kind(column):
        if column.dtype == "category":
            return "{" + ", ".join(f'"{level}"' for level in column.cat.categories) + "}"
        return 'date "yyyy-MM-dd"' if column.dtype.kind == "M" else "numeric"

    header = "".join(f"@attribute '{name}' {kind(table[name])}\n" for name in table)
    body = table.to_csv(index=False, header=False, na_rep="?", quoting=2).replace('"?"', "?")
    path.write_text(f"% invented\n@relation t\n{header}@data\n{body}", encoding="utf-8")


def in_r(code, folder):
    (folder / "script.R").write_text(code, encoding="utf-8")
    subprocess.run(["Rscript", "script.R"], check=True, cwd=folder)


def r(table, path, saving):
    table.to_csv(path.with_name("for_r.csv"), index=False)
    classes = "c(site = 'factor', town = 'factor', seen = 'Date')"
    in_r(f"d <- read.csv('for_r.csv', colClasses = {classes}, encoding = 'UTF-8'); {saving % path.name}", path.parent)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


#: Those that keep a factor.
TYPED = {
    "t.parquet": lambda table, path: table.to_parquet(path),
    "t.dta": lambda table, path: table.to_stata(path, write_index=False, version=118, convert_dates={"seen": "td"}),
    "old.dta": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "t.sav": sav,
    "t.zsav": lambda table, path: sav(table, path, compress=True),
    "t.arff": arff,
    "t.rds": lambda table, path: r(table, path, "saveRDS(d, '%s')"),
    "t.RData": lambda table, path: r(table, path, "f <- function() 1; save(f, d, file = '%s', compress = FALSE)"),
    "parquet.zip": lambda table, path: path.write_bytes(zipped(README="About y", data=table.to_parquet())),
}
UNTYPED = {
    **dict.fromkeys(
        ("t.csv", "t.csv.bz2", "t.csv.xz", "t.csv.zip"), lambda table, path: table.to_csv(path, index=False)
    ),
    **dict.fromkeys(("t.xlsx", "t.ods"), lambda table, path: table.to_excel(path, index=False)),
    "t.xls": xls,
}
WRITERS = TYPED | UNTYPED
