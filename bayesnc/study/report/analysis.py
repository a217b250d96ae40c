"""A summary together with the comparisons that the files and the page both show."""

from dataclasses import dataclass
from functools import cached_property

from bayesnc.study.report.claims import Claim, paper_claims
from bayesnc.study.report.comparisons import Paired, against_baseline
from bayesnc.study.report.published import Beside, beside_published
from bayesnc.study.report.summary import Summary


@dataclass(frozen=True)
class Analysis:
    """A summary with its comparisons, each computed once."""

    summary: Summary

    @cached_property
    def published(self) -> list[Beside]:
        """Ours beside the published figures."""
        return beside_published(self.summary)

    @cached_property
    def against_baseline(self) -> list[Paired]:
        """Each method against the baseline."""
        return against_baseline(self.summary)

    @cached_property
    def measures_against_baseline(self) -> dict[str, list[Paired]]:
        """The same for each measure that the config lists."""
        return {measure: against_baseline(self.summary, measure) for measure in self.summary.measures}

    @cached_property
    def claims(self) -> list[Claim]:
        """The paper's claims."""
        return paper_claims(self.summary)
