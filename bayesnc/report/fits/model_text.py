"""What `bayesnc fit` prints and tabulates."""

import json
from typing import Any

from tabulate import tabulate

from bayesnc.models.saved import SavedModel
from bayesnc.models.saved_posterior import LEVEL
from bayesnc.report.layout import Cell, Digits, ReportTable, TableRow
from bayesnc.support.errors import counted, listing
from bayesnc.support.files import csv_text
from bayesnc.support.text import printable


def headline(model: SavedModel) -> str:
    """How much was selected, from how much."""
    variables = counted(len(model.coefficients), "variable")
    return f"{len(model.selected)} of {variables} selected, from {counted(model.rows, 'row')}"


def settings_text(model: SavedModel) -> str:
    """The chosen settings, on one line."""

    def shown(value: Any) -> str:
        return (
            f"{value:.4g}"
            if isinstance(value, float)
            else f"[{listing(value)}]"
            if isinstance(value, list)
            else str(value)
        )

    return ", ".join(key if value is True else f"{key} {shown(value)}" for key, value in model.settings.items())


def coefficient_table(model: SavedModel, also: int = 0) -> ReportTable:
    """The intercept and the selected terms. A posterior's table `also` has that many of the next likeliest."""
    coefficients = model.coefficients
    posterior = model.posterior
    if posterior is None:
        rows = [("(intercept)", model.intercept), *((name, coefficients[name]) for name in model.selected)]
        return ReportTable(
            "variable", [("coefficient", [""])], [TableRow(name, [[Cell(f"{b:.6g}")]]) for name, b in rows]
        )

    def line(name: str, mean: float, ends: tuple[float, float], sure: float | None, section: str) -> TableRow:
        texts = [*(f"{value:z.5g}" for value in (mean, *ends)), "" if sure is None else f"{sure:.3f}"]
        return TableRow(name, [[Cell(text)] for text in texts], section)

    terms = list(coefficients.items())
    sure = posterior.sign_probability
    chosen = [j for j, selected in enumerate(posterior.selected) if selected]
    rest = sorted(set(range(len(terms))) - set(chosen), key=lambda j: -sure[j])[:also]
    lines = [line("(intercept)", model.intercept, posterior.intercept_interval, None, "selected")]
    lines += [
        line(*terms[j], posterior.intervals[j], sure[j], "selected" if posterior.selected[j] else "")
        for j in chosen + rest
    ]
    headers = ("mean", f"{LEVEL:.0%} from", "to", "P(sign)")
    notes = [
        "A variable is selected if its effect has one sign with probability 0.9. Predictions use all the variables.",
        *(
            f"These are correlated, and surely have an effect between them: {listing(group, 12)}."
            for group in _groups(model)
            if len(group) > 1
        ),
        f"The noise has a standard deviation of {posterior.noise_sd:.4g}.",
    ]
    return ReportTable("variable", [(header, [""]) for header in headers], lines, notes)


def error_table(model: SavedModel) -> ReportTable:
    """The cross-validated errors."""
    checked = model.cross_validation
    notes = []
    labels = {"ecme": "this model"} if model.posterior is None else {"posterior": "this model", "ecme": "mode (ecme)"}
    lines = [
        TableRow(
            label,
            [
                [Cell(Digits.fitting([checked["mean"]["mse"], checked["lasso"]["mse"]])(checked[key][part]))]
                for part in ("mse", "se")
            ],
        )
        for key, label in (labels | {"lasso": "lasso", "mean": "mean"}).items()
    ]
    if model.posterior is not None:
        notes.append(f"Its {checked['level']:.0%} intervals covered {checked['coverage']:.1%} of the held-out rows.")
        if checked["cut_short"]:
            notes.append(f"The folds use shorter chains, and {checked['cut_short']} stopped before they had converged.")
    return ReportTable("", [("MSE", [""]), ("standard error", [""])], lines, notes)


def model_text(model: SavedModel) -> str:
    """The selected variables, the settings and the cross-validated errors."""
    parts = [
        f"{model.target}: {headline(model)}",
        _plain(coefficient_table(model)),
        f"Settings: {settings_text(model)}",
        f"Cross-validated error, on {model.cross_validation['folds']} folds that tuning did not see:",
        _plain(error_table(model)),
    ]
    return printable("\n\n".join(parts))


def model_json(model: SavedModel, notes: list[str], warnings: list[str]) -> str:
    """What `fit --json` prints: the fit, with every coefficient."""
    content = model.model_dump(include={"target", "rows", "intercept", "settings", "cross_validation"})
    content |= {"coefficients": model.coefficients, "selected": model.selected}
    if (posterior := model.posterior) is not None:
        for key in ("intervals", "sign_probability", "inclusion_probability"):
            content[key] = dict(zip(model.coefficients, getattr(posterior, key), strict=True))
        content |= {"level": LEVEL, "credible_sets": _groups(model), "noise_sd": posterior.noise_sd}
    return json.dumps(content | {"notes": notes, "warnings": warnings}, indent=1)


def coefficient_csv(model: SavedModel) -> str:
    """coefficients.csv: every term."""
    rows = [("(intercept)", model.intercept), *model.coefficients.items()]
    posterior = model.posterior
    if posterior is None:
        return csv_text(("variable", "coefficient"), rows, None)
    ends = [posterior.intercept_interval, *posterior.intervals]
    more = zip(rows, ends, [None, *posterior.sign_probability], [None, *posterior.inclusion_probability], strict=True)
    header = ("variable", "coefficient", "lower", "upper", "sign_probability", "inclusion_probability")
    return csv_text(header, ((*row, *interval, *rest) for row, interval, *rest in more), None)


def _groups(model: SavedModel) -> list[list[str]]:
    terms = list(model.coefficients)
    return [[terms[j] for j in group] for group in (model.posterior.credible_sets if model.posterior else [])]


def _plain(table: ReportTable) -> str:
    rows = [(printable(line.label), *(cells[0].text for cells in line.cells)) for line in table.lines]
    headers = [table.corner, *(name for name, _ in table.groups)]
    text = tabulate(rows, headers, colalign=["left"] + ["right"] * len(table.groups), disable_numparse=True)
    return "\n\n".join([text, "\n".join(table.notes)]).rstrip()
