"""A plan for a fleet while it is being made, night after night. Its orders name visits until it is finished."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import evolve

from cpshunt.domain.fleet.circulation import Circulation
from cpshunt.domain.fleet.nights import Night, nights_of
from cpshunt.domain.fleet.visits import orders_by_number
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Arrival, Departure, are_asked_for
from cpshunt.fleet.duties import Place
from cpshunt.fleet.excerpt import Excerpt, excerpt_of
from cpshunt.fleet.look_ahead import LookAhead, Outlook
from cpshunt.fleet.rotations import Wishes
from cpshunt.fleet.workshops import Workshops

CALLS = ("arrive", "depart")


class Week:
    """`done` are the orders that stand, and `ahead` those that an earlier plan has for the nights to come."""

    def __init__(
        self,
        plan: Plan,
        now: int,
        done: Iterable[Action] = (),
        ahead: Iterable[Action] = (),
        meant: Circulation | None = None,
    ) -> None:
        """`plan` gives the scenario and the news."""
        self.plan, self.timetable = plan, plan.timetable
        self.done, self.ahead = list(done), list(ahead)
        self.nights = nights_of(self.timetable, now)
        self.workshops = Workshops(self.timetable, tuple(self.nights))
        self.overdue = _calls(self.ahead)  # trains that are still to run, though their time may have passed
        self._called = _calls(self.done)
        self.takers: dict[Place, str] = {}  # the last look-ahead's
        # The unit that each visit was when the orders ahead were made.
        meant = Circulation(self.timetable, (*self.done, *self.ahead)) if meant is None else meant
        self.meant_for = {visit.id: visit.unit for visit in meant.visits.values()}
        self.timetable = _as_run(self.timetable, (*self.done, *self.ahead), self.meant_for)
        self.number = 1  # of the night in hand

    @property
    def night(self) -> Night:
        return self.nights[0]

    def is_open(self, train: Arrival | Departure) -> bool:
        """Whether a train is still to be planned."""
        call = ("arrive" if isinstance(train, Arrival) else "depart", train.id)
        return call not in self._called and (train.time >= self.night.start or call in self.overdue)

    def wishes(self, *, binding: bool) -> Wishes:
        """The matches and the work of the orders `ahead`, or else the last look-ahead's matches."""
        if not self.ahead:
            return Wishes(self.takers)
        takers = dict(self.takers)
        for order in (order for order in self.ahead if order.kind == "depart"):
            if train := self.timetable.departure.get(order.train or ""):
                takers |= {Place(train.id, at): visit for at, visit in enumerate(_head_first(train, order))}
        services = {
            (visit, order.task): (order.start, order.end)
            for order in self.ahead
            for visit in order.served
            if order.task
        }
        return Wishes(takers, services, binding)

    def look_ahead(self, wishes: Wishes) -> LookAhead:
        past = Circulation(self.timetable, self.done, self.plan.disruptions)
        return LookAhead(self.workshops, past, self.night, self.is_open, wishes)

    def excerpt(self, outlook: Outlook) -> Excerpt:
        return excerpt_of(self.plan, self.timetable, self.done, self.night, self.is_open, outlook)

    def old_orders(self, excerpt: Excerpt) -> tuple[Action, ...]:
        """Those of the orders `ahead` that belong to the night in hand."""
        world = excerpt.past.world
        passing = {train.id for train in world.passing}
        return tuple(
            order
            for order in self.ahead
            if order.start < self.night.sight
            and all(unit in world.units for unit in order.units)
            and (order.kind != "pass" or order.train in passing)
        )

    def commit(self, excerpt: Excerpt, outlook: Outlook, planned: Sequence[Action]) -> None:
        """Take a night's orders, the past among them, as far as the units that they count on do come back."""
        night, past = self.night, set(excerpt.past.actions)
        orders = [order for order in planned if order not in past]
        end = self._holds_until(excerpt, orders)
        later = [order for order in self.ahead if order.start >= night.sight]
        self.done = [*self.done, *(order for order in orders if order.start < end)]
        beyond = [order for order in orders if end <= order.start and (order.start < night.sight or not later)]
        self.ahead = [*beyond, *later] if self.ahead else []
        self.overdue, self._called = _calls(orders) | _calls(later), _calls(self.done)
        self.takers = outlook.takers
        units = {name: visit.unit for name, visit in excerpt.visits.items()}
        self.timetable = _as_run(self.timetable, (order for order in orders if order.start < end), units)
        if end < night.end:
            self.nights = [Night(end, night.end), *self.nights[1:]]
        else:
            self.nights, self.number = self.nights[1:], self.number + 1

    def _holds_until(self, excerpt: Excerpt, orders: list[Action]) -> int:
        """If a train that is back within the night leaves otherwise than was pencilled in, the rest is planned anew."""
        night, timetable = self.night, self.timetable
        returning = [train for train in timetable.arrivals if train.time < night.sight and self.is_open(train)]
        real = Circulation(timetable, (*self.done, *orders), self.plan.disruptions)
        for train in sorted(returning, key=lambda train: train.time):
            counted_on, brought = (
                [(v.id, v.unit.id) for v in one.brought_by(train)] for one in (excerpt.circulation, real)
            )
            if counted_on != brought and train.time > night.start:
                return min(night.end, train.time)
        return night.end

    def real_plan(self, extra: Iterable[Action] = ()) -> Plan:
        """The orders that stand and some more, with the real numbers of the units."""
        orders = (*self.done, *extra)
        circulation = Circulation(self.timetable, orders, self.plan.disruptions)
        return self.plan.with_actions(orders_by_number(circulation, orders))


def _calls(orders: Iterable[Action]) -> set[tuple[str, str | None]]:
    return {(order.kind, order.train) for order in orders if order.kind in CALLS}


def _head_first(train: Departure, order: Action) -> tuple[str, ...]:
    return order.units if train.end == "A" else order.units[::-1]


def _as_run(timetable: Scenario, orders: Iterable[Action], units: Mapping[str, Unit]) -> Scenario:
    """A departure that leaves as its mirror image has its slots turned round, since it also comes back so."""
    turned = {}
    for order in (order for order in orders if order.kind == "depart" and timetable.rules.mirrored_departures):
        if train := timetable.departure.get(order.train or ""):
            row = [units[visit] for visit in _head_first(train, order) if visit in units]
            formations = (train.slots, *(train.accepts or ()))
            fits, fits_turned = (any(are_asked_for(way, slots) for slots in formations) for way in (row, row[::-1]))
            if fits_turned and not fits:
                accepts = train.accepts and tuple(slots[::-1] for slots in train.accepts)
                turned[train.id] = evolve(train, slots=train.slots[::-1], accepts=accepts)
    departures = tuple(turned.get(train.id, train) for train in timetable.departures)
    return evolve(timetable, departures=departures) if turned else timetable
