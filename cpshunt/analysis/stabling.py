"""The stabling sheet: for each night, each unit's way in, its road and place, its work and its way out."""

from collections import defaultdict
from collections.abc import Iterator

from attrs import frozen

from cpshunt.analysis.duties import in_time_order, meets
from cpshunt.checker.records import Report, Row, Stay
from cpshunt.domain.fleet.nights import nights_of
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Period

HEADINGS = ("unit", "type", "in", "train", "road", "place", "work", "out", "train")


@frozen
class Berthing:
    """One visit of a unit. Its `road` is the last on which it is parked, and its `place` counts from the A end."""

    unit: str
    type: str
    arrival: Action | None
    road: str
    place: int | None
    work: tuple[Action, ...]
    departure: Action | None


@frozen
class Sheet:
    """The units that are in the yard in one night, road by road."""

    period: Period
    berthings: tuple[Berthing, ...]


def _visits(plan: Plan) -> Iterator[tuple[str, list[Action]]]:
    """Each with its unit and its orders."""
    in_yard: dict[str, list[Action]] = {unit.id: [] for stock in plan.world.opening for unit in stock.units}
    for order in in_time_order(plan):
        for unit in order.units:
            in_yard.setdefault(unit, []).append(order)
            if order.kind == "depart":
                yield unit, in_yard.pop(unit)
    yield from in_yard.items()


def _place(unit: str, stay: Stay, rows: list[Row]) -> int | None:
    """While the road is at its fullest."""
    during = ([one for train in row.trains for one in train] for row in rows if stay.start <= row.time <= stay.end)
    fullest = max((units for units in during if unit in units), key=len, default=None)
    return fullest.index(unit) + 1 if fullest else None


def stabling(plan: Plan, report: Report, window: Period | None = None) -> list[Sheet]:
    """A sheet for each night that meets the window."""
    world, stays_of, rows_on = plan.world, defaultdict[str, list[Stay]](list), defaultdict[str, list[Row]](list)
    for stay in report.stays:
        for unit in stay.units:
            stays_of[unit].append(stay)
    for row in report.rows:
        rows_on[row.track].append(row)
    roads, visits = {name: place for place, name in enumerate(world.yard.track)}, list(_visits(plan))

    def berthing(unit: str, orders: list[Action], night: Period) -> Berthing | None:
        came, left = (next((order for order in orders if order.kind == kind), None) for kind in ("arrive", "depart"))
        start, end = max(night.start, came.start if came else 0), min(night.end, left.start if left else world.end)
        stays = [stay for stay in stays_of[unit] if stay.start <= end and start <= stay.end]
        if start > end or not stays or unit not in world.units:
            return None
        parked = [
            stay for stay in stays if world.yard.track[stay.track].parking and stay.end > stay.standing + stay.busy
        ]
        stay = parked[-1] if parked else max(stays, key=lambda stay: stay.end - stay.start)
        work = tuple(order for order in orders if unit in order.served and meets(night, order.start, order.end))
        place = _place(unit, stay, rows_on[stay.track])
        return Berthing(unit, world.units[unit].type, came, stay.track, place, work, left)

    sheets = []
    for night in nights_of(plan.timetable, world.start):
        period = Period(night.start, min(night.end, world.end))
        if meets(window, period.start, period.end):
            found = filter(None, (berthing(unit, orders, period) for unit, orders in visits))
            sheets.append(Sheet(period, tuple(sorted(found, key=lambda one: (roads[one.road], one.place or 0)))))
    return sheets


def sheet_title(plan: Plan, sheet: Sheet) -> str:
    times = (order.start for one in sheet.berthings for order in (one.arrival, one.departure) if order)
    inside = [time for time in times if sheet.period.start <= time <= sheet.period.end] or [sheet.period.start]
    return f"{plan.world.when(min(inside))} to {plan.world.when(max(inside))}"


def sheet_cells(plan: Plan, sheet: Sheet) -> list[list[str]]:
    """Under the `HEADINGS`. A time has its day only if it is in another night."""

    def when(order: Action) -> str:
        is_tonight = sheet.period.start <= order.start <= sheet.period.end
        return plan.world.clock.text(order.start // 60 * 60, with_day=not is_tonight)

    def call(order: Action | None, otherwise: str) -> tuple[str, str]:
        return (when(order), order.train or "") if order else (otherwise, "")

    return [
        [
            one.unit,
            one.type,
            *call(one.arrival, "there"),
            one.road,
            str(one.place or ""),
            ", ".join(f"{order.task} {when(order)}" for order in one.work),
            *call(one.departure, "stays"),
        ]
        for one in sheet.berthings
    ]
