"""Rewrite the tables in README.md and docs/ from results/reference. Each stands between <!-- name --> marks."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate
from typer.testing import CliRunner

from bayesnc.cli import app
from bayesnc.study.loading import load_study
from bayesnc.study.report.comparisons import leaders, paired, paper_claims
from bayesnc.study.report.published import agreement, beside_published, verdict
from bayesnc.study.report.summary import Summary
from bayesnc.study.report.tables import claims_table
from bayesnc.study.store.results import Results
from bayesnc.support.report.tables import markdown

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DIGEST = ROOT / "results/reference/benchmark"
#: The methods of configs/benchmark_published.csv.
PUBLISHED = {
    "lasso": "Lasso",
    "elastic_net": "Elastic net",
    "relaxed_lasso": "Relaxed lasso",
    "stepwise": "Stepwise",
    "best_subset": "Best subset",
    "boso": "BOSO",
}
_BLOCK = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)


@cache
def _summary(name: str) -> Summary:
    return Summary(Results.load(ROOT / "results/reference" / name))


def _table(headers: list[str], rows: list[list[str]]) -> str:
    return tabulate(rows, headers, "github", disable_numparse=True)


def _difference(summary: Summary, data: str, method: str, other: str) -> str:
    one = paired(summary, data, method, other)
    assert one is not None
    text = f"{one.difference:+z.3f} ± {one.high - one.difference:.3f}"
    return {"better": f"**{text}**", "worse": f"*{text}*"}.get(one.verdict, text)


def _zeros(summary: Summary, method: str) -> str:
    return " / ".join(f"{summary.cells[data, method]['zeros_pct']:.1f}" for data in summary.names)


def headline() -> str:
    """A few rows of Table 3, with the published means."""
    summary = _summary("table3")
    published = {
        (cell.data, cell.method): f" ({cell.figure('spe', 'mean'):.3f})" for cell in summary.manifest.published
    }
    rows = [
        [
            summary.labels[method],
            *(f"{summary.cells[d, method]['mean']:.3f}{published.get((d, method), '')}" for d in summary.names),
            _zeros(summary, method),
        ]
        for method in ("alg1-log", "alg1-half", "alg2-log", "alg3-log", "alg3-scaled-log", "lasso", "oracle")
    ]
    return _table(["Method", *summary.names, "Correct zeros, %"], rows)


def published() -> str:
    """Every published cell."""
    summary = _summary("table3")
    beside = [one for one in beside_published(summary) if one.is_compared]
    rows: dict[str, list[str]] = {}
    for one in beside:
        cell = f"{one.ours.value:.3f} ({one.published.value:.3f}) {verdict(summary, one)}"
        rows.setdefault(one.method, [summary.labels[one.method]]).append(cell)
    count = agreement(summary, beside)
    return f"{count}\n\n{_table(['Method', *summary.names], list(rows.values()))}"


def claims() -> str:
    """The paper's claims."""
    summary = _summary("table3")
    return markdown(claims_table(summary, paper_claims(summary))).rstrip()


def families() -> str:
    """The range of each family's mean SPE over ρ, between its limits."""
    summary = _summary("families")

    def span(data: str, prefix: str) -> str:
        means = [cell["mean"] for key, cell in summary.cells.items() if key[0] == data and key[1].startswith(prefix)]
        return " to ".join(dict.fromkeys(f"{mean:.3f}" for mean in (min(means), max(means))))

    names = ("log", "psi", "phi", "exp")
    rows = [
        [f"Algorithm {algorithm} on {data}", *(span(data, f"alg{algorithm}-{name}") for name in names)]
        for algorithm in (1, 2)
        for data in summary.names
    ]
    return _table(["Mean SPE", *map(str.upper, names)], rows)


def competitors() -> str:
    """Algorithm 1 with LOG against each competitor, on Table 3's data."""
    summary = _summary("competitors")
    rows = [
        [
            summary.labels[other],
            *(_difference(summary, data, "alg1-log", other) for data in summary.names),
            _zeros(summary, other),
        ]
        for other in ("mcp", "scad", "lasso", "oracle")
    ]
    return _table(["Against", *summary.names, "Its correct zeros, %"], rows)


