"""Write everything that is derived from a run's stored results."""

from concurrent.futures import Future
from pathlib import Path

from bayesnc.study.report.comparisons import Paired
from bayesnc.study.report.figures import (
    distribution_plots,
    penalty_plot,
    published_plots,
    ranking_plot,
    search_plots,
    shrinkage_plots,
)
from bayesnc.study.report.page import Analysis, render_page
from bayesnc.study.report.published import BESIDE_COLUMNS, beside_rows
from bayesnc.study.report.ranking import Overall, overall, ranking_table
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.sweeps import family_plots, sweep_plots
from bayesnc.study.report.tables import design_columns, result_tables, table_tex
from bayesnc.study.store.folder import FIGURES, TEXTS
from bayesnc.study.store.results import Results
from bayesnc.support.files import PAGE, csv_text
from bayesnc.support.output import Output, figure_files
from bayesnc.support.report import tables as markup
from bayesnc.support.report.pages import SAVED_AS, Plot

#: Figures by name, each in the formats that are saved.
Drawn = dict[str, list[bytes]]


def derived_texts(analysis: Analysis) -> dict[str, str]:
    """The contents of the files in TEXTS. They depend on the results alone, so `verify` can check them."""
    summary = analysis.summary
    frame = summary.frame
    tables = result_tables(summary)
    if summary.has_many:
        tables = [ranking_table(summary), *(table.transposed("Design") for table in tables)]
    keys = design_columns(summary.designs)
    of_claims = [comparison for claim in analysis.claims for comparison in claim.comparisons]
    measured = [comparison for some in analysis.measures_against_baseline.values() for comparison in some]
    comparisons = {(*pair[:3], pair.metric): pair for pair in (*analysis.against_baseline, *of_claims, *measured)}
    # With no other measure, the metric goes without saying.
    fields = Paired._fields if measured else Paired._fields[:-1]
    contents = (
        csv_text(list(frame), frame.itertuples(index=False)),
        "\n".join(map(markup.markdown, tables)),
        table_tex(summary),
        csv_text(fields, (pair[: len(fields)] for pair in comparisons.values())),
        csv_text(BESIDE_COLUMNS, beside_rows(summary, analysis.published)),
        csv_text(keys, (map(design.get, keys) for design in summary.designs)),
        csv_text(Overall._fields, overall(summary)),
    )
    return dict(zip(TEXTS, contents, strict=True))


def write_report(output: Output, half: Future[Drawn] | None = None) -> Summary:
    """Build the summary, tables, figures and page from the results that a folder holds.

    Figures take most of the time, so another process may be at work on `draw_half`. If it fails, all are drawn here.
    """
    analysis = Analysis(Summary(Results.load(output.folder)))
    for name, text in derived_texts(analysis).items():
        output.write(name, text)
    plots = _plots(analysis)
    drawn = _drawn(plots[::2])
    drawn |= _drawn(plots[1::2]) if half is None or half.exception() else half.result()
    figures = [(plot, plot.save(output, f"{FIGURES}/", drawn[plot.name])) for plot in plots]
    output.write(PAGE, render_page(analysis, figures))
    kept = figure_files(*(f"{FIGURES}/{plot.name}" for plot in plots))
    output.remove(name for name in output.owned() if name.startswith(f"{FIGURES}/") and name not in kept)
    return analysis.summary


def draw_half(folder: Path) -> Drawn:
    """Every second figure of a folder's report."""
    return _drawn(_plots(Analysis(Summary(Results.load(folder))))[1::2])


def _drawn(plots: list[Plot]) -> Drawn:
    return {plot.name: plot.render(*SAVED_AS) for plot in plots}


def _plots(analysis: Analysis) -> list[Plot]:
    """The page leads with the first."""
    summary = analysis.summary
    if summary.has_many:  # single fits on a few of so many data sets would show little
        return [ranking_plot(summary), *sweep_plots(summary), *family_plots(summary)]
    return [
        *sweep_plots(summary),
        *published_plots(summary, analysis.published),
        *family_plots(summary),
        *distribution_plots(summary),
        *([penalty_plot()] if summary.ecme else []),
        *shrinkage_plots(summary),
        *search_plots(summary),
    ]
