"""Names that come from the map's numbers and ids alone, so that they outlast another box, gate or extract."""

import re
from collections import defaultdict
from collections.abc import Iterable

from cpshunt.domain.validate import UNPRINTABLE
from cpshunt.formats.osm.network import Network, Section

ID_DIGITS = 5  # the last digits of an id tell the parts of one yard apart, and fit in a chart
LONGEST = 40


def plain(text: str) -> str:
    """A tag's value without what would upset a terminal, or a flag such as `--close NAME=02:00..04:00`."""
    return " ".join(re.sub("[,;=:]", "/", UNPRINTABLE.sub(" ", text)).split())[:LONGEST].strip()


def main_piece(section: Section) -> tuple[int, int]:
    """The id of the way that makes up most of a section, and which of its pieces that is."""
    metres: defaultdict[tuple[int, int], float] = defaultdict(float)
    for segment, length in section.measured():
        metres[segment.way.id, segment.piece] += length
    return max(sorted(metres), key=metres.__getitem__)


def give_names(network: Network) -> None:
    """Where a number repeats, the best place to stand keeps it, and the others have their id added."""
    taken: set[str] = set()

    def claim(number: str, letter: str, element: int, suffix: str = "") -> str:
        ids = [f"{letter}{str(element)[-ID_DIGITS:]}{suffix}", f"{letter}{element}{suffix}"]
        choices = [number, *(f"{number}.{each}" for each in ids)] if number else ids
        name = next((choice for choice in choices if choice not in taken), choices[-1])
        while name in taken:  # a buffer stop or the box cuts one piece in two
            name += "'"
        taken.add(name)
        return name

    def rank(section: Section) -> tuple[bool, bool, float]:
        return not section.number, not (section.platform or section.service), -section.length

    for section in sorted(network.sections, key=rank):
        way, piece = main_piece(section)
        section.name = claim(plain(section.number), "w", way, f".{piece}" if piece > 1 else "")
    for switch in network.switches:
        number = plain(switch.tags.get("ref", ""))
        switch.name = claim(f"switch {number}" if number[:1].isdigit() else number, "n", switch.node)


def natural_order(name: str) -> list[tuple[str, int]]:
    """A sort key that puts track 9 before track 10."""
    return [(text, int(digits or -1)) for text, digits in re.findall("([^0-9]*)([0-9]*)", name)]


def listed(sections: Iterable[Section]) -> list[str]:
    return sorted(sorted(section.name for section in sections), key=natural_order)
