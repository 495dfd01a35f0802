"""Rolling stock, and the work that it needs."""

from typing import Literal

from attrs import Factory, field, frozen

Priority = Literal["optional", "required", "safety"]


@frozen
class UnitType:
    """A train reverses in the largest `reversal_time` of its units plus the `walk_time` of each.

    It splits, combines and starts up in the largest such time of its units.
    """

    name: str
    length: int
    family: str = field(default=Factory(lambda self: self.name, takes_self=True))
    electric: bool = True
    reversal_time: int = 0
    walk_time: int = 0
    split_time: int = 120
    combine_time: int = 180
    start_up_time: int = 0
    carriages: int = 1


@frozen
class Task:
    """Cleaning or maintenance for one unit, at a facility that offers its `kind`.

    Skipping an `optional` task has a price, skipping a `required` one is a concession, and a unit that skips a
    `safety` task may not depart.
    """

    kind: str
    duration: int = 0  # the least time that it takes
    work: int = 0  # person-seconds, shared among the people of its crew who are on duty
    priority: Priority = "required"
    after: tuple[str, ...] = ()  # kinds that may not follow this one on the same unit
    release: int = 0  # margin after the unit's arrival
    due: int = 0  # margin before the unit's departure
    skill: str | None = None  # it needs a crew with this skill
    protected: bool = False  # nothing enters or leaves the track while it runs
    earliest: int | None = None  # it is not known or not wanted before this time
    overrun: int = 0  # reported on the day: time on top of the duration or the work
    pausable: bool = False  # it stops while its crew is off duty or its facility is closed, and goes on afterwards


@frozen
class Unit:
    """One multiple unit, with the name of its type and the tasks that it needs."""

    id: str
    type: str
    tasks: tuple[Task, ...] = ()
