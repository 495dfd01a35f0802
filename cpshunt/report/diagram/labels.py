"""What a drawing says about the parts of a yard, and where there is room to say it."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from math import atan2, ceil, cos, floor, hypot, sin
from typing import NamedTuple
from unicodedata import east_asian_width

from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.yard import Part, Track, Yard
from cpshunt.report.diagram.layout import Line
from cpshunt.report.words import listed, metres

CELL = 3  # pixels
NAME_SIZE, SMALL_SIZE = 12, 9  # of the fonts in yard.css
MOST_LETTERS = 24


class Box(NamedTuple):
    """A rectangle, by its centre."""

    x: float
    y: float
    width: float
    height: float
    angle: float = 0  # radians

    def cells(self) -> Iterator[tuple[int, int]]:
        def across(size: float) -> list[float]:
            steps = ceil(size / CELL)
            return [size * (step / steps - 0.5) for step in range(steps + 1)]

        right, down = cos(self.angle), sin(self.angle)
        for on, by in product(across(self.width), across(self.height)):
            yield floor((self.x + on * right - by * down) / CELL), floor((self.y + on * down + by * right) / CELL)


class Room:
    """What is taken so far, on a grid."""

    def __init__(self) -> None:
        self._taken: set[tuple[int, int]] = set()

    def take(self, box: Box) -> None:
        self._taken.update(box.cells())

    def take_line(self, line: Line, width: float) -> None:
        for (x1, y1), (x2, y2) in pairwise(line):
            self.take(
                Box((x1 + x2) / 2, (y1 + y2) / 2, max(1, hypot(x2 - x1, y2 - y1)), width, atan2(y2 - y1, x2 - x1))
            )

    def overlap(self, box: Box) -> int:
        return len(self._taken.intersection(box.cells()))

    def place(self, choices: Iterable[Box]) -> Box | None:
        """Takes the first that is free."""
        box = next((box for box in choices if self._taken.isdisjoint(box.cells())), None)
        if box:
            self.take(box)
        return box


def text_width(text: str, size: float) -> float:
    """An estimate that leaves room for the widest of the usual sans-serif fonts."""

    def width(letter: str) -> float:
        if east_asian_width(letter) in "WF" or letter in "mwMW":
            return 1
        return 0.78 if letter.isupper() else 0.66

    return size * sum(map(width, text))


def shortened(name: str) -> str:
    return name if len(name) <= MOST_LETTERS else f"{name[: MOST_LETTERS - 1]}…"


def track_note(track: Track) -> str:
    """What a schematic says after a track's name."""
    kind = "" if track.kind == "siding" or track.kind in track.name.casefold() else track.kind
    return ", ".join(filter(None, (kind, "" if track.kind == "overflow" else metres(track.length))))


def caption_width(track: Track) -> float:
    return text_width(shortened(track.name), NAME_SIZE) + 5 + text_width(track_note(track), SMALL_SIZE)


def tooltip(yard: Yard, part: Part) -> list[str]:
    lines = [f"{part.name} ({part.kind})"]
    if isinstance(part, Track):
        lacks = {"no parking": not part.parking, "no reversing": not part.reversal, "no catenary": not part.electrified}
        length = "" if part.kind == "overflow" else length_text(part.length)
        lines.append(", ".join(filter(None, (length, *(text for text, lacking in lacks.items() if lacking)))))
        if part.max_wait:
            lines.append(f"a train may wait {duration_text(part.max_wait)}")
        for one in (one for one in yard.facilities if part.name in one.tracks):
            lines.append(f"{one.name}: {', '.join(one.tasks)}{', also on the move' if one.run_through else ''}")
    return lines + [f"{end} end: {listed(others)}" for end, others in (("A", part.a), ("B", part.b)) if others]
