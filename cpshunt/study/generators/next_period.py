"""The period after a given one: much the same traffic under other numbers, for warm starts."""

from collections import Counter
from datetime import timedelta
from random import Random

from attrs import evolve

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.study.generators.bookings import Bookings, outwards, spacing_of
from cpshunt.study.generators.generate import Span, Timed, by_time

LEAST_STAY = 3600
RETIMING = (600, 3600)  # the least and the most that a changed train moves
TRIES = 200


def next_period(
    scenario: Scenario, seed: int = 0, *, changed: float = 0.1, days: int = 7, shift: int = 300
) -> Scenario:
    """`days` later on the calendar and `shift` seconds later on the clock, with every train and unit renumbered.

    A share `changed` of the arrivals and departures is retimed, added or dropped. An arrival is added or dropped
    together with a departure, so stock stays in balance.
    """
    if not 0 <= changed <= 1:
        raise InputError(Mistake("must be from 0 to 1", "changed"))
    if scenario.circulates:
        raise InputError("a fleet's units cannot be renumbered; make another week with --fleet and another --seed")
    random = Random(f"next {seed}")
    left = round(changed * (len(scenario.arrivals) + len(scenario.departures)))
    edits = _Edits(scenario, random)
    for _ in range(TRIES * left):
        if left:
            left -= random.choice([edits.retime, edits.add, edits.drop] if left > 1 else [edits.retime])()
    if left:
        raise InputError(Mistake("the timetable has no room for so many changes", "changed"))
    clock = scenario.clock
    return evolve(
        _renumbered(_shifted(edits.scenario, shift), random),
        clock=evolve(clock, day=clock.day and clock.day + timedelta(days)),
        name=f"{scenario.name or 'A scenario'}, next period",
        notes=f"The numbers and the changes are invented, from seed {seed}.\n\n{scenario.notes}".strip(),
    )


def _shortfall(scenario: Scenario) -> int:
    """The places in departures for which no unit of the type has been in the yard long enough to be shunted."""
    events = [(scenario.start, 0, unit.type) for train in scenario.opening for unit in train.units]
    events += [(train.time + LEAST_STAY, 0, unit.type) for train in scenario.arrivals for unit in train.units]
    events += [(train.time, 1, slot.type) for train in scenario.departures for slot in train.slots]
    stock: Counter[str] = Counter()
    short = 0
    for _, leaves, kind in sorted(events):
        stock[kind] += -1 if leaves else 1
        short += leaves and stock[kind] < 0
    return short


class _Edits:
    """Each edit returns the number of trains that it changed, which is 0 where it did not work out."""

    def __init__(self, scenario: Scenario, random: Random) -> None:
        self.scenario, self.random = scenario, random
        self.spacing = spacing_of(scenario)
        self.untouched: list[Arrival | Departure] = [*scenario.arrivals, *scenario.departures]

    def replace(self, old: list[Arrival | Departure], new: list[Arrival | Departure]) -> int:
        trains: list[Arrival | Departure] = [*self.scenario.arrivals, *self.scenario.departures]
        trains = [train for train in trains if train not in old] + new
        edited = evolve(
            self.scenario,
            arrivals=by_time([train for train in trains if isinstance(train, Arrival)]),
            departures=by_time([train for train in trains if isinstance(train, Departure)]),
        )
        if _shortfall(edited) > _shortfall(self.scenario) or not _names_hold(edited):
            return 0
        self.scenario, self.untouched = edited, [train for train in self.untouched if train not in old]
        return max(len(old), len(new))

    def moved(self, *trains: Arrival | Departure) -> list[Arrival | Departure]:
        """The trains at free times near their own, or nothing."""
        bookings, found = Bookings(self.scenario, self.spacing), []
        for train in trains:
            wish = train.time + self.random.choice((-1, 1)) * self.random.randrange(*RETIMING, 60)
            near = (evolve(train, time=time) for time in outwards(wish, RETIMING[1]))
            found += [fit] if (fit := next(filter(bookings.take, near), None)) else []
        return found if len(found) == len(trains) else []

    def pair(self) -> tuple[Arrival, Departure] | None:
        """An arrival, and a later departure that takes the same types."""
        pairs = [
            (arrival, departure)
            for arrival in self.untouched
            if isinstance(arrival, Arrival)
            for departure in self.untouched
            if isinstance(departure, Departure)
            and arrival.time < departure.time
            and sorted(unit.type for unit in arrival.units) == sorted(slot.type for slot in departure.slots)
        ]
        arrival = self.random.choice(pairs)[0] if pairs else None
        soonest = sorted((pair for pair in pairs if pair[0] is arrival), key=lambda pair: pair[1].time)[:3]
        return self.random.choice(soonest) if soonest else None

    def retime(self) -> int:
        train = self.random.choice(self.untouched)
        return self.replace([train], new) if (new := self.moved(train)) else 0

    def drop(self) -> int:
        return self.replace(list(pair), []) if (pair := self.pair()) else 0

    def add(self) -> int:
        if not (pair := self.pair()):
            return 0
        (arrival, departure), mark = pair, f" {self.random.getrandbits(64)}"  # unique until all is renumbered
        new = self.moved(
            evolve(arrival, id=arrival.id + mark, units=tuple(evolve(u, id=u.id + mark) for u in arrival.units)),
            evolve(departure, id=departure.id + mark, slots=tuple(Slot(slot.type) for slot in departure.slots)),
        )
        return self.replace([], new)


