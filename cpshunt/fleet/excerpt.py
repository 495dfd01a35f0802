"""One night of a fleet's plan as an ordinary scenario, in which each visit is a unit, with its recent past."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve, frozen

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.fleet.circulation import Circulation, Incoming, Visit
from cpshunt.domain.fleet.nights import Night
from cpshunt.domain.fleet.visits import world_by_visit
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Departure, OpeningStock, Slot
from cpshunt.fleet.duties import IsOpen, Place
from cpshunt.fleet.look_ahead import Outlook

AFTERMATH = 2 * 3600  # for how long an order bears on others, and how long a night gets after its last train
LONGEST_SHIFT = 12 * 3600
NOBODY = ("\x1e",)  # for a slot that no unit may fill


@frozen
class Excerpt:
    """`past` is a plan of the orders that have begun. `visits` are those that the night counts on."""

    past: Plan
    visits: dict[str, Visit]
    circulation: Circulation


def excerpt_of(
    plan: Plan, timetable: Scenario, done: Sequence[Action], night: Night, is_open: IsOpen, outlook: Outlook
) -> Excerpt:
    """`plan` gives the news, and `done` are the orders that have begun before the night, for visits."""
    arrivals = {train.id for train in timetable.arrivals if train.time < night.sight and is_open(train)}
    departures = [train for train in timetable.departures if train.time < night.sight and is_open(train)]
    coming = (Action("arrive", timetable.arrival[name].time, 0, train=name) for name in arrivals)
    circulation = Circulation(timetable, (*done, *coming, *_pencilled(departures, outlook)), plan.disruptions)
    whole = world_by_visit(circulation, done, night.start)
    since, leaving = _remembered_from(timetable, night.start), {train.id for train in departures}
    past, visits = _recent(circulation, done, since, leaving)
    present = {visit.id for visit in visits.values() if visit.departure is None or visit.departure in leaving}
    called = {(order.kind, order.train) for order in past if order.train}

    def with_work(train: Incoming) -> Incoming:
        return evolve(train, units=tuple(_with_work(unit, visits[unit.id], outlook) for unit in train.units))

    opening = tuple(with_work(stock) for stock in whole.opening if stock.units[0].id in visits)
    start = timetable.start if opening else min([night.start, *(order.start for order in past)])
    staying = (
        outlook.leaves.get(v.id, timetable.end)
        for v in visits.values()
        if v.departure is None and (v.waiting or v.id in outlook.tasks)
    )
    end = min(
        timetable.end,
        max(
            [
                _busy_until(timetable, night, departures, len(present)) + AFTERMATH,
                *staying,
                *(order.end for order in past),
            ]
        ),
    )
    if any(task.pausable for name in present for task in (*visits[name].waiting, *outlook.tasks.get(name, ()))):
        end = timetable.end  # only then may such a task be left unfinished
    is_order_fixed = outlook.keeps_order and night.end <= timetable.end
    world = evolve(
        whole,
        rules=evolve(whole.rules, mirrored_departures=False) if is_order_fixed else whole.rules,
        start=start,
        end=end,
        opening=opening,
        arrivals=tuple(with_work(train) for train in whole.arrivals if train.units[0].id in visits),
        departures=tuple(
            _restricted(train, outlook, present) if train.id in leaving else train
            for train in whole.departures
            if train.id in leaving or ("depart", train.id) in called
        ),
        closing=whole.closing if night.end > timetable.end else (),
        passing=tuple(
            t
            for t in whole.passing
            if (since <= t.time and (t.time <= end or end == timetable.end)) or ("pass", t.id) in called
        ),
        failures=tuple(failure for failure in whole.failures if failure.unit in visits),
        sightings=tuple(seen for seen in whole.sightings if seen.unit in visits and seen.time <= end),
        pins=tuple(
            pin for pin in whole.pins if pin.unit in visits and (pin.kind != "departure" or pin.target in leaving)
        ),
    )
    times_of_news = tuple(Disruption(known=item.known) for item in plan.disruptions)
    return Excerpt(Plan(world, past, times_of_news, plan.now), visits, circulation)


def _pencilled(departures: Iterable[Departure], outlook: Outlook) -> Iterator[Action]:
    """The look-ahead's own choice, which says who comes back before the night is over."""
    for train in departures:
        head_first = [outlook.takers.get(Place(train.id, at)) for at in range(len(train.slots))]
        if units := tuple(filter(None, head_first if train.end == "A" else head_first[::-1])):
            yield Action("depart", train.time, train.time, units, train=train.id)


