"""A plan: timed actions, with the scenario that they serve and the news so far."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal

from attrs import evolve, field, frozen

from cpshunt.domain.disruption import Disruption, Overrun, Waive
from cpshunt.domain.fleet.circulation import Circulation
from cpshunt.domain.news import apply, taken_back
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Person, floating_breaks
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period

ActionKind = Literal["arrive", "move", "push-up", "reverse", "split", "combine", "service", "depart", "pass", "break"]
COUPLINGS = ("split", "combine")
# `inferred`: a reported order depends on it, or has moved it in time. `withdrawn`: a repair has dropped it.
Status = Literal["planned", "reported", "inferred", "withdrawn"]


@frozen
class Action:
    """One order. `units` is the whole train that it concerns, and `track` is where that train stands at `start`.

    A `pass` has neither: it holds up a passing train, which then runs at `start`. Nor has a `break`, which says when
    its `staff` take a floating break.
    """

    kind: ActionKind
    start: int
    end: int
    units: tuple[str, ...] = ()  # from A to B; only the set is binding
    track: str = ""
    train: str | None = None  # arrive, depart, pass: the timetabled train
    route: tuple[str, ...] = ()  # move: every part after the origin, the destination last
    portion: tuple[str, ...] = ()  # split, combine: the units of one of the two portions
    task: str | None = None  # service: the kind of task
    served: tuple[str, ...] = ()  # service: the units whose tasks of that kind are done, one after another
    facility: str | None = None
    staff: str | None = None  # the driver or the crew. A reversal that names nobody falls to the driver of its move
    position: int | None = (
        None  # arrive, move, push-up: mm from the track's A end to the train; None is wherever it fits
    )
    id: str = field(default="", eq=False)  # kept through repairs for as long as the order stands
    status: Status = field(default="planned", eq=False)

    @property
    def is_fact(self) -> bool:
        """Whether it is known to have happened, and not merely taken to have because its time has passed."""
        return self.status in ("reported", "inferred")


def with_breaks_taken(person: Person, actions: Iterable[Action]) -> Person:
    """With the floating breaks that some orders time as fixed ones."""
    if not floating_breaks(person):
        return person
    taken: list[Period] = [Period(a.start, a.end) for a in actions if a.kind == "break" and a.staff == person.name]
    timed: list[Period] = [
        pause for pause in floating_breaks(person) if any(pause.start <= t.start < pause.end for t in taken)
    ]
    breaks = (*[pause for pause in person.breaks if pause not in timed], *taken)
    return evolve(person, breaks=breaks)


@frozen
class Plan:
    """Actions that start in the same second are listed in the order in which each train does them."""

    scenario: Scenario  # as first planned
    actions: tuple[Action, ...] = ()
    disruptions: tuple[Disruption, ...] = ()
    now: int | None = None  # the time of the last repair
    # Orders as they were given, which a repair has since withdrawn or a report has changed. Their ids stay taken.
    retired: tuple[Action, ...] = field(default=(), eq=False)

    @cached_property
    def timetable(self) -> Scenario:
        """The scenario after the disruptions."""
        return apply(self.scenario, self.disruptions)

    @cached_property
    def circulation(self) -> Circulation:
        """Each unit's visits to the yard, as the actions make them."""
        return Circulation(self.timetable, self.actions, self.disruptions if self.scenario.circulates else ())

    @cached_property
    def world(self) -> Scenario:
        """What the actions are checked against: the `timetable`, with the units that return and their work."""
        return self.circulation.world if self.scenario.circulates else self.timetable

    def tasks_at(self, unit: str, time: int) -> tuple[Task, ...]:
        """Those of a unit's visit at some time, or else of its next."""
        if not self.scenario.circulates:
            return self.world.units[unit].tasks if unit in self.world.units else ()
        visit = self.circulation.visit_at(unit, time)
        return visit.unit.tasks if visit else ()

    def with_actions(self, actions: tuple[Action, ...]) -> "Plan":
        """Other actions in the same timetable, which is not worked out again."""
        plan = Plan(self.scenario, actions, self.disruptions, self.now, self.retired)
        object.__setattr__(plan, "timetable", self.timetable)
        return plan

    def with_news(self, disruptions: tuple[Disruption, ...], world: Scenario) -> "Plan":
        """Other news, whose `timetable` has been worked out already."""
        plan = Plan(self.scenario, self.actions, disruptions, self.now, self.retired)
        object.__setattr__(plan, "timetable", world)
        return plan

    def in_world(self, world: Scenario) -> "Plan":
        """The same orders in a variant of `world`. The news is part of that, but the checker needs when it came."""
        # In a fleet, only the orders can tell which visit some news is for, so no scenario holds it.
        for_a_visit = (Overrun, Waive) if self.scenario.circulates else ()
        void = taken_back(self.disruptions) if for_a_visit else ()
        news = tuple(
            item if isinstance(item, for_a_visit) and number not in void else Disruption(known=item.known)
            for number, item in enumerate(self.disruptions, 1)
        )
        return Plan(world, self.actions, news, self.now, self.retired)
