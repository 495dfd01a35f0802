"""Keys that a scenario may only have left unsaid: a task can pause, a train may queue, a wash serves on the move."""

from collections.abc import Collection, Iterable, Iterator
from typing import Literal

from attrs import evolve, frozen

from cpshunt.domain.clock import duration_text, short_duration
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import stints
from cpshunt.domain.stock import Task
from cpshunt.drafts.situation import situation_after
from cpshunt.fleet.causes import for_proofs
from cpshunt.proofs.conditions.case import Case, Cause, Demand, joined
from cpshunt.proofs.conditions.errands import reach_of
from cpshunt.proofs.screening import failed_conditions, screen_case
from cpshunt.resources.slots import slots_for

LONGEST_QUEUE = 1800  # a longer wait is stabling
PUT_OFF = 3600  # a task that starts so much later than it could is worth a remark


@frozen
class Amendment:
    """One `key` that is set: on the tasks of a kind, on a track, or on a facility."""

    key: Literal["pausable", "max_wait", "run_through"]
    name: str
    seconds: int = 0  # of `max_wait`

    def made_in(self, world: Scenario) -> Scenario:
        yard = world.yard
        if self.key == "pausable":
            return world.with_tasks(lambda _, task: evolve(task, pausable=True) if task.kind == self.name else task)
        if self.key == "max_wait":
            tracks = (evolve(t, max_wait=self.seconds) if t.name == self.name else t for t in yard.tracks)
            return evolve(world, yard=evolve(yard, tracks=tuple(tracks)))
        facilities = (evolve(f, run_through=True) if f.name == self.name else f for f in yard.facilities)
        return evolve(world, yard=evolve(yard, facilities=tuple(facilities)))

    def text(self, world: Scenario) -> str:
        """What it allows, and how to write it."""
        if self.key == "pausable":
            return f"let the {self.name} stop and go on afterwards (pausable = true on the task)"
        if self.key == "max_wait":
            key = f'max_wait = "{short_duration(self.seconds)}" on the track'
            return f"let trains wait up to {duration_text(self.seconds)} on {world.yard.label(self.name)} ({key})"
        return f"let {self.name} serve trains on the move (run_through = true on the facility)"


def _interruptions(world: Scenario, task: Task) -> list[str]:
    """What can stand in the way of doing a task in one go."""
    crews = [crew for crew in world.crews if task.skill in crew.skills]
    facilities = [facility for facility in world.yard.facilities if task.kind in facility.tasks]
    shifts = (stints(evolve(crew, breaks=()).on_duty(world.horizon)) for crew in crews)
    closed = {closure.part for closure in world.closures if closure.facility}
    found = {
        "a break": any(crew.breaks for crew in crews),
        "the end of a shift": any(stint.end < world.end for own in shifts for stint in own[:-1]),
        "closed hours": any(facility.hours[1:] or facility.name in closed for facility in facilities),
    }
    return [what for what, present in found.items() if present]


def amendments_for(world: Scenario, kinds: Collection[str]) -> Iterator[Amendment]:
    """Those that could make any difference to some kinds of task, the likeliest first."""
    tasks = {task for unit in world.units.values() for task in unit.tasks} | {one.task for one in world.recurring}
    tasks = {task for task in tasks if task.priority != "optional"}
    for kind in kinds:
        if any(task.kind == kind and not task.pausable and _interruptions(world, task) for task in tasks):
            yield Amendment("pausable", kind)
    facilities = [facility for facility in world.yard.facilities if not set(kinds).isdisjoint(facility.tasks)]
    longest_train = max((sum(world.type[u.type].length for u in train.units) for train in world.arrivals), default=0)
    for facility in facilities:
        tracks = (world.yard.track[name] for name in facility.tracks)
        passages = [track for track in tracks if track.through and track.a and track.b and not track.parking]
        if not facility.run_through and any(track.length < longest_train for track in passages):
            yield Amendment("run_through", facility.name)
    for name in dict.fromkeys(name for facility in facilities for name in facility.tracks):
        if not world.yard.track[name].parking and world.yard.track[name].max_wait < LONGEST_QUEUE:
            yield Amendment("max_wait", name, LONGEST_QUEUE)


