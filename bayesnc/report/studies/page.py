"""A study's report.html."""

from pathlib import PureWindowsPath
from typing import Any

import yaml

from bayesnc.report.figures.canvas import Plot
from bayesnc.report.html import embedded, render
from bayesnc.report.studies import tables
from bayesnc.report.studies.analysis import Analysis
from bayesnc.report.studies.cautions import warnings
from bayesnc.report.studies.comparisons import TIE_SHARE, baseline
from bayesnc.report.studies.findings import findings


def render_page(analysis: Analysis, figures: list[tuple[Plot, bytes]]) -> str:
    """The page, with each figure's PNG inside it."""
    summary = analysis.summary
    config = _for_others(summary.config.model_dump(mode="json", by_alias=True))
    return render(
        "report.html",
        manifest=summary.manifest,
        config=summary.config,
        names=summary.names,
        runs_code=bool(summary.study.outside_code),
        findings=findings(summary, analysis.published, analysis.claims),
        main=tables.main_table(summary),
        published=tables.published_table(summary, analysis.published),
        claims=tables.claims_table(summary, analysis.claims),
        evidence=[(claim.text, tables.evidence_table(summary, claim)) for claim in analysis.claims],
        baseline=summary.labels[baseline(summary)],
        comparisons=tables.baseline_table(summary, analysis.against_baseline),
        measures=[
            (name, table, tables.baseline_table(summary, comparisons))
            for name, comparisons in analysis.measures_against_baseline.items()
            if (table := tables.measure_table(summary, name)).lines
        ],
        selection=tables.selection_table(summary),
        tie_pct=100 * TIE_SHARE,
        figures=embedded(figures),
        warnings=warnings(summary),
        candidates=summary.rows[["candidates", "unconverged_candidates", "saturated_candidates"]].sum().astype(int),
        config_text=yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None),
    )


def _for_others(value: Any, key: str = "") -> Any:
    """A config without its empty keys, and with only the names of its files: the page is made to be sent on."""
    if isinstance(value, dict):
        return {key: _for_others(item, key) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return list(map(_for_others, value))
    return PureWindowsPath(value).name if key == "file" and isinstance(value, str) else value
