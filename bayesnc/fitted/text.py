"""What `bayesnc fit` prints and tabulates."""

import json
import math
from itertools import islice
from typing import Any

from tabulate import tabulate

from bayesnc.fitted.outcome import Ends
from bayesnc.fitted.saved import LEVEL, SavedModel
from bayesnc.posterior.diagnostics import Diagnostics
from bayesnc.support.errors import counted, listing, printable
from bayesnc.support.files import csv_text
from bayesnc.support.report.tables import ABSENT, Cell, Digits, ReportTable, TableRow

#: At most this many levels of a category are shown, beside those that are selected.
_LEVELS = 12
#: The page shows this many of the likeliest variables that are not selected.
NEXT = 20
#: The settings of a posterior that are put into words, or shown apart.
_OF_THE_CHAINS = ("method", "chains", "sweeps", "r_hat", "effective_draws", "acceptance", "status")
#: tabulate would strip the padding, so a private character holds its place.
_HELD = str.maketrans("\u2007\u2008", "\ue000\ue000")


def headline(model: SavedModel) -> str:
    """Say how much was selected, from how much. A category is one variable."""
    variables = counted(len(model.columns), "variable")
    cases = model.settings.get("cases")
    rows = counted(model.rows, "row") + (f" that count {counted(cases, 'case')}" if cases else "")
    return f"{len(model.selected_variables)} of {variables} selected, from {rows}{model.outcome.in_headline}"


def settings_text(model: SavedModel) -> str:
    """The chosen settings on one line; or how the chains ran, in a sentence or two."""

    def shown(value: Any) -> str:
        if isinstance(value, list):
            return f"[{listing(value)}]"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    settings = model.settings
    rest = ", ".join(
        key if value is True else f"{key} {shown(value)}"
        for key, value in settings.items()
        if key != "cases" and (model.posterior is None or key not in _OF_THE_CHAINS)
    )
    if model.posterior is None:
        return f"Settings: {rest}"
    judged = Diagnostics(settings.get("r_hat", math.nan), settings.get("effective_draws", math.nan)).in_words()
    outcome = "converged" if settings["status"] == "ok" else "did not converge"
    ran = f"{counted(settings['chains'], 'chain')} of {settings['sweeps']:,} sweeps {outcome}, with {judged}."
    return f"{ran} Settings: {rest}." if rest else ran


def shown_terms(model: SavedModel, also: int) -> list[int]:
    """A posterior's selected variables, surest first, and `also` that many more. A category's levels stay together."""
    posterior = model.posterior
    assert posterior is not None
    places = iter(range(len(model.coefficients)))
    variables = [list(islice(places, len(column.terms))) for column in model.columns]
    variables.sort(key=lambda own: -max(posterior.sign_probability[j] for j in own))
    shown = []
    for own in variables[: len(model.selected_variables) + also]:
        likeliest = sorted(own, key=lambda j: (j not in posterior.references, -posterior.sign_probability[j]))
        shown += [j for rank, j in enumerate(likeliest) if rank < _LEVELS or posterior.selected[j]]
    return shown


def coefficient_table(model: SavedModel, also: int = 0) -> ReportTable:
    """The intercept and the selected terms. A posterior's table `also` has that many more variables."""
    coefficients = model.coefficients
    posterior = model.posterior
    if posterior is None:
        rows = [("(intercept)", model.intercept), *((name, coefficients[name]) for name in model.selected)]
        lines = [TableRow(name, [[Cell(f"{b:.6g}")]]) for name, b in rows]
        return ReportTable("variable", [("log odds ratio" if model.classes else "coefficient", [""])], lines)
    terms = list(coefficients)
    shown = shown_terms(model, also)
    chosen = set(model.selected_variables)
    is_chosen = [column.name in chosen for column in model.columns for _ in column.terms]
    estimates: list[tuple[float, Ends]] = [(model.intercept, posterior.intercept_interval)]
    estimates += [(coefficients[terms[j]], posterior.intervals[j]) for j in shown]
    outcome = model.outcome
    numbers = _aligned([[*outcome.shown(*estimate), ABSENT, ABSENT][:3] for estimate in estimates])
    lines = [TableRow(outcome.intercept, [[Cell(text)] for text in (*numbers[0], "")], "selected")]
    for j, own in zip(shown, numbers[1:], strict=True):
        sure = f"{posterior.sign_probability[j]:.3f}"
        texts = ["reference", "", "", ""] if j in posterior.references else [*own, sure]
        lines.append(TableRow(terms[j], [[Cell(text)] for text in texts], "selected" if is_chosen[j] else ""))
    headers = (outcome.effect, f"{LEVEL:.0%} from", "to", "P(sign)")
    return ReportTable("variable", [(header, [""]) for header in headers], lines, _notes(model, shown))


def _aligned(rows: list[list[str]]) -> list[list[str]]:
    """Padded with spaces as wide as digits, so that the decimal points stand under one another."""
    most = max(len(text.partition(".")[2]) for row in rows for text in row)

    def padded(text: str) -> str:
        return text + ("" if "." in text or not most else "\u2008") + "\u2007" * (most - len(text.partition(".")[2]))

    return [list(map(padded, row)) for row in rows]


