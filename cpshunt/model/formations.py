"""The other formations in which a departure may run. Each is a sink of its own, with a price."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations_with_replacement, islice, permutations

from attrs import evolve

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Slot
from cpshunt.model.situation import VARIANT, Sink, Situation

LONGEST_PERMUTED = 4  # units. A longer train is tried with its types in one order, and in the reverse
MOST_MAKE_UPS = 2000  # of one number of units, that are looked at


class Sinks(dict[str, Sink]):
    """It lists the departures as planned, and the closing stock. Other formations are made when they are looked up.

    The key of one is that of its departure, followed by its place in `accepts`, or else by its types from A to B.
    """

    def __init__(self, world: Scenario, sinks: Iterable[Sink]) -> None:
        super().__init__((sink.key, sink) for sink in sinks)
        self.world = world
        self._others: dict[str, Sink] = {}

    def __missing__(self, key: str) -> Sink:
        if VARIANT not in key:
            raise KeyError(key)
        if key not in self._others:
            name, *words = key.split(VARIANT)
            self._others[key] = self._formation(key, self[name], words)
        return self._others[key]

    def _formation(self, key: str, planned: Sink, words: list[str]) -> Sink:
        assert planned.departure
        world, accepts = self.world, planned.departure.accepts
        if accepts is None:
            choices = [tuple(Slot(name) for name in words)]
            named = [(slot.unit,) if slot.unit else slot.among for slot in planned.slots]
        else:
            choices = [slots[:: 1 if planned.departure.end == "A" else -1] for slots in accepts[: int(words[0]) + 1]]
            named = [slot.among for slot in planned.slots]
        among = tuple(unit for units in named for unit in units) if all(named) else ()
        missing = max(0, *(_length(world, planned.slots) - _length(world, slots) for slots in choices))
        price = len(choices) * world.weights.other_formation + missing * world.weights.missing_metre // 1000
        return evolve(planned, key=key, slots=tuple(_limited(slot, among) for slot in choices[-1]), price=price)


def _length(world: Scenario, slots: Iterable[Slot]) -> int:
    return sum(world.type[slot.type].length for slot in slots)


def _limited(slot: Slot, among: tuple[str, ...]) -> Slot:
    """A name that no unit has keeps the list from being empty, which would allow any."""
    return evolve(slot, among=tuple(filter(slot.allows, among)) or (VARIANT,)) if among else slot


def formation_key(world: Scenario, planned: Sink, types: tuple[str, ...]) -> str | None:
    """Of the formation with these types from A to B, where the departure has no `accepts`."""
    own = [slot.type for slot in planned.slots]
    if not (planned.departure and planned.departure.accepts is None and world.rules.other_formations):
        return None
    related = len({world.type[name].family for name in (*types, *own)}) == 1
    fits = sum(world.type[name].length for name in types) <= _length(world, planned.slots)
    return VARIANT.join((planned.key, *types)) if related and fits and sorted(types) != sorted(own) else None


def accepted_keys(planned: Sink) -> list[str]:
    accepts = planned.departure.accepts if planned.departure else None
    return [f"{planned.key}{VARIANT}{place}" for place in range(len(accepts or ()))]


def _make_ups(world: Scenario, planned: Sink, stock: Counter[str]) -> Iterator[tuple[str, ...]]:
    family = world.type[planned.slots[0].type].family
    names = sorted(name for name in stock if world.type[name].family == family)
    shortest = min((world.type[name].length for name in names), default=NEVER)
    for size in range(1, min(stock.total(), _length(world, planned.slots) // shortest) + 1):
        for types in islice(combinations_with_replacement(names, size), MOST_MAKE_UPS):
            if Counter(types) <= stock:
                for order in dict.fromkeys(permutations(types) if size <= LONGEST_PERMUTED else (types, types[::-1])):
                    if order <= order[::-1] or not world.rules.mirrored_departures:
                        yield order


def other_formations(situation: Situation, planned: Sink, units: Iterable[str]) -> list[Sink]:
    """Those that some units could make up, as far as their types go. The cheapest come first."""
    world = situation.world
    if not planned.departure or not (planned.departure.accepts or world.rules.other_formations):
        return []
    out_of_service = {f.unit for f in world.failures if f.start <= planned.time and world.end < f.until()}
    usable = [unit for unit in units if unit not in out_of_service]
    stock = Counter(world.units[unit].type for unit in usable)
    keys = [*accepted_keys(planned), *(formation_key(world, planned, t) for t in _make_ups(world, planned, stock))]

    def can_be_filled(sink: Sink) -> bool:
        wanted = Counter(slot.type for slot in sink.slots)
        allowed = (unit for unit in usable if any(slot.allows(unit) for slot in sink.slots))
        return wanted <= (Counter(world.units[unit].type for unit in allowed) if sink.slots[0].among else stock)

    formations = (situation.sinks[key] for key in keys if key)
    return sorted(filter(can_be_filled, formations), key=lambda sink: sink.price)


def likeliest(formations: list[Sink], count: int) -> list[Sink]:
    """The cheapest few, and the cheapest two of each number of units, since a shorter train is easier to make up."""
    by_size = Counter[int]()
    chosen = []
    for place, sink in enumerate(formations):
        by_size[len(sink.slots)] += 1
        if place < count or by_size[len(sink.slots)] <= 2:
            chosen.append(sink)
    return chosen


@lru_cache(maxsize=4)
def cheapest_formation(situation: Situation) -> int:
    """No plan that runs a departure in another formation concedes less."""
    alike = {(s.slots, s.departure.accepts, s.priority): s for s in situation.sinks.values() if s.departure}
    cheapest = (other_formations(situation, sink, situation.history)[:1] for sink in alike.values())
    return min((sink.price * sink.priority for found in cheapest for sink in found), default=NEVER)
