"""What makes a fleet, its recurring tasks or the returns of its units meaningless."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cpshunt.domain.errors import unknown
from cpshunt.domain.fleet.records import FleetUnit, RecurringTask, usage_text
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure

Causes = Iterator[str]


def member_causes(scenario: Scenario, member: FleetUnit) -> Causes:
    """What is wrong with one unit of the fleet."""
    if member.type not in scenario.type:
        yield unknown("unit type", member.type, scenario.type)
        return
    kinds = [recurring.task.kind for recurring in scenario.recurring]
    for kind, count in Counter(since.task for since in member.since).items():
        if kind not in kinds:
            yield f'{unknown("recurring task", kind, kinds)}; a task recurs if it has "every"'
        elif count > 1:
            yield f'it says {count} times when "{kind}" was last done'


def recurring_causes(scenario: Scenario, recurring: RecurringTask) -> Causes:
    """What is wrong with a recurring task, beside what could be wrong with any task."""
    every, grace = recurring.every, recurring.grace
    if not every:
        yield "every must be more than 0"
    if grace and recurring.task.priority == "safety":
        yield "grace is not for a safety task, which may never slip"
    if (grace.seconds and not every.seconds) or (grace.km and not every.km):
        yield f"grace is {usage_text(grace)}, but it recurs every {usage_text(every)}; give both in the same measure"
    if recurring.task.earliest is not None:
        yield "earliest is not for a recurring task, which falls due by itself"
    types = scenario.whole_fleet
    groups = {*types, *scenario.type, *(kind.family for kind in scenario.types)}
    yield from (unknown("unit, type or family", name, groups) for name in recurring.units if name not in groups)
    earlier = scenario.recurring[: next(at for at, one in enumerate(scenario.recurring) if one is recurring)]
    for other in (one for one in earlier if one.task.kind == recurring.task.kind):
        both = (u for u, kind in types.items() if all(scenario.is_for(one, u, kind) for one in (other, recurring)))
        if unit := next(both, None):
            yield f'unit "{unit}" has another recurring task of the kind "{recurring.task.kind}"'


class Returns:
    """Checks that units can come back as the arrivals say."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.first_return: dict[str, Arrival] = {}
        self.named_on: defaultdict[str, list[Arrival | None]] = defaultdict(list)  # None is the opening stock
        self.type_of = {member.id: member.type for member in scenario.fleet}
        for stock in scenario.opening:
            for unit in stock.units:
                self.named_on[unit.id].append(None)
                self.type_of.setdefault(unit.id, unit.type)
        for arrival in sorted(scenario.arrivals, key=lambda train: train.time):
            if arrival.returns:
                self.first_return.setdefault(arrival.returns, arrival)
            for unit in arrival.units:
                self.named_on[unit.id].append(arrival)
                self.type_of.setdefault(unit.id, unit.type)

    def of_departure(self, departure: Departure) -> Causes:
        if departure.away is not None and (arrival := self.first_return.get(departure.id)):
            yield f'away is for a duty that ends outside the plan, but arrival "{arrival.id}" returns this one'

    def of_arrival(self, arrival: Arrival) -> Causes:
        if arrival.returns is not None:
            yield from self._returned(arrival, arrival.returns)
        for unit in arrival.units:
            if unit.type != self.type_of[unit.id]:
                yield f'unit "{unit.id}" is of type {self.type_of[unit.id]}, not {unit.type}'
            for before, after in pairwise(self.named_on[unit.id]):
                if after is arrival and before is not arrival:
                    yield from self._has_left(unit.id, before, arrival)

    def _returned(self, arrival: Arrival, name: str) -> Causes:
        scenario, departure = self.scenario, self.scenario.departure.get(name)
        if departure is None:
            cause = unknown("departure", name, scenario.departure)
            yield f"returns names no train: {cause}. If it left in the period before, give that plan with --after"
        elif departure.time >= arrival.time:
            leaves, comes = scenario.when(departure.time), scenario.when(arrival.time)
            yield f'returns "{name}" at {comes}, but that train only leaves at {leaves}'
        elif self.first_return[name] is not arrival:
            yield f'returns "{name}", whose units have come back in arrival "{self.first_return[name].id}" already'
        elif Counter(unit.type for unit in arrival.units) != Counter(slot.type for slot in departure.slots):
            yield f'units must be the types of "{name}", {" + ".join(s.type for s in departure.slots)}; leave them out'

    def _has_left(self, unit: str, before: Arrival | None, arrival: Arrival) -> Causes:
        """Between two visits there must be a train that can take the unit away, and that no arrival returns."""
        scenario = self.scenario
        since = scenario.start if before is None else before.time
        for departure in scenario.departures:
            takes_it = any(slot.type == self.type_of[unit] and slot.unit in (None, unit) for slot in departure.slots)
            if takes_it and since <= departure.time < arrival.time and departure.id not in self.first_return:
                return
        came = "is opening stock" if before is None else f'came in "{before.id}" at {scenario.when(before.time)}'
        yield f'unit "{unit}" would be in two places: it {came}, and no train takes it away for good before this one'
