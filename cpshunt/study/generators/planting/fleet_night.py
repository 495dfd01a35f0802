"""A simulated night of a fleet: the trains that left the night before come back, and get the work that is due."""

from collections.abc import Iterator

from attrs import evolve, frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.fleet.records import FleetUnit, RecurringTask
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import End
from cpshunt.study.generators.planting.logbook import MINUTE, Movement
from cpshunt.study.generators.planting.night import MOST_PORTIONS, Night, Stuck, Types
from cpshunt.study.generators.planting.shunter import Shunter
from cpshunt.study.generators.planting.stock import YardUnit
from cpshunt.study.generators.tasks import Tasks
from cpshunt.study.generators.upkeep import SHORTEST_DUTY, USUAL_DUTY, duty_km, member, returning

ENOUGH_KM = USUAL_DUTY + SHORTEST_DUTY  # to go without a task tonight
EARLY = 0.5  # of the arrivals
CLEARING = 2 * MINUTE  # for a train to get off the service line


@frozen
class Allowed:
    """Until when a unit may be out on duty without a task, and how much further it may run."""

    until: int
    km: int


def allowed(recurring: RecurringTask, done: int, km: int) -> Allowed:
    return Allowed(done + recurring.allowed.seconds, recurring.allowed.km - km)


class FleetNight(Night):
    """A unit gets a task if it might not last until the next night without. Duties are cut to what it has left."""

    def __init__(self, shunter: Shunter, number: int, usable: float, before: "FleetNight | None") -> None:
        super().__init__(shunter, number, usable)
        self.setting, self.before = shunter.setting, before
        self.fleet: dict[str, FleetUnit] = dict(before.fleet) if before else {}
        self.allowed: dict[str, dict[str, Allowed]] = dict(before.allowed) if before else {}  # by unit and task
        self.rows: dict[str, tuple[str, ...]] = {}  # the units of each departure, from A to B
        self.first_trains: int = (before.first_trains or len(before.arrivals)) if before else 0
        self.surplus = len(before.rows) - self.first_trains if before else 0
        self.is_last = number + 1 == self.profile.nights
        self.running_time = 0  # of the last arrival's way to its siding
        self.returned: list[str] = []
        self.away = self._in_order_of_return(before) if before else []

    def _in_order_of_return(self, before: "FleetNight") -> list[str]:
        """At random, but those that have little time or distance left come early."""

        def rank(train: str) -> tuple[int, float]:
            limit = before.limit(before.rows[train])
            return min(self.coming.end, limit.until), self.random.uniform(0, EARLY if limit.km < ENOUGH_KM else 1)

        return sorted(before.rows, key=rank)

    def limit(self, units: tuple[str, ...]) -> Allowed:
        limits = [limit for unit in units for limit in self.allowed[unit].values()]
        return Allowed(min((x.until for x in limits), default=NEVER), min((x.km for x in limits), default=NEVER))

    @property
    def units_left(self) -> int:
        return len(self.fleet) - self.units if self.before else super().units_left

    @property
    def arrivals(self) -> list[Arrival]:
        def nightly(train: Arrival) -> Arrival:
            recurring = {one.task.kind for one in self.setting.recurring}
            units = (evolve(u, tasks=tuple(t for t in u.tasks if t.kind not in recurring)) for u in train.units)
            return evolve(train, units=tuple(units))

        arrivals = list(map(nightly, super().arrivals))
        return list(map(returning, arrivals, self.returned)) if self.before else arrivals

    def arrive(self, due: int) -> bool:
        """The timetable has to do whoever comes. So it leaves a train its time on the way in, with any work or none."""
        if self._came:
            train, units = self._came[-1]
            on_the_way = {kind for track in self.shunter.service_line for kind in self.shunter.offers[track]}
            on_the_way -= {kind for track in self.shunter.sidings for kind in self.shunter.offers[track]}
            seconds = CLEARING
            for unit in units:
                recurring = (one.task for one in self.setting.recurring_for(unit.id, unit.type.name).values())
                tasks = {task.kind: task for task in (*unit.done, *unit.waiting, *recurring) if task.kind in on_the_way}
                seconds += sum(max(task.duration, task.work) for task in tasks.values())
            due = max(due, train.time + max(seconds, self.running_time + CLEARING)) if on_the_way else due
        return super().arrive(due)

    def _consists(self) -> Iterator[Types]:
        if self.before is None:
            return super()._consists()
        return iter([tuple(self.setting.type[self.fleet[unit].type] for unit in self.before.rows[self.away[0]])])

    def _units(self, types: Types, tasks: list[Tasks], time: int) -> list[YardUnit]:
        units = super()._units(types, tasks, time)
        for place, unit in enumerate(units):
            if self.before:
                unit.id = self.before.rows[self.away[0]][place]
            else:
                self._enrol(unit, self.units + place)
            unit.waiting += self._due(unit)
        return units

    def _enrol(self, unit: YardUnit, number: int) -> None:
        self.fleet[unit.id] = own = member(self.setting, unit.id, unit.type.name, number)
        recurring, start = self.setting.recurring_for(unit.id, own.type), self.setting.start
        self.allowed[unit.id] = {
            since.task: allowed(recurring[since.task], start - since.usage.seconds, since.usage.km)
            for since in own.since
        }

    def _due(self, unit: YardUnit) -> Iterator[Task]:
        for kind, recurring in self.setting.recurring_for(unit.id, unit.type.name).items():
            limit = self.allowed[unit.id][kind]
            if limit.until < self.coming.end + DAY or limit.km < ENOUGH_KM:
                yield recurring.task

    def _in_row(self, units: list[YardUnit], entry: End) -> list[YardUnit]:
        return units if self.before else super()._in_row(units, entry)

    def _take_in(self, movement: Movement) -> None:
        if self.before:
            self.returned.append(self.away.pop(0))
            if movement.begins > self.limit(movement.train.ids).until:
                raise Stuck("a unit could not be back before its work fell due")
        working = movement.working
        self.running_time = working.seconds - sum(visit.slots[0].seconds for visit in working.visits)
        super()._take_in(movement)

    def _make_do(self) -> None:
        """No task can take the place of one that is due."""

    def run(self) -> None:
        super().run()
        if len(self.departures) > (self.first_trains or len(self.arrivals)) + max(2, MOST_PORTIONS * self.units):
            raise Stuck("too many trains had to be split for their tasks")
        for order in self.shunter.logbook.actions:
            if order.kind == "depart" and order.train:
                self.rows[order.train] = order.units
            for unit in order.served:
                self._wind_up(unit, order)
        self.fleet = {unit: self.fleet[unit] for unit in self.fleet if any(unit in row for row in self.rows.values())}
        self.departures = list(map(self._on_duty, self.departures))

    def _wind_up(self, unit: str, order: Action) -> None:
        if recurring := self.setting.recurring_for(unit, self.fleet[unit].type).get(order.task or ""):
            self.allowed[unit] = self.allowed[unit] | {recurring.task.kind: allowed(recurring, order.end, 0)}

    def _on_duty(self, train: Departure) -> Departure:
        units, coming = self.rows[train.id], self.coming
        limit = self.limit(units)
        if limit.km < SHORTEST_DUTY or limit.until < DAY + (coming.start + coming.end) // 2:
            raise Stuck("work that was due found no time")
        km = min(duty_km(self.random), limit.km)
        for unit in units:
            self.allowed[unit] = {kind: evolve(own, km=own.km - km) for kind, own in self.allowed[unit].items()}
        back = self.random.randrange(DAY + coming.start, min(DAY + coming.end, limit.until), MINUTE)
        return evolve(train, km=km, away=back - train.time if self.is_last else None)