def _busy_until(timetable: Scenario, night: Night, departures: Sequence[Departure], units: int) -> int:
    """A yard that empties needs no plan for the day after, unless something then could meet a unit that is left."""
    if units != sum(len(train.slots) for train in departures) or night.end > timetable.end:
        return night.sight
    times = [train.time for train in departures] + [train.time for train in timetable.arrivals]
    times += [train.time for train in timetable.passing] + [c.start for c in timetable.closures if c.possession]
    return max([night.start, *(time for time in times if time < night.sight)])


def _remembered_from(timetable: Scenario, now: int) -> int:
    """People's orders count from the start of their shifts, because of their breaks."""
    people: tuple[Crew | Driver, ...] = (*timetable.crews, *timetable.drivers)
    shifts = (shift for person in people for shift in person.shifts if shift.start <= now < shift.end)
    return max(now - LONGEST_SHIFT, min([now - AFTERMATH, *(shift.start for shift in shifts)]))


def _recent(
    circulation: Circulation, done: Sequence[Action], since: int, departures: set[str]
) -> tuple[tuple[Action, ...], dict[str, Visit]]:
    """The visits that are not over by some time and all that they were ever coupled to, with their orders."""
    mates: defaultdict[str, set[str]] = defaultdict(set)
    for order in done:
        for unit in order.units if len(order.units) > 1 else ():
            mates[unit].update(order.units)
    visits = circulation.visits
    opening = [visit.id for visit in visits.values() if isinstance(visit.train, OpeningStock)]
    for visit_id in opening:
        mates[visit_id].update(opening[:1] if visit_id != opening[0] else opening)  # they give each other's positions
    wanted = [
        v.id for v in visits.values() if v.came and (v.end is None or v.end >= since or v.departure in departures)
    ]
    kept = set(wanted)
    for visit_id in wanted:
        wanted += sorted(mates[visit_id] - kept)
        kept |= mates[visit_id]
    past = (order for order in done if (order.units[0] in kept if order.units else order.end >= since))
    return tuple(past), {name: visit for name, visit in visits.items() if name in kept}


def _with_work(unit: Unit, visit: Visit, outlook: Outlook) -> Unit:
    """A task that the visit has anyway takes the place of the recurring one, and is then just as urgent."""
    tasks = list(unit.tasks)
    for task in outlook.tasks.get(unit.id, ()):
        own = next((own for own in visit.waiting if own.kind == task.kind), None)
        if own is None:
            tasks.append(_again(task, visit))
            continue
        priority = "safety" if "safety" in (own.priority, task.priority) else own.priority
        earliest = max(own.earliest or 0, task.earliest or 0) or None
        tasks[tasks.index(own)] = evolve(own, priority=priority, earliest=earliest)
    return evolve(unit, tasks=tuple(tasks))


def _again(task: Task, visit: Visit) -> Task:
    """It is not for an order that has begun already."""
    after = max((order.start + 1 for order in visit.services if order.task == task.kind), default=0)
    return evolve(task, earliest=max(after, task.earliest or 0) or None, overrun=visit.overruns.get(task.kind, 0))


def _restricted(train: Departure, outlook: Outlook, present: set[str]) -> Departure:
    def narrowed(slot: Slot, among: Iterable[str]) -> Slot:
        allowed = tuple(visit for visit in among if visit in present and (not slot.among or visit in slot.among))
        return slot if len(allowed) == len(present) else evolve(slot, among=allowed or NOBODY)

    choices = [outlook.among[Place(train.id, at)] for at in range(len(train.slots))]
    anywhere = list(dict.fromkeys(visit for among in choices for visit in among))
    accepts = train.accepts and tuple(tuple(narrowed(slot, anywhere) for slot in slots) for slots in train.accepts)
    return evolve(train, slots=tuple(map(narrowed, train.slots, choices)), accepts=accepts)