def sweep() -> str:
    """The same along the signal-to-noise ratio."""
    summary = _summary("snr_sweep")
    rows: dict[tuple[str, str], list[str]] = {}
    for data in summary.study.data:
        for other in ("mcp", "scad", "lasso"):
            row = rows.setdefault((data.key, other), [data.key, summary.labels[other]])
            row.append(_difference(summary, data.name, "alg1-log", other))
    ratios = dict.fromkeys(f"SNR {data.point['snr']:g}" for data in summary.study.data)
    return _table(["Pattern", "Against", *ratios], list(rows.values()))


def sensitivity() -> str:
    """Algorithm 1 with LOG under each choice that the paper leaves out, and its share of the gap to the paper on L."""
    summary = _summary("sensitivity")
    paper = {cell.data: cell for cell in _summary("table3").manifest.published if cell.method == "alg1-log"}
    ours = summary.cells["L", "alg1-log"]["mean"]
    rows = [
        [
            method.removesuffix("-log"),
            *(
                f"{summary.cells[d, method]['mean']:.3f} ({summary.cells[d, method]['zeros_pct']:.0f})"
                for d in summary.names
            ),
            f"{(summary.cells['L', method]['mean'] - ours) / (paper['L'].figure('spe', 'mean') - ours):.0%}",
        ]
        for method in summary.labels
    ]
    rows.append(
        [
            "the paper",
            *(
                f"{paper[d].figure('spe', 'mean'):.3f} ({paper[d].figure('zeros_pct', 'mean'):.0f})"
                for d in summary.names
            ),
            "100%",
        ]
    )
    return _table(["SPE (correct zeros, %)", *summary.names, "Of the gap on L"], rows)


def robustness() -> str:
    """Each method's error and selection under each design, and the posterior's coverage."""
    summary = _summary("robustness")

    def cell(data: str, method: str) -> str:
        spe, fdr, power = (summary.estimate(data, method, measure).value for measure in (None, "fdr", "power"))
        mark = "**" if method in leaders(summary, data) else ""
        return f"{mark}{spe:.2f}{mark} / {fdr:.2f} / {power:.2f}"

    rows = [
        [
            data,
            *(cell(data, method) for method in summary.labels),
            f"{summary.estimate(data, 'posterior', 'coverage').value:.2f}",
        ]
        for data in summary.names
    ]
    return _table(["SPE / FDR / power", *summary.labels.values(), "Coverage"], rows)


def rivals() -> str:
    """The posterior, under its default prior and told to expect ten effects, and susieR: by each measure."""
    summary = _summary("bayesian_rivals")

    def cell(data: str, method: str, measure: str) -> str:
        one = paired(summary, data, method, "susieR", measure) if method != "susieR" else None
        digits = {"brier": 4, "model_error": 3, "relative_risk": 3}.get(measure, 2)
        mark = {"better": "**", "worse": "*"}.get(one.verdict if one else "", "")
        return f"{mark}{summary.estimate(data, method, measure).value:.{digits}f}{mark}"

    headers = ["SNR {snr:g}, ρ {rho:g}".format(**data.point) for data in summary.study.data]
    rows = [
        [name, *(" / ".join(cell(data, method, name) for method in summary.labels) for data in summary.names)]
        for name in summary.measures
    ]
    return _table(["", *headers], rows)


@cache
def _benchmark() -> pd.DataFrame:
    """The mean SPE of our methods and the published ones on each design, best first."""
    study = load_study(ROOT / "configs/benchmark.yaml")
    means = pd.read_csv(DIGEST / "spe_means.csv", index_col="data").rename(
        columns={m.id: m.label for m in study.methods}
    )
    for cell in study.published:
        means.loc[cell.data, f"{PUBLISHED[cell.method]} (published)"] = cell.figure("spe", "mean")
    keys = [(f"{d.model.n} × {d.model.p:,}", d.model.coefficients.kind, d.model.variance_ratio) for d in study.data]
    means = means.loc[[data.name for data in study.data], np.log(means).mean().sort_values().index]
    return means.set_axis(pd.MultiIndex.from_tuples(keys, names=["size", "pattern", "ratio"]))


