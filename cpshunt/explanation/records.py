"""What an explanation says."""

from typing import Literal

from attrs import frozen

from cpshunt.checker.records import Finding, Report
from cpshunt.domain.disruption import Reopen
from cpshunt.domain.plan import Plan
from cpshunt.explanation.amendments import Amendment
from cpshunt.proofs.conditions.case import Cause

Verdict = Literal["possible", "impossible", "none-within-limits", "unknown"]


@frozen
class Remedy:
    """A way out, and the checked plan that takes it: with its reopenings and amendments, it concedes just this."""

    steps: tuple[str, ...]  # in words
    concessions: tuple[Finding, ...]
    reopenings: tuple[Reopen, ...]
    plan: Plan
    report: Report
    least: bool = False  # it is proved that less lateness, or a later reopening, will not do
    amendments: tuple[Amendment, ...] = ()  # keys that are set in the scenario of `plan`

    @property
    def message(self) -> str:
        return "; ".join(self.steps)


@frozen
class Explanation:
    """`impossible` holds for any number of moves and any route, `none-within-limits` only within `limits`."""

    verdict: Verdict
    causes: tuple[Cause, ...]
    remedies: tuple[Remedy, ...]  # the cheapest first
    limits: str
    seconds: float
    plan: Plan  # the best one known, in the world as it is
    report: Report
    interrupted: bool = False  # by Ctrl-C
    out_of_time: bool = False  # before there was a verdict, or a finished plan for the world as it is
    notes: tuple[str, ...] = ()  # facts that bear on the trouble, though they prove nothing
