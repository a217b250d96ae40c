"""Write everything that is derived from a run's stored results."""

from bayesnc.study.report import figures
from bayesnc.study.report.comparisons import Paired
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
from bayesnc.support.report.pages import Plot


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


def write_report(output: Output) -> Summary:
    """Build the summary, tables, figures and page from the results that a folder holds."""
    analysis = Analysis(Summary(Results.load(output.folder)))
    for name, text in derived_texts(analysis).items():
        output.write(name, text)
    plots = _plots(analysis)
    saved = [(plot, plot.save(output, f"{FIGURES}/")) for plot in plots]
    output.write(PAGE, render_page(analysis, saved))
    kept = figure_files(*(f"{FIGURES}/{plot.name}" for plot in plots))
    output.remove(name for name in output.owned() if name.startswith(f"{FIGURES}/") and name not in kept)
    return analysis.summary


def _plots(analysis: Analysis) -> list[Plot]:
    """The page leads with the first."""
    summary = analysis.summary
    if summary.has_many:  # single fits on a few of so many data sets would show little
        return [figures.ranking_plot(summary), *sweep_plots(summary), *family_plots(summary)]
    return [
        *sweep_plots(summary),
        *figures.published_plots(summary, analysis.published),
        *family_plots(summary),
        *figures.distribution_plots(summary),
        *([figures.penalty_plot()] if summary.ecme else []),
        *figures.shrinkage_plots(summary),
        *figures.search_plots(summary),
    ]
