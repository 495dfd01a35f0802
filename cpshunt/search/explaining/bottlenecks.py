"""Slides a short window over the timetable, and looks for trains that cannot all be on time in an empty yard."""

from collections.abc import Collection, Iterator

from cpshunt.domain.clock import duration_text
from cpshunt.model.relaxation.visits import Event
from cpshunt.model.relaxation.window import Resource, Window
from cpshunt.model.situation import Source
from cpshunt.model.solution import Values
from cpshunt.search.explaining.budget import Budget
from cpshunt.search.screening.case import Case, Cause, Demand, closure_demand, joined, train_demand
from cpshunt.search.screening.shrink import by_blame, needed
from cpshunt.search.screening.spacing import event_text

WINDOW = 8  # events; windows overlap by half
LONGEST_LATENESS = 3600


def events_of(case: Case) -> list[Event]:
    events: list[Event] = [*(sink for sink in case.sinks if sink.departure), *case.arrivals]
    return sorted(events, key=lambda event: event.time)


def is_jammed(case: Case, budget: Budget, scarce: Collection[Resource] | None = None) -> bool:
    """Whether it is proved that the arrivals and departures in force cannot all be on time."""
    if not (events := events_of(case)):
        return False
    return budget.solve(Window(case.travel, events, case.closures, scarce=scarce).model).status == "infeasible"


def least_lateness(case: Case, budget: Budget) -> int:
    """A lower bound on the lateness, summed over all trains, of any plan that runs those in force."""

    def least(slack: int) -> int:
        """Of the plans in which no train is more than `slack` late; more than `slack` if there is none."""
        window = Window(case.travel, events_of(case), case.closures, slack=slack, lateness=slack)
        answer = budget.solve(window.model, window.lateness)
        if answer.status == "optimal":
            return min(slack + 1, Values(answer.values).total(window.lateness))
        return slack + 1 if answer.status == "infeasible" else 1

    # The less that other trains may be late, the fewer ways out they offer, so the slack grows only as needed.
    bound, slack = 1, 30
    while (found := least(slack)) > slack and slack < LONGEST_LATENESS:
        bound, slack = found, 2 * slack
    return max(bound, found)


def _bottleneck(case: Case, budget: Budget) -> list[Resource]:
    """The fewest resources that jam the trains: junctions first, since they are the least obvious."""

    def interest(resource: Resource) -> int:
        part = case.yard.parts.get(resource.name)
        if resource.kind == "part" and part:
            return 0 if part.kind == "link" else 1 if resource.name in case.yard.track else 4
        return 3 if resource.kind == "turn" else 2

    used = sorted(Window(case.travel, events_of(case), case.closures).used, key=interest)
    return needed(used, lambda scarce: is_jammed(case, budget, set(scarce)))[::-1]


def _competition(case: Case, resources: list[Resource]) -> str:
    places = [case.place(resource.name) for resource in resources if resource.kind in ("part", "track")]
    if Resource("turn") in resources:
        places.insert(0, "the one move at a time" if case.world.rules.serial_moves else "the one driver")
    passing = [resource.name for resource in resources if resource.kind == "passing"]
    others = [f"passing train{'s' * (len(passing) > 1)} {joined(passing)}"] if passing else []
    others += [f"the closure of {case.place(closure.part)}" for closure in case.closures]
    return f"{f' with {joined(others)}' if others else ''} for {joined(places, 4)}"


def _cause(case: Case, budget: Budget) -> Cause:
    events, resources, short = events_of(case), _bottleneck(case, budget), least_lateness(case, budget)
    places = [resource.name for resource in resources if resource.kind in ("part", "track")]
    trains = joined(f"{event_text(event)} ({case.world.when(event.time)})" for event in events)
    verb = ("cannot", "cannot both", "cannot all")[min(len(events), 3) - 1]
    who = "it competes" if len(events) == 1 else "they compete"
    reason = f"{who}{_competition(case, resources)}" if resources else "there is no time for the moves"
    amount = f", and {'is' if len(events) == 1 else 'are'} at least {duration_text(short)} short" if short > 1 else ""
    return case.cause(
        "bottleneck", events[0].time, "".join(places[:1]),
        f"{trains} {verb} be on time: whichever tracks are used, {reason}{amount}", case.demands,
        end=events[-1].time, amount=short, measure="seconds", tracks=places, ground="relaxation",
        units=[unit for event in events if isinstance(event, Source) for unit in event.units],
        minimal=len(case.demands) == 1,
    )  # fmt: skip


def jams(case: Case, budget: Budget, settled: Collection[Demand] = ()) -> Iterator[Case]:
    """Sets of demands that jam, with none to spare and no train in two. Trains in `settled` have a cause already."""
    closures = [closure_demand(closure) for closure in case.closures if not closure.facility]
    trains = [demand for demand in map(train_demand, events_of(case)) if demand not in settled]
    first = 0
    while first < len(trains) and budget.left:
        window = case.only([*trains[first : first + WINDOW], *closures])
        if is_jammed(window, budget):
            jam = case.only(needed(by_blame(window.demands), lambda demands: is_jammed(case.only(demands), budget)))
            yield jam
            trains = [train for train in trains if train not in jam.demands]
        elif first + WINDOW >= len(trains):
            return
        else:
            first += WINDOW // 2


def bottlenecks(case: Case, budget: Budget, settled: Collection[Demand] = ()) -> Iterator[Cause]:
    return (_cause(jam, budget) for jam in jams(case, budget, settled))
