"""Where a plan uses a freedom that the format lacks: mirror images, closing stock anywhere, waiting off the sidings."""

from cpshunt.checker.records import Report, Train
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.formats.robust_rail.writing.orders import Orders
from cpshunt.formats.robust_rail.writing.scenario_writer import carriages_by_type


def _fits(world: Scenario, slots: tuple[Slot, ...], units: Train) -> bool:
    return len(slots) == len(units) and all(
        slot.type == world.units[unit].type and slot.unit in (None, unit)
        for slot, unit in zip(slots, units, strict=True)
    )


def _is_mirror_image(world: Scenario, slots: tuple[Slot, ...], units: Train) -> bool:
    return world.rules.mirrored_departures and not _fits(world, slots, units) and _fits(world, slots, units[::-1])


def _from_a(action: Action, report: Report) -> Train:
    rows = (row for row in reversed(report.rows) if row.track == action.track and row.time <= action.start)
    return next((train for row in rows for train in row.trains if set(train) == set(action.units)), action.units)


def _as_they_leave(plan: Plan, report: Report) -> dict[str, Train]:
    """The units of each departure, head first."""
    departures = plan.world.departure
    return {
        action.train: _from_a(action, report)[:: 1 if departures[action.train].end == "A" else -1]
        for action in plan.actions
        if action.kind == "depart" and action.train in departures
    }


def mirrored_departures(plan: Plan, report: Report) -> list[str]:
    """The departures that leave as the mirror image of their slots."""
    world, leaving = plan.world, _as_they_leave(plan, report)
    return [name for name, units in leaving.items() if _is_mirror_image(world, world.departure[name].slots, units)]


def other_formations(plan: Plan, report: Report) -> dict[str, tuple[Slot, ...]]:
    """The departures that leave with fewer units or other types, each with slots for what it has."""
    conceded = {finding.trains[0] for finding in report.concessions if finding.rule == "other-formation"}
    leaving = _as_they_leave(plan, report).items()
    return {name: tuple(Slot(plan.world.units[u].type) for u in units) for name, units in leaving if name in conceded}


def trains_left(report: Report) -> list[tuple[str, Train]]:
    """What stands on each track at the end."""
    last_rows = {row.track: row.trains for row in report.rows}
    return [(track, train) for track, trains in last_rows.items() for train in trains]


def closing_as_left(world: Scenario, report: Report) -> tuple[tuple[ClosingStock, ...], dict[str, str]]:
    """The closing stock in the order in which its units stand, and the track of each that is in place."""
    left, turned, stands = trains_left(report), set(), {}
    for stock in sorted(world.closing, key=lambda s: (not any(slot.unit for slot in s.slots), s.track is None)):
        for track, train in left:
            mirrored = _is_mirror_image(world, stock.slots, train)
            if stock.track in (None, track) and (mirrored or _fits(world, stock.slots, train)):
                left.remove((track, train))
                stands[stock.id] = track
                turned.update([stock.id] if mirrored else [])
                break
    closing = (ClosingStock(s.id, s.slots[::-1], s.track) if s.id in turned else s for s in world.closing)
    return tuple(closing), stands


def tracks_used_as_parking(orders: Orders, report: Report) -> list[str]:
    """Tracks without parking on which trains wait, split or combine."""
    used = [stay.track for stay in report.stays if stay.end - stay.standing > stay.busy]
    used += orders.tracks_waited_on()
    used += [action.track for action in orders.actions if action.kind in ("split", "combine")]
    # A walking time that is rounded down leaves a reversal seconds to spare, which are waiting.
    world = orders.world
    rounded = {
        name for name, count in carriages_by_type(world.types).items() if world.type[name].walk_time % max(1, count)
    }
    reversals = (action for action in orders.actions if action.kind == "reverse")
    used += [action.track for action in reversals if any(world.units[unit].type in rounded for unit in action.units)]
    return [name for name in dict.fromkeys(used) if not orders.world.yard.track[name].parking]
