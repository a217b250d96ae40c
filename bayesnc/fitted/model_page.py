"""A fit's report.html."""

from collections import Counter

from bayesnc.fitted import model_text
from bayesnc.fitted.figures import held_out_plot, interval_plots
from bayesnc.fitted.fitted import Fitted
from bayesnc.support.errors import listing
from bayesnc.support.report.canvas import Plot
from bayesnc.support.report.html import embedded, render


def render_model_page(fitted: Fitted, figures: list[tuple[Plot, bytes]]) -> str:
    """`figures` are those of the method's own work."""
    model = fitted.model
    kinds = Counter(column.kind for column in fitted.model.columns)
    plurals = {"number": "numbers", "date": "dates", "category": "categories"}
    return render(
        "model.html",
        model=model,
        headline=model_text.headline(model),
        verdict=model.outcome.verdict(model.cross_validation, model.method),
        warnings=fitted.warnings,
        coefficients=model_text.coefficient_table(model, model_text.NEXT),
        intervals=embedded((plot, plot.render("png")[0]) for plot in interval_plots(fitted)),
        errors=model_text.error_table(model),
        predictions=embedded((plot, plot.render("png")[0]) for plot in [held_out_plot(fitted)]),
        kinds=f"Columns used: {listing(f'{count:,} of {plurals[kind]}' for kind, count in kinds.items())}.",
        notes=fitted.notes,
        settings=model_text.settings_text(model),
        figures=embedded(figures),
    )
