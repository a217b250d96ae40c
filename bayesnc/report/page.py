"""report.html: one page that needs no other file."""

import base64

import jinja2
import yaml

from bayesnc.report import tables
from bayesnc.report.analysis import Analysis
from bayesnc.report.comparisons import TIE_SHARE, baseline
from bayesnc.report.figures.canvas import Plot
from bayesnc.report.findings import findings, warnings


def render_page(analysis: Analysis, figures: list[tuple[Plot, bytes]]) -> str:
    """The page, with each figure's PNG inside it."""
    summary = analysis.summary
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesnc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    config = summary.config.model_dump(mode="json", by_alias=True, exclude_none=True)
    return environment.get_template("report.html").render(
        manifest=summary.manifest,
        config=summary.config,
        names=summary.names,
        findings=findings(summary, analysis.published, analysis.claims),
        main=tables.main_table(summary),
        published=tables.published_table(summary, analysis.published),
        claims=tables.claims_table(summary, analysis.claims),
        evidence=[(claim.text, tables.evidence_table(summary, claim)) for claim in analysis.claims],
        baseline=summary.labels[baseline(summary)],
        comparisons=tables.baseline_table(summary, analysis.against_baseline),
        selection=tables.selection_table(summary),
        tie_pct=100 * TIE_SHARE,
        # Bytes 16 to 20 of a PNG hold its width.
        figures=[(plot, base64.b64encode(png).decode(), int.from_bytes(png[16:20])) for plot, png in figures],
        warnings=warnings(summary),
        candidates=summary.rows[["candidates", "unconverged_candidates", "saturated_candidates"]].sum().astype(int),
        config_text=yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None),
    )
