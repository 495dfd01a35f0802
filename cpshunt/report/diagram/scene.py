"""A plan on its yard's drawing, as the plain data that diagram.js plays."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

from cpshunt.analysis.duties import tasks_on_the_way
from cpshunt.analysis.occupation import TrackUse, occupation, passing_spans
from cpshunt.checker.records import Finding, Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import Part, Track, Yard
from cpshunt.report import words
from cpshunt.report.data import Data
from cpshunt.report.diagram.drawing import drawing
from cpshunt.report.diagram.items import Stock, clock_data, event_legend, problem_marks, timed
from cpshunt.report.diagram.labels import tooltip
from cpshunt.report.diagram.layout import Layout, middle
from cpshunt.report.diagram.legs import Leg, legs

Route = tuple[str, ...]


class _Paths:
    """Routes as lists of x, y and the metres run so far, so that a train keeps its length however they are drawn."""

    def __init__(self, yard: Yard, layout: Layout, uses: tuple[TrackUse, ...]) -> None:
        self.yard, self.layout = yard, layout
        self.lengths = {u.track.name: max(1, u.peak) if u.track.kind == "overflow" else u.track.length for u in uses}
        self.points: list[list[tuple[float, float, float]]] = []
        self._numbers: dict[Route, int] = {}

    def runs_to_b(self, route: Route, index: int) -> bool:
        if index > 0:
            return self.yard.end_towards(route[index], route[index - 1]) != "B"
        return len(route) == 1 or self.yard.end_towards(route[0], route[1]) != "A"

    def number(self, route: Route) -> int:
        if route not in self._numbers:
            self._numbers[route] = len(self.points)
            self.points.append(list(dict.fromkeys(self._trace(route))))
        return self._numbers[route]

    def _trace(self, route: Route) -> Iterator[tuple[float, float, float]]:
        run = 0.0
        for index, name in enumerate(route):
            link = self.layout.link(route[index - 1], name) if index else ()
            body = self.layout.parts.get(name, ())[:: 1 if self.runs_to_b(route, index) else -1]
            for line, length in ((link, None), (body, self.lengths.get(name))):
                metres = self.layout.metres(line)
                factor = length / 1000 / metres[-1] if length and metres[-1] else 1
                for (x, y), distance in zip(line, metres, strict=False):
                    yield round(x, 1), round(y, 1), round(run + distance * factor, 2)
                run += metres[-1] * factor

    def tail(self, leg: Leg, length: int) -> tuple[float, float]:
        """How far along its path a train's nearer end is, at the start and at the end of a leg."""
        route, path = leg.route, self.points[self.number(leg.route)]
        first, last = self.lengths[route[0]], self.lengths[route[-1]]
        origin = leg.origin if self.runs_to_b(route, 0) else first - leg.origin - length
        destination = leg.destination if self.runs_to_b(route, len(route) - 1) else last - leg.destination - length
        before_last = path[-1][2] - last / 1000 if len(route) > 1 else 0
        return origin / 1000, round(before_last + destination / 1000, 3)


def _part(yard: Yard, part: Part, paths: _Paths, used: set[str]) -> Data:
    """A track or junction, to be pointed at."""
    kind = "track" if isinstance(part, Track) else "junction"
    item = {"path": paths.number((part.name,)), "tip": tooltip(yard, part), "pick": {"kind": kind, kind: part.name}}
    return item | {"metres": paths.lengths[part.name] / 1000, "used": part.name in used} if kind == "track" else item


def _leg(stock: Stock, leg: Leg, paths: _Paths, services: list[Action]) -> Data:
    world, order = stock.world, leg.order
    lines = (*stock.lines(leg.units, leg.start), *stock.failures(leg.units, leg.start, leg.end))
    done = [action for action in services if action.start < leg.end and leg.start < action.end and not order]
    if order:
        title = f"{named(leg.units)}: {words.order_text(order, world)}"
        on_the_way = map(stock.order_line, tasks_on_the_way(stock.plan, order))
        driver = f"driver: {order.staff}" if order.staff else ""
        item = timed(world, leg.start, leg.end, title, *lines, driver, *on_the_way)
    else:
        tasks = map(stock.order_line, done)
        place = f"{words.metres(leg.origin)} from the A end"
        title = f"{named(leg.units)} on {leg.track}"
        item = timed(world, leg.start, min(leg.end, max(leg.start, world.end)), title, *lines, place, *tasks)
    units = leg.units if paths.runs_to_b(leg.route, len(leg.route) - 1) else leg.units[::-1]
    return item | {
        "end": leg.end,
        "moving": bool(order),
        "at": leg.destination / 1000,
        "path": paths.number(leg.route),
        "tail": paths.tail(leg, stock.length(leg.units)),
        "units": [(unit, world.type_of[unit].length / 1000, stock.style(unit)) for unit in units],
        "tasks": stock.task_bars(done),
        "pick": stock.pick(leg.units, leg.track, leg.start),
    }


