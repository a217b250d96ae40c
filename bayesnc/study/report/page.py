"""A study's report.html."""

from pathlib import PureWindowsPath
from typing import Any

import yaml

from bayesnc.study.report import tables
from bayesnc.study.report.comparisons import TIE_SHARE, against_baseline, baseline, paper_claims
from bayesnc.study.report.findings import finding_tables, findings, warnings
from bayesnc.study.report.published import beside_published, by_figure, published_table, verdict
from bayesnc.study.report.ranking import ranking_table
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import designs_table
from bayesnc.support.errors import listing
from bayesnc.support.report.pages import Plot, embedded, render
from bayesnc.support.report.tables import ReportTable


class Analysis:
    """A summary with its comparisons, each computed once."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.published = beside_published(summary)
        self.claims = paper_claims(summary)
        #: Each method against the baseline: in the error, and in each measure that the config lists.
        self.against_baseline = against_baseline(summary)
        self.measures_against_baseline = {measure: against_baseline(summary, measure) for measure in summary.measures}


def render_page(analysis: Analysis, figures: list[tuple[Plot, bytes]]) -> str:
    """The page, with each figure's PNG inside it."""
    summary = analysis.summary
    config = _for_others(summary.config.model_dump(mode="json", by_alias=True))
    has_figures = {cell.data for cell in analysis.published}
    shown = embedded(figures)
    # A large study is read along its sweeps, so those figures come before its tables.
    along = [figure for figure in shown[1:] if summary.has_many and figure["name"].startswith("sweep-")]
    return render(
        "report.html",
        summary=summary,
        has_splits=any(map(summary.overlap, summary.names)),
        findings=findings(summary, analysis.published, analysis.claims),
        finding_tables=finding_tables(summary),
        unpublished=listing(title for data, title in summary.titles.items() if data not in has_figures),
        data_models=designs_table(summary, by_key=True),
        designs=designs_table(summary, by_key=False),
        ranking=ranking_table(summary) if summary.has_many else None,
        main=tables.main_table(summary),
        published={name: published_table(summary, own) for name, own in by_figure(analysis.published).items()},
        claims=tables.claims_table(summary, analysis.claims),
        of_claims=[(claim.text, tables.claim_table(summary, claim)) for claim in analysis.claims],
        baseline=summary.labels[baseline(summary)],
        comparisons=tables.baseline_table(summary, analysis.against_baseline),
        measures=[_measure_section(analysis, name) for name in summary.measures if summary.rows[name].count()],
        selection=tables.selection_table(summary),
        overviews=_overviews(analysis) if summary.has_many else {},
        bold_note=tables.bold_note(summary),
        tie_pct=100 * TIE_SHARE,
        lead=shown[:1],
        along=along,
        figures=[figure for figure in shown[1:] if figure not in along],
        warnings=warnings(summary),
        candidates=summary.rows[["candidates", "unconverged_candidates", "saturated_candidates"]].sum().astype(int),
        config_text=yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None),
    )


def _measure_section(analysis: Analysis, name: str) -> tuple[str, ReportTable, ReportTable, str]:
    """Return a listed measure's heading, its table, its comparisons with the baseline and the note on its bold type."""
    summary = analysis.summary
    compared = tables.baseline_table(summary, analysis.measures_against_baseline[name])
    note = tables.bold_note(summary, name) if summary.nature(name).direction else ""
    return summary.heading(name), tables.measure_table(summary, name), compared, note


def _overviews(analysis: Analysis) -> dict[str, ReportTable]:
    """Make the table that opens each section, for a study whose many data sets have their tables folded away."""
    summary = analysis.summary
    labels = summary.labels
    first = next(iter(by_figure(analysis.published).values()), [])
    compared = [cell for cell in first if cell.is_compared]
    tested = [pair for pair in analysis.against_baseline if pair.pairs > 1]
    claims = ((claim.text, claim.verdict(data)) for claim in analysis.claims for data in summary.names)
    overviews = {
        "published": tables.tally_table("Method", ((labels[cell.method], verdict(summary, cell)) for cell in compared)),
        "claims": tables.tally_table("Claim", claims),
        "baseline": tables.tally_table("Method", ((labels[pair.method], pair.verdict) for pair in tested)),
        "measures": tables.means_table(summary, list(summary.measures)),
        "selection": tables.means_table(summary, ["false_zeros_pct", "nonzeros", "seconds"]),
    }
    return {name: table for name, table in overviews.items() if table.groups}


def _for_others(value: Any, key: str = "") -> Any:
    """A config without its empty keys, and with only the names of its files: the page is made to be sent on."""
    if isinstance(value, dict):
        return {key: _for_others(item, key) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_for_others(item, key) for item in value]
    return PureWindowsPath(value).name if key in ("file", "depends") and isinstance(value, str) else value