def _notes(model: SavedModel, shown: list[int]) -> list[str]:
    posterior = model.posterior
    assert posterior is not None
    rule = "A variable is selected if its effect has one sign with probability 0.9."
    notes = [f"{rule} Predictions use all the variables."]
    if hidden := len(model.coefficients) - len(shown):
        notes.append(f"Not shown here: {counted(hidden, 'less likely term')}. --out writes all to coefficients.csv.")
    if set(posterior.references) & set(shown):
        notes.append("A category's levels are compared with its commonest, and it is selected if one of them is.")
    if any(posterior.selected[j] and 0 in (posterior.intervals[j] or ()) for j in shown):
        end = model.outcome.no_effect
        notes.append(f"An end of exactly {end} falls among the draws that leave the term out of the model.")
    if any(posterior.sign_probability[j] < 0.5 and j not in posterior.references for j in shown):
        notes.append("P(sign) is that of the likelier sign. It can be below a half, since an effect can also be zero.")
    for members in (listing(own, 12) for own in _credible_sets(model) if len(own) > 1):
        notes.append(f"With probability 0.95, these correlated terms have an effect between them: {members}.")
    return [*notes, model.outcome.table_note(posterior.noise_sd)]


def error_table(model: SavedModel) -> ReportTable:
    """The cross-validated errors."""
    checked = model.cross_validation
    outcome = model.outcome
    rivals = {key: label for key, label in outcome.rivals.items() if key in checked and key != model.method}
    labels = {model.method: "this model"} | rivals
    parts = {outcome.family.loss: "", "se": "standard error"} | outcome.scores
    digits = Digits.fitting([checked[key][outcome.family.loss] for key in (outcome.baseline, "lasso")])
    lines = [TableRow(label, [[Cell(digits(checked[key][part]))] for part in parts]) for key, label in labels.items()]
    notes = []
    for key, paired in ((key, checked[f"beside_{key}"]) for key in rivals if f"beside_{key}" in checked):
        size = Digits.fitting([abs(paired["difference"]), paired["se"]])
        notes.append(
            f"On the same folds its {outcome.scores[outcome.family.loss]} is {size(abs(paired['difference']))} "
            f"{'above' if paired['difference'] > 0 else 'below'} that of the {rivals[key]}, with a standard "
            f"error of {size(paired['se'])}."
        )
    if "ridge" in outcome.rivals and "ridge" not in checked:
        notes.append("The ridge is left out, since it would be slow on so large a table. --method ridge fits it.")
    if "ridge" in rivals and model.settings.get("positive"):
        notes.append("The ridge's coefficients may be negative.")
    if "coverage" in checked:
        notes.append(f"Its {checked['level']:.0%} intervals covered {checked['coverage']:.1%} of the held-out rows.")
    if checked.get("cut_short"):
        notes.append(f"The folds use shorter chains, and {checked['cut_short']} stopped before they had converged.")
    return ReportTable("", [(title, [""]) for title in parts.values()], lines, notes)


def model_text(model: SavedModel) -> str:
    """The selected variables, the settings and the cross-validated errors."""
    parts = [
        f"{model.target}: {headline(model)}",
        _plain(coefficient_table(model)),
        settings_text(model),
        f"Cross-validated error, on {model.cross_validation['folds']} folds that tuning did not see:",
        _plain(error_table(model)),
    ]
    return printable("\n\n".join(parts))


def model_json(model: SavedModel, notes: list[str], warnings: list[str]) -> str:
    """Return what `fit --json` prints: the fit, with every coefficient."""
    content = model.model_dump(include={"target", "classes", "rows", "intercept", "settings", "cross_validation"})
    content |= {
        "family": model.outcome.family.name,
        "event": model.classes and model.classes[1],
        "coefficients": model.coefficients,
        "selected": model.selected,
        "selected_variables": model.selected_variables,
    }
    if (posterior := model.posterior) is not None:
        for key in ("intervals", "sign_probability", "inclusion_probability"):
            content[key] = dict(zip(model.coefficients, getattr(posterior, key), strict=True))
        content |= {"level": LEVEL, "credible_sets": _credible_sets(model), "noise_sd": posterior.noise_sd}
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
    return csv_text(header, ((*row, *(interval or (None, None)), *rest) for row, interval, *rest in more), None)


def _credible_sets(model: SavedModel) -> list[list[str]]:
    terms = list(model.coefficients)
    return [[terms[j] for j in members] for members in (model.posterior.credible_sets if model.posterior else [])]


def _plain(table: ReportTable) -> str:
    rows = [(printable(line.label), *(cells[0].text.translate(_HELD) for cells in line.cells)) for line in table.lines]
    headers = [table.corner, *(name for name, _ in table.groups)]
    text = tabulate(rows, headers, colalign=["left"] + ["right"] * len(table.groups), disable_numparse=True)
    return "\n\n".join([text.replace("\ue000", " "), "\n".join(table.notes)]).rstrip()