def _passing(plan: Plan, paths: _Paths) -> Iterator[Data]:
    """The stretches of route that a passing train holds: its way in, its stop and its way out."""
    held = {(span.label, part): span for part, spans in passing_spans(plan).items() for span in spans}
    for train in plan.world.passing:
        done = 0
        for span, parts in groupby(held[train.id, part] for part in train.route):
            first, done = done, done + len(list(parts))
            stops = train.route[first:done] == (train.stop,)
            route = train.route[first:done] if stops else train.route[max(0, first - 1) : done + 1]
            # It is drawn from part to part, since a timetable may leave parts of its route out.
            stretches = [route] if all(paths.layout.link(*pair) for pair in pairwise(route)) else [(p,) for p in route]
            yield timed(plan.world, span.start, span.end, f"passing train {train.id}") | {
                "paths": [paths.number(stretch) for stretch in stretches],
                "label": train.id if stops else "",
                "track": train.stop,
                "pick": {"kind": "passing", "train": train.id},
            }


def _closures(plan: Plan, paths: _Paths) -> Iterator[Data]:
    world = plan.world
    for closure in world.closures:
        parts = world.yard.facility[closure.part].tracks if closure.facility else (closure.part,)
        title = f"{closure.part}: {'possession' if closure.possession else 'closed'}"
        kind = "track" if parts and parts[0] in world.yard.track else "junction"
        for part in parts:
            yield timed(world, closure.start, closure.until(world.end), title) | {
                "end": closure.until(),
                "path": paths.number((part,)),
                "facility": closure.facility,
                "pick": {"kind": kind, kind: part},
            }


def _spot(finding: Finding, part: str | None, stock: Stock, paths: _Paths, moves: list[Leg]) -> Data:
    """At the train at fault if it stands there, and otherwise in the middle of the part."""
    for leg in moves:
        there = leg.route[0] == part and leg.start <= finding.start <= leg.end
        if there and not leg.order and set(finding.units[:1]) & set(leg.units):
            return {"path": paths.number(leg.route), "along": (leg.origin + stock.length(leg.units) / 2) / 1000}
    line = paths.layout.parts.get(part or "")
    return {"point": middle(line)} if line else {}


def _fullest(moves: list[Leg], start: int, end: int) -> int:
    changes: defaultdict[int, int] = defaultdict(int, {start: 0})
    for leg in moves:
        if not leg.order:
            changes[leg.start] += len(leg.units)
            changes[leg.end] -= len(leg.units)
    standing, counts = 0, {}
    for time in sorted(changes):
        standing = counts[time] = standing + changes[time]
    return min(max(start, max(counts, key=counts.__getitem__)), end)


def diagram_data(plan: Plan, report: Report, as_schematic: bool = False) -> Data:
    """What `cpshunt.Diagram` and `cpshunt.Player` take."""
    world, picture, uses = plan.world, drawing(plan.world.yard, as_schematic), occupation(plan, report)
    yard, stock, moves = world.yard, Stock(plan), legs(plan)
    paths, marks = _Paths(yard, picture.layout, uses), problem_marks(plan, report)
    track_of = {finding: use.track.name for use in uses for finding in use.findings}
    services = defaultdict(list)
    for action in plan.actions:
        for unit in action.units if action.kind == "service" else ():
            services[unit].append(action)

    def part_of(finding: Finding) -> str | None:
        return next((name for name in finding.tracks[:1] if name in yard.parts), track_of.get(finding))

    def placed(finding: Finding) -> Data:
        return {"track": part_of(finding)} | _spot(finding, part_of(finding), stock, paths, moves)

    closures = list(_closures(plan, paths))
    used = {use.track.name for use in uses if use.is_used} | {closure["pick"].get("track") for closure in closures}
    notable = [plan.now, *(mark["start"] for mark in marks.values()), _fullest(moves, world.start, world.end)]
    return {
        "clock": clock_data(plan),
        "opensAt": next(time for time in notable if time is not None),
        "box": picture.box,
        "gauge": picture.layout.gauge,
        "mapped": picture.layout.mapped,
        "lines": picture.lines,
        "labels": picture.labels,
        "caption": picture.caption,
        "credit": yard.credit,
        "legend": [*stock.legend(), *picture.legend, *event_legend(plan, report)],
        "parts": [_part(yard, part, paths, used) for part in yard.parts.values() if part.name in picture.layout.parts],
        "legs": [_leg(stock, leg, paths, services[leg.units[0]]) for leg in moves],
        "passing": list(_passing(plan, paths)),
        "closures": closures,
        "failures": [{"unit": one.unit, "start": one.start, "end": one.until()} for one in world.failures],
        "marks": [mark | placed(finding) for finding, mark in marks.items()],
        "paths": paths.points,
    }
