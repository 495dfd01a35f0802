"""Slides a short window over the timetable, and looks for trains that cannot all be on time in an empty yard."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from cpshunt.checker.records import Span
from cpshunt.domain.clock import duration_text
from cpshunt.model.situation import Source
from cpshunt.model.solution import Values
from cpshunt.proofs.conditions.case import Case, Cause, Demand, closure_demand, joined, train_demand, train_text
from cpshunt.proofs.conditions.shrink import by_blame, needed
from cpshunt.proofs.conditions.spacing import event_text
from cpshunt.proofs.relaxation.visits import Event
from cpshunt.proofs.relaxation.window import Resource, Window
from cpshunt.search.budget import Budget

WINDOW = 8  # events; windows overlap by half
FIRST_SLACK = 60
LONGEST_LATENESS = 3840


def is_jammed(case: Case, budget: Budget) -> bool:
    """Whether it is proved that the arrivals and departures in force cannot all be on time."""
    if not case.events:
        return False
    return budget.solve(Window(case.travel, case.events, case.closures).model).status == "infeasible"


class Shortfall(NamedTuple):
    """How much time some trains lack."""

    seconds: int  # no plan that runs the trains is less late, summed over all its trains
    moves: tuple[Span, ...] = ()  # those that come nearest, set to the times that the timetable asks


def _moves(window: Window, values: Values) -> Iterator[Span]:
    for visit in window.visits:
        event, run, late = visit.event, visit.runs[0], values.of(visit.time) - visit.event.time
        if track := values.any_chosen(visit.stands[1].on):
            way = f"{event.track} to {track}" if isinstance(event, Source) else f"{track} to {event.track}"
            yield Span(f"{train_text(event)}, {way}", values.of(run.start) - late, values.of(run.end) - late)


def shortfall(case: Case, budget: Budget) -> Shortfall:
    """The less that other trains may be late, the fewer ways out they offer, so that slack grows only as needed."""
    bound, slack = 1, FIRST_SLACK
    while slack <= LONGEST_LATENESS:
        window = Window(case.travel, case.events, case.closures, slack=slack)
        running = [term for visit in window.visits for term in ((visit.runs[0].end, 1), (visit.runs[0].start, -1))]
        answer = budget.solve(window.model, [window.lateness, running * (len(window.visits) == 2)])
        if answer.status not in ("optimal", "infeasible"):
            break
        if answer.status == "optimal" and (late := Values(answer.values).total(window.lateness)) <= slack:
            return Shortfall(max(bound, late), tuple(_moves(window, Values(answer.values))))
        bound, slack = slack + 1, 2 * slack
    return Shortfall(bound)


def needs_lateness(case: Case, cause: Cause, seconds: int, budget: Budget) -> bool:
    """Whether no plan that runs every train is less late in all, given how a jam knocks on to its neighbours."""
    if case.has_overdue_trains or cause.amount >= seconds:
        return not case.has_overdue_trains
    nearest = sorted(case.events, key=lambda event: max(cause.start - event.time, event.time - cause.end))
    window = Window(case.travel, nearest[:WINDOW], case.closures, slack=seconds - 1)
    window.model.linear(window.lateness, hi=seconds - 1)
    return budget.solve(window.model).status == "infeasible"


def _bottleneck(case: Case, budget: Budget) -> list[Resource]:
    """The fewest resources that jam the trains: junctions first, since they are the least obvious."""

    def interest(resource: Resource) -> int:
        part = case.yard.parts.get(resource.name)
        if resource.kind == "part" and part:
            return 0 if part.kind == "link" else 1 if resource.name in case.yard.track else 4
        return 3 if resource.kind == "turn" else 2

    window = Window(case.travel, case.events, case.closures, switches=True)
    resources = sorted(window.resources, key=interest)
    return needed(resources, lambda scarce: budget.solve(window.with_only(set(scarce))).status == "infeasible")[::-1]


def _competition(case: Case, resources: list[Resource]) -> str:
    places = [case.place(resource.name) for resource in resources if resource.kind in ("part", "track")]
    if Resource("turn") in resources:
        places.insert(0, "the one move at a time" if case.world.rules.serial_moves else "the one driver")
    passing = [resource.name for resource in resources if resource.kind == "passing"]
    others = [f"passing train{'s' * (len(passing) > 1)} {joined(passing)}"] if passing else []
    others += [f"the closure of {case.place(closure.part)}" for closure in case.closures]
    return f"{f' with {joined(others)}' if others else ''} for {joined(places, 4)}"


def _who(case: Case, events: list[Event]) -> str:
    if len(events) == 1:
        return f"{event_text(events[0])} cannot be on time. Whichever tracks it uses, it"
    last = case.world.when(events[-1].time)
    if len(events) == 2:
        pair = f"{event_text(events[0])} and {event_text(events[1])} at {last}"
        return f"{pair} cannot both be on time. Whichever tracks they use, they"
    trains = joined(train_demand(event).name for event in events)
    return f"trains {trains}, the last at {last}, cannot all be on time. Whichever tracks they use, they"


def _cause(case: Case, budget: Budget) -> Cause:
    events, resources, (short, moves) = case.events, _bottleneck(case, budget), shortfall(case, budget)
    places, s = [resource.name for resource in resources if resource.kind in ("part", "track")], "s" * (not events[1:])
    reason = f"compete{s}{_competition(case, resources)}" if resources else f"lack{s} the time or the route"
    by = "over an hour" if short > LONGEST_LATENESS else f"at least {duration_text(short)}"
    amount = f", and fall{s} {by} short" if short > 1 else ""
    clash = len(events) == len(moves) == 2 and max(move.start for move in moves) < min(move.end for move in moves)
    return case.cause(
        "bottleneck", events[0].time, "".join(places[:1]), f"{_who(case, events)} {reason}{amount}", case.demands,
        end=events[-1].time, amount=short, measure="seconds", tracks=places, ground="relaxation",
        units=[unit for event in events if isinstance(event, Source) for unit in event.units],
        spans=moves if clash else (), minimal=len(case.demands) == 1,
    )  # fmt: skip


def jams(case: Case, budget: Budget, settled: Collection[Demand] = ()) -> Iterator[Case]:
    """Sets of demands that jam, with none to spare and no train in two. Trains in `settled` have a cause already."""

    def jammed(demands: list[Demand]) -> bool:
        return is_jammed(case.only(demands), budget)

    closures = [closure_demand(closure) for closure in case.closures if not closure.facility]
    trains = [demand for demand in map(train_demand, case.events) if demand not in settled]
    first = 0
    while first < len(trains) and budget.left:
        window = trains[first : first + WINDOW]
        if jammed([*window, *closures]):
            # It is nearly always two neighbours, and these are the quickest to try.
            few = next((list(pair) for pair in pairwise(window) if jammed([*pair, *closures])), window)
            jam = case.only(needed(by_blame(case.only([*few, *closures]).demands), jammed))
            yield jam
            trains = [train for train in trains if train not in jam.demands]
        elif first + WINDOW >= len(trains):
            return
        else:
            first += WINDOW // 2


def bottlenecks(case: Case, budget: Budget, settled: Collection[Demand] = ()) -> Iterator[Cause]:
    return (_cause(jam, budget) for jam in jams(case, budget, settled))