def ranking() -> str:
    """Every method, over all the designs and over some of them."""
    logs = np.log(_benchmark())
    size, pattern, ratio = map(logs.index.get_level_values, range(3))
    parts = {"All 480": logs} | {name: logs[size == name] for name in size.unique()}
    parts["Ratio below 0.3"] = logs[ratio < 0.3]
    parts["12 hard"] = logs[size.str.endswith("1,000") & pattern.isin(["spread", "ones"]) & (ratio == 6)]
    rows = [[name, *(f"{np.exp(part[name].mean()):.3f}" for part in parts.values())] for name in logs]
    rows.sort(key=lambda row: row[0].startswith("BOSO"))
    rows[-1][0] = "*Not ranked:* " + rows[-1][0]
    return _table(["Method", *parts], rows)


def _contest(name: str, style: str, more: dict[str, str]) -> str:
    """Each method's error, with the best in bold; and more measures, each with its style."""
    summary = _summary(name)

    def error(data: str, method: str) -> str:
        mark = "**" * (method in leaders(summary, data))
        return f"{mark}{summary.estimate(data, method).value:{style}}{mark}"

    def across(method: str, measure: str, style: str) -> str:
        return " / ".join(format(summary.estimate(data, method, measure).value, style) for data in summary.names)

    more = {"false_positives": ".1f", "false_negatives": ".1f"} | more
    rows = [
        [label, *(error(data, method) for data in summary.names), *(across(method, *one) for one in more.items())]
        for method, label in summary.labels.items()
    ]
    return _table(["Method", *summary.names, *(key.replace("_", " ").capitalize() for key in more)], rows)


def since_2015() -> str:
    """The methods of the ten years since the paper, with their times."""
    return _contest("since_2015", ".3f", {"seconds": ".2g"})


def two_classes() -> str:
    """The logistic study."""
    return _contest("two_classes", ".4f", {})


def _printed(name: str, options: str) -> str:
    command = ["table", str(ROOT / "results/reference" / name), *options.split(), "--format", "md"]
    return CliRunner().invoke(app, command).stdout.strip()


def fan_li() -> str:
    """What the worked study's own command prints."""
    return _printed("fan_li", "--measure model_error --relative-to ols")


def my_penalty() -> str:
    """What the worked penalty's own command prints."""
    return _printed("my_penalty", "--measure spe --measure zeros_pct --spread sd")


def agreeing() -> str:
    """In how many designs our rivals agree with the published ones."""
    counts = pd.read_csv(DIGEST / "agreement.csv", index_col="method")
    rows = [
        [PUBLISHED[method], f"{own['agrees'] / own.sum():.1%}", str(own["better"]), str(own["worse"])]
        for method, own in counts.iterrows()
    ]
    return _table(["Method", "Agrees", "Ours is better", "Ours is worse"], rows)


def zou_hastie() -> str:
    """Median model errors, with the published ones."""
    summary = _summary("zou_hastie")
    beside = {one[:2]: one for one in beside_published(summary)}

    def cell(data: str, method: str) -> str:
        ours = f"{summary.estimate(data, method, 'model_error').value:#.3g}"
        one = beside.get((data, method))
        return f"{ours} ({one.published.value:#.3g}) {verdict(summary, one)}" if one else ours

    rows = [[label, *(cell(data, method) for data in summary.names)] for method, label in summary.labels.items()]
    return _table(["Method", *summary.names], rows)


BLOCKS: dict[str, Callable[[], str]] = {
    block.__name__: block
    for block in (
        headline,
        published,
        claims,
        families,
        competitors,
        sweep,
        sensitivity,
        robustness,
        rivals,
        my_penalty,
        ranking,
        agreeing,
        since_2015,
        fan_li,
        zou_hastie,
        two_classes,
    )
}


def refreshed(text: str) -> str:
    """A page with each of its blocks built again."""
    return _BLOCK.sub(lambda found: f"<!-- {found[1]} -->\n\n{BLOCKS[found[1]]()}\n\n<!-- end -->", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
