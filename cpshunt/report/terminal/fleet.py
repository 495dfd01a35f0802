"""The views of a fleet: what is carried over, what falls due, the stabling sheet and the swaps of a unit."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.layout import FAINT, hanging, heading

CARRIED_SHOWN = 8


def carried_over_section(lines: Sequence[str], *, everything: bool) -> Iterator[View]:
    shown = lines if everything or len(lines) <= CARRIED_SHOWN + 1 else lines[:CARRIED_SHOWN]
    if lines:
        yield heading("Carried over from the plan before")
    yield (hanging("  - ", Text(line)) for line in shown)
    if len(shown) < len(lines):
        yield Text(f"  and {len(lines) - len(shown)} more; --all lists them", FAINT)
