"""What the designs are: designs.csv, and its tables on the page."""

from bayesnc.study.designs.base import Facts
from bayesnc.study.report.names import key_title, rounded
from bayesnc.study.report.summary import Summary
from bayesnc.support.report.layout import ABSENT, Cell, ReportTable, TableRow

#: A kind that goes without saying, if every design has it.
_USUAL = {"rows": "gaussian", "noise": "gaussian"}


def design_columns(designs: list[Facts]) -> list[str]:
    """The columns of designs.csv."""
    return list(dict.fromkeys(key for design in designs for key in design))


def designs_table(summary: Summary, by_key: bool) -> ReportTable:
    """A row for each data set, or for each entry of `data` with the values that its sweep takes."""
    rows: dict[str, list[Facts]] = {}
    for data, design in zip(summary.study.data, summary.designs, strict=True):
        rows.setdefault(data.key if by_key else summary.titles[data.name], []).append(design)
    columns = design_columns(summary.designs)
    keys = [
        key
        for key in columns[1:]
        if any(design.get(key) not in (None, _USUAL.get(key)) for design in summary.designs)
        and not any(other.endswith(f".{key}") for other in columns)  # a swept setting is there under both names
    ]
    lines = [TableRow(name, [[Cell(_span(own, key))] for key in keys]) for name, own in rows.items()]
    note = "σ is the noise's standard deviation, SNR is sd(xᵀb) / σ, and s counts the true non-zeros"
    is_decaying = any(design.get("coefficients") == "decaying" for design in summary.designs)
    note += ", but only the large ones of a decaying pattern, which has no zeros." if is_decaying else "."
    return ReportTable("Design", [(key_title(key), [""]) for key in keys], lines, [note] if "noise_sd" in keys else [])


def _span(designs: list[Facts], key: str) -> str:
    """The values of a key: all of them, or the ends of many numbers."""
    values = list(dict.fromkeys(value for design in designs if (value := design.get(key)) is not None))
    numbers = [value for value in values if not isinstance(value, str)]
    if len(numbers) > 3:
        return " to ".join(dict.fromkeys(map(rounded, (min(numbers), max(numbers)))))
    return ", ".join(dict.fromkeys(map(rounded, values))) or ABSENT