def _names_hold(scenario: Scenario) -> bool:
    """Every unit that something names is still there, and in time for the departure that must have it."""
    since = {unit.id: train.time for train in scenario.arrivals for unit in train.units}
    slots = [(slot, train.time) for train in scenario.departures for slot in train.slots]
    slots += [(slot, scenario.end) for stock in scenario.closing for slot in stock.slots]
    named = {name for slot, _ in slots for name in (slot.unit, slot.planned) if name}
    named |= {pin.unit for pin in scenario.pins}
    pinned = {pin.target for pin in scenario.pins if pin.kind == "departure"}
    in_time = all(since.get(slot.unit or "", scenario.start) <= time for slot, time in slots)
    return in_time and named <= set(scenario.units) and pinned <= set(scenario.departure)


def _shifted(scenario: Scenario, shift: int) -> Scenario:
    def spans(old: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(evolve(span, start=span.start + shift, end=span.end + shift) for span in old)

    def trains(old: tuple[Timed, ...]) -> tuple[Timed, ...]:
        return tuple(evolve(train, time=train.time + shift) for train in old)

    def later(time: int | None) -> int | None:
        return None if time is None else time + shift

    yard = scenario.yard
    return evolve(
        scenario,
        start=scenario.start + shift,
        end=scenario.end + shift,
        yard=evolve(yard, facilities=tuple(evolve(f, hours=spans(f.hours)) for f in yard.facilities)),
        arrivals=trains(scenario.arrivals),
        departures=trains(scenario.departures),
        passing=trains(scenario.passing),
        crews=tuple(evolve(c, shifts=spans(c.shifts), breaks=spans(c.breaks)) for c in scenario.crews),
        drivers=tuple(evolve(d, shifts=spans(d.shifts), breaks=spans(d.breaks)) for d in scenario.drivers),
        closures=tuple(evolve(c, start=c.start + shift, end=later(c.end), known=None) for c in scenario.closures),
        pins=tuple(evolve(pin, time=later(pin.time)) for pin in scenario.pins),
        failures=(),
        sightings=(),
    )


def _renumbered(scenario: Scenario, random: Random) -> Scenario:
    """The new numbers are random, so that they tell nothing of the old ones."""
    timetabled = [train.id for train in scenario.arrivals] + [train.id for train in scenario.departures]
    old = list(dict.fromkeys([*timetabled, *(train.id for train in scenario.passing), *scenario.units]))
    numbers = (str(number) for number in random.sample(range(500_000, 600_000), 2 * len(old)))
    new = dict(zip(old, (number for number in numbers if number not in old), strict=False))

    def units(train: tuple[Unit, ...]) -> tuple[Unit, ...]:
        return tuple(evolve(unit, id=f"u{new[unit.id]}") for unit in train)

    def slots(places: tuple[Slot, ...]) -> tuple[Slot, ...]:
        return tuple(Slot(s.type, s.unit and f"u{new[s.unit]}", s.planned and f"u{new[s.planned]}") for s in places)

    return evolve(
        scenario,
        arrivals=tuple(evolve(train, id=new[train.id], units=units(train.units)) for train in scenario.arrivals),
        departures=tuple(evolve(train, id=new[train.id], slots=slots(train.slots)) for train in scenario.departures),
        passing=tuple(evolve(train, id=new[train.id]) for train in scenario.passing),
        opening=tuple(evolve(train, units=units(train.units)) for train in scenario.opening),
        closing=tuple(evolve(train, slots=slots(train.slots)) for train in scenario.closing),
        pins=tuple(
            evolve(p, unit=f"u{new[p.unit]}", target=new[p.target] if p.kind == "departure" and p.target else p.target)
            for p in scenario.pins
        ),
    )
