"""The records as JSON values. These keys are promised: add to them, never rename."""

from typing import Any

from cpshunt.checker.records import Finding, Report


def finding_data(finding: Finding) -> dict[str, Any]:
    """A conflict, concession or cause. Times are seconds on the scenario's axis; `measure` is the amount's unit."""
    return {
        "rule": finding.rule,
        "units": list(finding.units),
        "trains": list(finding.trains),
        "tracks": list(finding.tracks),
        "start": finding.start,
        "end": finding.end,
        "amount": finding.amount,
        "measure": finding.measure,
        "message": finding.message,
    }


def report_data(report: Report, seconds: float) -> dict[str, Any]:
    """The keys that every command's JSON starts with."""
    return {
        "clean": report.clean,
        "conflicts": [finding_data(finding) for finding in report.conflicts],
        "concessions": [finding_data(finding) for finding in report.concessions],
        "moves": report.moves,
        "trips": report.trips,
        "seconds": round(seconds, 3),
    }
