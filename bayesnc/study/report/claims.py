"""Zhang and Li's claims, each tested by paired comparisons of the methods that it is about."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from bayesnc.study.report.comparisons import Paired, paired
from bayesnc.study.report.summary import Summary

_FOUR = ("log", "exp", "lfr", "cel")
_VARIANTS = {"alg1": "Algorithm 1", "alg2": "Algorithm 2", "alg3": "Algorithm 3", "alg3-scaled": "scaled Algorithm 3"}


@dataclass(frozen=True)
class Claim:
    """A statement that some methods have a lower error than others."""

    text: str
    comparisons: list[Paired]

    def on(self, data: str) -> list[Paired]:
        """Its comparisons on one data set."""
        return self._by_data.get(data, [])

    @cached_property
    def _by_data(self) -> dict[str, list[Paired]]:
        groups: dict[str, list[Paired]] = {}
        for comparison in self.comparisons:
            groups.setdefault(comparison.data, []).append(comparison)
        return groups

    def verdict(self, data: str) -> str | None:
        """holds: every comparison supports it. fails: none does, and one is worse or all tie. mixed: some do."""
        verdicts = {comparison.verdict for comparison in self.on(data) if comparison.pairs > 1}
        if not verdicts:
            return None
        if "better" in verdicts:
            return "holds" if len(verdicts) == 1 else "mixed"
        return "fails" if "worse" in verdicts or verdicts == {"tie"} else "unclear"


def paper_claims(summary: Summary) -> list[Claim]:
    """The claims that this run has the methods to test."""
    claims = []
    for text, pairs in _statements(summary):
        ran = [pair for pair in pairs if set(pair) <= set(summary.labels)]
        found = (paired(summary, data, *pair) for data in summary.names for pair in ran)
        if comparisons := [comparison for comparison in found if comparison]:
            claims.append(Claim(text, comparisons))
    return claims


def _statements(summary: Summary) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    penalties = list(dict.fromkeys(method.id.removeprefix(f"{method.variant}-") for method in summary.ecme))
    for variant, name in list(_VARIANTS.items())[1:]:
        yield f"Algorithm 1 beats {name}", [(f"alg1-{one}", f"{variant}-{one}") for one in penalties]
    for variant, name in _VARIANTS.items():
        yield f"The nonconvex penalties beat the lasso, in {name}", [(f"{variant}-{one}", "lasso") for one in penalties]
    for variant, name in _VARIANTS.items():
        pairs = [(f"{variant}-{one}", f"{variant}-half") for one in _FOUR]
        yield f"LOG, EXP, LFR and CEL beat ℓ1/2, in {name}", pairs
