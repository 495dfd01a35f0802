"""The neighbourhoods, as named operators. Each ranks the trains to be freed along with the train of interest."""

from collections.abc import Callable

from attrs import frozen

from cpshunt.model.situation import Block
from cpshunt.search.lns.neighbours import Neighbours

NEAR = 1200  # seconds


@frozen
class Interest:
    """Some trains, with a time and some tracks that matter to them, and the others that are in the yard with them."""

    own: list[Block]
    time: int
    tracks: set[str]
    start: int
    end: int
    others: list[Block]


def nobody(near: Neighbours, interest: Interest) -> list[Block]:
    return []


def on_its_tracks(near: Neighbours, interest: Interest) -> list[Block]:
    then = near.standing_on(interest.tracks, interest.time - NEAR, interest.time + NEAR, interest.others)
    ever = near.rng.random() < 0.5
    return then + (near.standing_on(interest.tracks, interest.start, interest.end, interest.others) if ever else [])


def of_its_type(near: Neighbours, interest: Interest) -> list[Block]:
    return near.alike({name for block in interest.own for name in near.types(block)}, interest.others)


def of_its_type_or_family(near: Neighbours, interest: Interest) -> list[Block]:
    types = {name for block in interest.own for name in near.types(block)}
    return near.alike(types, interest.others, family=near.rng.random() < 0.5)


def combined_with_it(near: Neighbours, interest: Interest) -> list[Block]:
    return [mate for mate in near.mates(interest.own) if mate not in interest.own]


@frozen
class Operator:
    """Trains that move at about the same time make up the number, after those that `company` ranks."""

    name: str
    company: Callable[[Neighbours, Interest], list[Block]]
    odds: int = 1
    freed: float = 1.0  # times the usual number of trains
    sliding: int = 1  # likewise, of the trains that keep their ways and may only slide in time
    resplit: bool = False


OPERATORS = (
    Operator("time", nobody),
    Operator("track", on_its_tracks, odds=2),
    Operator("type", of_its_type),
    Operator("coupling", combined_with_it),
    Operator("splitting", of_its_type_or_family, freed=0.6, resplit=True),
    Operator("sliding", nobody, freed=0.0, sliding=3),
)
