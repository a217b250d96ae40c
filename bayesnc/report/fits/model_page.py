"""A fit's report.html."""

from collections import Counter

from bayesnc.models.saved import SavedModel
from bayesnc.report.figures.canvas import Plot
from bayesnc.report.figures.model import calibration_plot, interval_plots, prediction_plot
from bayesnc.report.fits import model_text
from bayesnc.report.fits.fitted import Fitted
from bayesnc.report.html import embedded, render
from bayesnc.support.errors import listing


def render_model_page(fitted: Fitted, figures: list[tuple[Plot, bytes]]) -> str:
    """`figures` are those of the method's own work."""
    model = fitted.model
    kinds = Counter(column.kind for column in fitted.model.columns)
    plurals = {"number": "numbers", "date": "dates", "category": "categories"}
    return render(
        "model.html",
        model=model,
        headline=model_text.headline(model),
        verdict=_verdict(model, fitted.method),
        warnings=fitted.warnings,
        coefficients=model_text.coefficient_table(model, model_text.NEXT),
        intervals=embedded((plot, plot.render("png")[0]) for plot in interval_plots(fitted)),
        errors=model_text.error_table(model),
        predictions=embedded(
            (plot, plot.render("png")[0]) for plot in [(calibration_plot if model.classes else prediction_plot)(fitted)]
        ),
        kinds=f"Columns used: {listing(f'{count:,} of {plurals[kind]}' for kind, count in kinds.items())}.",
        notes=fitted.notes,
        settings=model_text.settings_text(model),
        figures=embedded(figures),
    )


def _verdict(model: SavedModel, method: str) -> str:
    if model.classes:
        own, l1, base = (model.cross_validation[name] for name in (method, "lasso", "base_rate"))
        beside = (
            f"beside {l1['log_loss']:.3f} for an L1 logistic regression and {base['log_loss']:.3f} for the base rate"
        )
        return f"On held-out rows its AUC is {own['auc']:.3f}, and its log loss {own['log_loss']:.3f}, {beside}."
    ours, lasso, mean = (model.cross_validation[name]["mse"] for name in (method, "lasso", "mean"))
    if ours >= mean:
        return "On held-out rows it predicts no better than the mean does."
    explained = f"{1 - ours / mean:.1%} of the variance, and the lasso {max(1 - lasso / mean, 0):.1%}"
    return f"On held-out rows it explains {explained}."
