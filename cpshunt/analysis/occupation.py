"""What each track holds over time: the facts behind the charts."""

from collections import defaultdict
from collections.abc import Iterable

from attrs import evolve, frozen

from cpshunt.analysis.duties import meets, spells_of_work, tasks_on_the_way
from cpshunt.checker.check import check
from cpshunt.checker.records import Finding, Report, Span, Stay, Train
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import Period, Track


@frozen
class Visit:
    """A stay, with the tasks that are done during it."""

    stay: Stay
    services: tuple[Action, ...]
    spells: tuple[Period, ...] = ()  # in which they are worked on


@frozen
class TrackUse:
    """Everything that takes up one track over time."""

    track: Track
    visits: tuple[Visit, ...]  # in time order
    passing: tuple[Span, ...]  # labelled with the train
    closed: tuple[Span, ...]
    findings: tuple[Finding, ...]  # those that happen here, or to a train that is leaving here
    peak: int  # the most millimetres in use
    peak_time: int
    run_through: tuple[Action, ...] = ()  # the tasks of trains that run over it

    @property
    def is_used(self) -> bool:
        return bool(self.visits or self.run_through or self.passing or self.closed or self.findings)


def used_length(world: Scenario, trains: tuple[Train, ...]) -> int:
    """The millimetres that a row of trains takes up, gaps included."""
    units = sum(world.type_of[unit].length for train in trains for unit in train)
    return units + world.rules.gap * max(0, len(trains) - 1)


def passing_spans(plan: Plan) -> defaultdict[str, list[Span]]:
    """When passing trains take up each part, as the plan lets them run."""
    world, spans = plan.world, defaultdict(list)
    held_up = {action.train: action.start for action in plan.actions if action.kind == "pass"}
    for train in world.passing:
        delay = held_up.get(train.id, train.time) - train.time
        for taken in train.occupations(world.yard):
            spans[taken.part].append(Span(train.id, taken.start + delay, taken.end + delay))
    return spans


def _closed_spans(world: Scenario, track: str) -> tuple[Span, ...]:
    return tuple(
        Span("possession" if c.possession else "closed", c.start, c.until(world.end))
        for c in world.closures
        if c.part == track and not c.facility
    )


def _track_of(plan: Plan, report: Report, finding: Finding) -> str | None:
    places = [*finding.tracks[:1], *(plan.actions[index].track for index in finding.actions[:1])]
    if place := next((place for place in places if place in plan.world.yard.track), None):
        return place
    stays = (s for s in report.stays if s.start <= finding.start <= s.end and set(finding.units[:1]) & set(s.units))
    return next((stay.track for stay in stays), None)


def occupation(plan: Plan, report: Report) -> tuple[TrackUse, ...]:
    """Every track of the yard, in the yard's order."""
    world, passing = plan.world, passing_spans(plan)
    services, visits, findings = defaultdict(list), defaultdict(list), defaultdict(list)
    on_the_way = dict.fromkeys(task for move in plan.actions if move.route for task in tasks_on_the_way(plan, move))
    for action in plan.actions:
        if action.kind == "service" and action not in on_the_way:
            for unit in action.units:
                services[unit].append(action)
    for stay in report.stays:
        done = tuple(action for action in services[stay.units[0]] if stay.start <= action.start < stay.end)
        spells = tuple(spell for action in done for spell in spells_of_work(plan, action))
        visits[stay.track].append(Visit(stay, done, spells))
    for finding in (*report.conflicts, *report.concessions):
        findings[_track_of(plan, report, finding)].append(finding)
    peaks = dict.fromkeys(world.yard.track, (0, world.start))
    for row in report.rows:
        if (used := used_length(world, row.trains)) > peaks[row.track][0]:
            peaks[row.track] = (used, row.time)
    return tuple(
        TrackUse(
            track,
            tuple(visits[name]),
            tuple(passing[name]),
            _closed_spans(world, name),
            tuple(findings[name]),
            *peaks[name],
            tuple(task for task in on_the_way if task.track == name),
        )
        for name, track in world.yard.track.items()
    )


def from_a_to_b(use: TrackUse, report: Report) -> list[Visit]:
    """The visits in one order, in which any two that are there together stand from A to B.

    Trains only join a row at its ends, so a newcomer goes before or after all who came earlier.
    """
    rows = {
        row.time: [unit for train in row.trains for unit in train] for row in report.rows if row.track == use.track.name
    }

    def place(visit: Visit) -> tuple[int, int]:
        stay, units = visit.stay, rows.get(visit.stay.start, [])
        index = units.index(stay.units[0]) if stay.units[0] in units else 0
        earlier = (other.stay for other in use.visits if other.stay.start < stay.start < other.stay.end)
        at_a = any(other.units[0] in units[index:] for other in earlier)
        return (-1 if at_a else 1) * (stay.start - first), index

    first = min((visit.stay.start for visit in use.visits), default=0)
    return sorted(use.visits, key=place)


def track_use(plan: Plan, report: Report, name: str, window: Period | None = None) -> TrackUse:
    """One track. Its peak is that of the whole plan, whatever the window."""
    uses = {use.track.name: use for use in occupation(plan, report)}
    if name not in uses:
        raise InputError(unknown("track", name, uses))
    use = uses[name]
    return evolve(
        use,
        visits=tuple(visit for visit in use.visits if meets(window, visit.stay.start, visit.stay.end)),
        run_through=tuple(task for task in use.run_through if meets(window, task.start, task.end)),
        passing=tuple(span for span in use.passing if meets(window, span.start, span.end)),
        closed=tuple(span for span in use.closed if meets(window, span.start, span.end)),
    )


def changed_visits(uses: Iterable[TrackUse], reference: Plan) -> tuple[set[Visit], set[Visit]]:
    """The visits that only the reference plan has, and those that only `uses` has."""

    def by_place(tracks: Iterable[TrackUse]) -> dict[tuple[object, ...], Visit]:
        visits = (visit for use in tracks for visit in use.visits)
        return {(v.stay.track, frozenset(v.stay.units), v.stay.start, v.stay.end): v for v in visits}

    old, new = by_place(occupation(reference, check(reference))), by_place(uses)
    return {old[place] for place in old.keys() - new.keys()}, {new[place] for place in new.keys() - old.keys()}
