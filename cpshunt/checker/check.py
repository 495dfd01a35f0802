"""Checks a plan against every rule."""

from collections.abc import Callable, Iterable

from attrs import evolve

from cpshunt.checker import cost
from cpshunt.checker.diff import what
from cpshunt.checker.facts import excuse_facts
from cpshunt.checker.numbers import finding_in_numbers, report_in_numbers
from cpshunt.checker.records import Finding, Report
from cpshunt.checker.replay.events import replay, replay_with_positions
from cpshunt.checker.replay.trace import Trace, named
from cpshunt.checker.rules import breaks, fleet, movement, outcome, people, standing, traffic, work
from cpshunt.domain.fleet.visits import by_visit
from cpshunt.domain.plan import Action, Plan

# The replay itself checks order and positions on a track, length, reversals, splitting and combining.
RULES: tuple[Callable[[Trace], None], ...] = (
    movement.routes_are_legal,
    movement.one_way_tracks_are_respected,
    movement.moves_take_their_time,
    movement.push_ups_take_their_time,
    movement.electric_stock_has_catenary,
    movement.failed_units_stay,
    movement.actions_lie_in_the_horizon,
    traffic.parts_have_one_user,
    traffic.trains_do_not_meet_head_on,
    traffic.arrivals_keep_their_headway,
    traffic.moves_run_one_at_a_time,
    traffic.tracks_run_through_are_empty,
    traffic.ways_in_and_out_are_clear,
    traffic.platforms_are_clear_in_time,
    traffic.passing_trains_keep_their_times,
    traffic.closed_parts_are_unused,
    standing.stays_are_long_enough,
    standing.trains_wait_only_where_they_may,
    standing.tracks_admit_their_trains,
    standing.units_park_once,
    work.tasks_take_their_time,
    work.facilities_can_serve,
    work.tasks_keep_their_order_and_margins,
    work.protected_tasks_are_undisturbed,
    work.tasks_are_done,
    people.crews_can_do_their_tasks,
    people.trips_have_drivers,
    breaks.floating_breaks_are_taken,
    outcome.arrivals_are_taken_in,
    outcome.departures_are_served,
    outcome.closing_stock_is_in_place,
    outcome.pins_hold,
)
# Where units come back, the rules above read a replay in which each visit is a unit of its own. These join the visits.
FLEET_RULES: tuple[Callable[[Plan, Trace], None], ...] = (
    fleet.recurring_tasks_are_done_in_time,
    fleet.units_have_left_before_they_come,
)


def check(plan: Plan, reference: Plan | None = None, given: Iterable[Action] = ()) -> Report:
    """Every conflict and concession of a plan, and its cost.

    With a `reference` the changes from it are priced too. `given` are orders that the plan was meant to keep.
    """
    return _report(plan, replay(_as_replayed(plan)), reference, given)


def check_in_full(plan: Plan) -> Report:
    """With the `warnings`, which a search has no use for."""
    return _report(plan, replay_with_positions(_as_replayed(plan))[0])


def _as_replayed(plan: Plan) -> Plan:
    return by_visit(plan) if plan.scenario.circulates else plan


def rules_applied(plan: Plan) -> Trace:
    """A replay with the findings of every rule, before any is excused."""
    trace = _with_findings(plan, replay(_as_replayed(plan)))
    trace.conflicts = list(_in_numbers(plan, trace.conflicts))
    trace.concessions = list(_in_numbers(plan, trace.concessions))
    return trace


def _with_findings(plan: Plan, trace: Trace) -> Trace:
    for rule in RULES:
        rule(trace)
    for fleet_rule in FLEET_RULES if plan.scenario.circulates else ():
        fleet_rule(plan, trace)
    return trace


def report_on(trace: Trace, reference: Plan | None = None, given: Iterable[Action] = ()) -> Report:
    """The same for a caller that needs the replay too, of a plan in which no unit comes back.

    The rules add their findings to the replay, so call this once.
    """
    return _report(trace.plan, trace, reference, given)


def _report(plan: Plan, trace: Trace, reference: Plan | None = None, given: Iterable[Action] = ()) -> Report:
    excuse_facts(_with_findings(plan, trace))
    _given_orders_stand(plan, trace, given)
    report = Report(
        conflicts=_in_time_order(_with_blocking_time(trace, finding) for finding in trace.conflicts),
        concessions=_in_time_order(trace.concessions),
        moves=len(trace.shunts),
        trips=sum(shunt.follows is None for shunt in trace.shunts),
        terms=cost.terms(trace, plan, reference),
        stays=tuple(sorted(trace.stays, key=lambda stay: stay.start)),
        rows=tuple(trace.rows),
        push_ups=len(trace.push_ups),
        warnings=tuple(trace.warnings),
    )
    return report_in_numbers(plan.circulation, report) if plan.scenario.circulates else report


def _in_numbers(plan: Plan, findings: Iterable[Finding]) -> Iterable[Finding]:
    return [finding_in_numbers(plan.circulation, f) for f in findings] if plan.scenario.circulates else findings


def _in_time_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda finding: finding.start))


def _given_orders_stand(plan: Plan, trace: Trace, given: Iterable[Action]) -> None:
    def order(action: Action) -> tuple[object, ...]:
        return (what(action), action.start, frozenset(action.units))

    if given := list(given):
        standing_orders = set(map(order, plan.actions))
        for action in given:
            if order(action) not in standing_orders:
                errand = f"for {action.task}" if action.task else f"to {action.kind}"
                text = f"the order to {named(action.units)} {errand} was to stay as given, but cannot"
                trace.concede("pin", action.start, action.end, action.track, text, units=action.units)


def _with_blocking_time(trace: Trace, finding: Finding) -> Finding:
    """Only the end of the replay tells how long a train stays in another's way."""
    if finding.rule != "blocked":
        return finding
    blockers = set(finding.units) - set(trace.plan.actions[finding.actions[0]].units)
    stays = [stay for unit in blockers for stay in trace.stays_of[unit] if stay.start <= finding.start <= stay.end]
    last = max(stays, key=lambda stay: stay.end, default=None)
    if last is None or last.end <= finding.start:
        return finding
    until = trace.world.when(last.end) if last.exit else "the end"
    return evolve(
        finding,
        message=f"{finding.message} until {until}",
        end=last.end,
        amount=last.end - finding.start,
        measure="seconds",
    )
