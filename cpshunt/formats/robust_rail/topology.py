"""A yard as the format's numbered parts, which have at most two neighbours a side and a bumper at each dead end."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from attrs import Factory, define

from cpshunt.domain.yard import End, Junction, Part, Track, Yard, opposite
from cpshunt.formats.robust_rail.numbering import free_numbers, numbered

ENDS: tuple[End, End] = ("A", "B")


@define
class Piece:
    """One part in the file. Several pieces make up an `owner` that has too many neighbours."""

    id: int
    name: str
    type: str
    owner: Part
    sides: dict[End, list[int]] = Factory(lambda: {"A": [], "B": []})


def _type_of(part: Part) -> str:
    shape = len(part.a), len(part.b)
    if isinstance(part, Track):
        return "RailRoad"
    if sum(shape) == 1:
        return "Bumper"
    if shape == (2, 2):
        crosses = len({name for passage in part.passages for name in passage}) == 4
        if len(part.passages) == 2 and crosses:
            return "Intersection"
        return "HalfEnglishSwitch" if len(part.passages) == 3 else "EnglishSwitch"
    return "Switch" if shape in ((1, 2), (2, 1)) else "RailRoad"


def _in_passage_order(part: Part, kind: str) -> dict[End, tuple[str, ...]]:
    """The format gives passages by the places of the neighbours in their lists."""
    if isinstance(part, Junction) and kind == "Intersection":
        leads_to = dict(part.passages)
        return {"A": part.a, "B": (leads_to[part.a[1]], leads_to[part.a[0]])}
    if isinstance(part, Junction) and kind == "HalfEnglishSwitch":
        a1, b0 = next((a, b) for a in part.a for b in part.b if (a, b) not in part.passages)
        return {"A": (*(a for a in part.a if a != a1), a1), "B": (b0, *(b for b in part.b if b != b0))}
    return {"A": part.a, "B": part.b}


class Topology:
    """The numbered parts of one yard."""

    def __init__(self, yard: Yard) -> None:
        self.yard = yard
        self.id = numbered({name: part.external_id for name, part in yard.parts.items()})
        self.facility_id = numbered({facility.name: facility.external_id for facility in yard.facilities})
        self.pieces: dict[int, Piece] = {}
        self._free = free_numbers(self.id.values())
        self._fans: dict[tuple[str, str], list[int]] = defaultdict(list)  # the switches from a part to a neighbour
        for part in yard.parts.values():
            self._add(part)
        for part in yard.parts.values():
            self._join(part)

    @cached_property
    def name_of_id(self) -> dict[str, str]:
        """The yard's parts by the ids that files use for them."""
        names = {str(number): name for name, number in self.id.items()}
        return names | {part.external_id: name for name, part in self.yard.parts.items() if part.external_id}

    def path(self, parts: tuple[str, ...]) -> list[int]:
        """The pieces after the first of some consecutive parts."""
        return [
            piece
            for here, there in pairwise(parts)
            for piece in (*self._fans[here, there], *self._fans[there, here][::-1], self.id[there])
        ]

    def beyond(self, track: str, end: End) -> int:
        return self.pieces[self.id[track]].sides[end][0]

    def _new(self, name: str, kind: str, owner: Part, inner: Piece, end: End) -> Piece:
        piece = Piece(next(self._free), name, kind, owner)
        self.pieces[piece.id] = piece
        piece.sides[opposite(end)].append(inner.id)
        inner.sides[end].append(piece.id)
        return piece

    def _add(self, part: Part) -> None:
        main = self.pieces[self.id[part.name]] = Piece(self.id[part.name], part.name, _type_of(part), part)
        for end, neighbours in zip(ENDS, (part.a, part.b), strict=True) if main.type == "RailRoad" else ():
            if not neighbours:
                self._new(f"{part.name} end {end}", "Bumper", part, main, end)
            fan: list[int] = []
            for at, neighbour in enumerate(neighbours):
                if at < len(neighbours) - 1:
                    inner = self.pieces[fan[-1]] if fan else main
                    fan.append(self._new(f"{part.name} switch {end}{at + 1}", "Switch", part, inner, end).id)
                self._fans[part.name, neighbour] = list(fan)

    def _join(self, part: Part) -> None:
        def outermost(name: str, towards: str) -> int:
            return (self._fans[name, towards] or [self.id[name]])[-1]

        for end, neighbours in _in_passage_order(part, self.pieces[self.id[part.name]].type).items():
            for neighbour in neighbours:
                self.pieces[outermost(part.name, neighbour)].sides[end].append(outermost(neighbour, part.name))