def _hint(world: Scenario, amendment: Amendment, units: Collection[str]) -> str:
    if amendment.key == "run_through":
        return (
            f"the track of {amendment.name} is too short for {joined(units)} to stand on; if it serves trains as they "
            "run through, set run_through = true on the facility"
        )
    tasks = (task for unit in units for task in world.units[unit].tasks if task.kind == amendment.name)
    spans = " or ".join(dict.fromkeys(what for task in tasks for what in _interruptions(world, task)))
    return (
        f"the {amendment.name} of {joined(units)} cannot be done in one go, since it may not span {spans}; if it can "
        "stop and go on afterwards, set pausable = true on the task"
    )


def hints_at_causes(plan: Plan, now: int, causes: Iterable[Cause]) -> Iterator[str]:
    """For each key that would take away some failed conditions. `plan` has the past. It needs no search."""
    world, cases = plan.world, dict[Amendment, Case]()
    blamed: dict[Amendment, set[Demand]] = {}  # what still has a cause with the key set
    helped: dict[Amendment, dict[str, None]] = {}
    for cause in (cause for cause in causes if cause.ground == "condition"):
        tasks = [member for member in cause.members if member.kind == "task"]
        for amendment in amendments_for(world, dict.fromkeys(task.detail for task in tasks)):
            if amendment.key == "max_wait":
                continue  # the conditions let a train wait on such a track already
            if amendment not in cases:
                cases[amendment] = Case(situation_after(plan.in_world(amendment.made_in(world)), now))
                blamed[amendment] = {member for other in screen_case(cases[amendment]) for member in other.members}
            if blamed[amendment].isdisjoint(tasks) and not any(failed_conditions(cases[amendment].only(cause.members))):
                units = (task.name for task in tasks if amendment.key != "pausable" or task.detail == amendment.name)
                helped.setdefault(amendment, {}).update(dict.fromkeys(units))
    return (_hint(world, amendment, sorted(units)) for amendment, units in helped.items())


def _missed_by(case: Case, order: Action) -> tuple[int, int] | None:
    """When a train could first be on the track of its task and when that could begin, if only a little lies between."""
    unit = order.served[0]
    there = reach_of(case, unit, ()).labels.get(order.track)
    tasks = [task for _, task in case.situation.tasks_of(order.task or "", order.served)]
    if not there or not tasks:
        return None
    comes, windows = there[0].time, (w for slot in slots_for(case.world, tasks, order.track) for w in slot.starts)
    begins = min((max(comes, first) for first, last in windows if comes <= last), default=comes)
    return (comes, begins) if 0 < begins - comes <= LONGEST_QUEUE else None


def hints_at_detours(plan: Plan) -> Iterator[str]:
    """For each track on which a task is put off because its train may not wait there. A repaired plan has none."""
    if plan.now is not None or plan.scenario.circulates:
        return
    world, case, told = plan.world, None, set()
    for order in (action for action in plan.actions if action.kind == "service"):
        track = world.yard.track[order.track]
        if track.parking or track.max_wait or track.name in told:
            continue
        facility = world.yard.facility[order.facility or ""]
        if not facility.hours and not any(crew.name == order.staff and crew.shifts for crew in world.crews):
            continue  # it is served whenever it comes
        case = case or Case(situation_after(Plan(world), world.start))
        if (missed := _missed_by(case, order)) and order.start >= missed[1] + PUT_OFF:
            comes, begins = missed
            told.add(track.name)
            yield (
                f"the {order.task} of {joined(order.served)} is put off until {world.when(order.start)}; it could "
                f"be on {world.yard.label(track.name)} at {world.when(comes)}, {duration_text(begins - comes)} too "
                "soon, but may not wait there. If trains can queue there, set max_wait on the track"
            )


def hints(plan: Plan, causes: Iterable[Cause]) -> list[str]:
    """Both kinds, for the plan of a whole period and the causes that were found in its scenario."""
    world = for_proofs(plan.timetable)
    return [*hints_at_causes(Plan(world), world.start, causes), *hints_at_detours(plan)]
