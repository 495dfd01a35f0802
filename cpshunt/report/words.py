"""Small pieces of wording that the views share."""

from collections.abc import Sequence

from cpshunt.checker.records import Report


def count(number: int, noun: str) -> str:
    """`1 move`, `3 moves`."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def faults(report: Report) -> str:
    """`2 conflicts and 1 concession`, or `clean`."""
    numbers = {"conflict": len(report.conflicts), "concession": len(report.concessions)}
    return listed([count(number, noun) for noun, number in numbers.items() if number]) or "clean"
