"""What `bayesnc fit` prints."""

import json

from tabulate import tabulate

from bayesnc.regression.saved import SavedModel
from bayesnc.report.layout import error
from bayesnc.support.errors import counted
from bayesnc.support.text import printable


def model_text(model: SavedModel) -> str:
    """The selected variables, the settings and the cross-validated errors."""
    coefficients, checked = model.coefficients, model.cross_validation
    selected = [(name, value) for name, value in coefficients.items() if value]
    settings = (
        f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}" for key, value in model.settings.items()
    )
    terms = [(printable(name), f"{value:.6g}") for name, value in [("(intercept)", model.intercept), *selected]]
    errors = [
        (label, error(checked[key]["mse"], "mse"), error(checked[key]["se"], "mse"))
        for key, label in (("ecme", "this model"), ("lasso", "lasso"), ("mean", "mean"))
    ]
    return "\n\n".join(
        [
            f"{printable(model.target)}: {len(selected)} of {counted(len(coefficients), 'variable')} selected, "
            f"from {counted(model.rows, 'row')}",
            tabulate(terms, ("variable", "coefficient"), colalign=("left", "right"), disable_numparse=True),
            f"Settings: {', '.join(settings)}",
            f"Cross-validated error, on {checked['folds']} folds that tuning did not see:",
            tabulate(errors, ("", "MSE", "standard error"), colalign=("left", "right", "right"), disable_numparse=True),
        ]
    )


def model_json(model: SavedModel, notes: list[str]) -> str:
    """The same for scripts, with every coefficient."""
    content = model.model_dump(include={"target", "rows", "intercept", "settings", "cross_validation"})
    selected = [name for name, value in model.coefficients.items() if value]
    return json.dumps(content | {"coefficients": model.coefficients, "selected": selected, "notes": notes}, indent=1)
