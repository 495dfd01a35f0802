"""A plan's actions as the file has them, and the mending of a known slip in HIP's output."""

from collections import defaultdict

from attrs import evolve, frozen

from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.robust_rail.reading.node import Node
from cpshunt.formats.robust_rail.reading.trips import spare_time


@frozen(eq=False)
class Entry:
    """One action in the file, with its ids turned into names."""

    node: Node
    kind: str
    start: int
    end: int
    units: tuple[str, ...]
    location: str | None
    parts: tuple[str, ...]
    task: str
    facility: str | None
    children: tuple[str, ...]
    served: tuple[str, ...]


def with_whole_moves(scenario: Scenario, entries: list[Entry]) -> list[Entry]:
    """HIP takes a Combine's time off the end of the Move that follows it, but starts the next action rightly."""
    starts = {entry.start for entry in entries}
    combining: defaultdict[tuple[int, str], int] = defaultdict(int)
    for entry in entries:
        if entry.kind == "Combine":
            combining.update({(entry.end, unit): entry.end - entry.start for unit in entry.units})

    def mended(entry: Entry) -> Entry:
        lost = combining[entry.start, entry.units[0]] if entry.kind == "Move" else 0
        if lost <= 0 or entry.end + lost not in starts or not _is_too_short(scenario, entry):
            return entry
        entry.node["endTime"].warn(
            "this Move lacks the time of the Combine before it, as HIP writes them, and is read with that time added; "
            "correct the end to silence this"
        )
        return evolve(entry, end=entry.end + lost)

    return [mended(entry) for entry in entries]


def _is_too_short(scenario: Scenario, entry: Entry) -> bool:
    if not entry.location or not entry.parts:
        return False
    move = Action("move", entry.start, entry.end, entry.units, entry.location, route=entry.parts)
    return spare_time(scenario, move) < 0
