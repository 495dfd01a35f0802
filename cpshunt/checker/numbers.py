"""Puts the real numbers of units into what a check of their visits has found."""

from attrs import evolve

from cpshunt.checker.records import Finding, Report
from cpshunt.domain.fleet.circulation import Circulation
from cpshunt.domain.fleet.visits import in_numbers


def finding_in_numbers(circulation: Circulation, finding: Finding) -> Finding:
    return evolve(
        finding,
        message=in_numbers(circulation, finding.message),
        units=tuple(dict.fromkeys(in_numbers(circulation, finding.units))),
        row=in_numbers(circulation, finding.row),
        spans=tuple(evolve(span, label=in_numbers(circulation, span.label)) for span in finding.spans),
    )


def report_in_numbers(circulation: Circulation, report: Report) -> Report:
    def each(findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
        return tuple(finding_in_numbers(circulation, finding) for finding in findings)

    return evolve(
        report,
        conflicts=each(report.conflicts),
        concessions=each(report.concessions),
        warnings=each(report.warnings),
        stays=tuple(evolve(stay, units=in_numbers(circulation, stay.units)) for stay in report.stays),
        rows=tuple(evolve(row, trains=in_numbers(circulation, row.trains)) for row in report.rows),
    )
