"""Orders in the terms of whoever carries them out: which train, by which switches, and where the cab stops."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from cpshunt.analysis.duties import COUPLINGS, DRIVEN, duty, ends_on, in_time_order, pauses_of, tasks_on_the_way
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import named
from cpshunt.checker.rules.work import work_left
from cpshunt.domain.clock import duration_text
from cpshunt.domain.fleet.visits import by_visit, in_numbers
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Crew, Driver, FloatingBreak
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import End, Period, opposite
from cpshunt.report.data import Data
from cpshunt.report.diagram.items import Stock
from cpshunt.report.diagram.layout import is_dead_end
from cpshunt.report.diagram.legs import legs
from cpshunt.report.words import metres, order_text, pauses_text, period_text


class Briefing:
    """Of one plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.world, self.stock = plan, plan.world, Stock(plan)

    def of(self, order: Action) -> Data:
        """A headline, and the facts under it as pairs of a label and words."""
        if order.kind == "break":
            return {"headline": f"Break of {duration_text(order.end - order.start)}", "facts": []}
        facts = (
            ("Train", self._train(order)),
            ("Route", self._route(order)),
            ("On the way", self._on_the_way(order)),
            ("Stop", self._stop(order)),
            ("How", "as the train runs through, without stopping" if order in self._on_the_move else ""),
            ("Pauses", pauses_text(self.world, pauses_of(self.plan, order))),
            ("Not finished", self._carried_over(order)),
        )
        return {"headline": self._headline(order), "facts": [fact for fact in facts if fact[1]]}

    def _headline(self, order: Action) -> str:
        match order.kind:
            case "move":
                return f"Drive from {order.track} to {ends_on(order)}"
            case "push-up":
                return f"Push up on {order.track}"
            case "reverse":
                return f"Change ends on {order.track}"
        text = order_text(order, self.world)
        return text[:1].upper() + text[1:]

    def _train(self, order: Action) -> str:
        brought, taken = self.stock.numbers(order.units, order.start)
        types = " + ".join(self.world.type_of[unit].name for unit in order.units)
        numbers = (brought and f"in as {brought}", taken and f"out as {taken}")
        return ", ".join(filter(None, (f"{named(order.units)} ({types})", *numbers)))

    def _route(self, order: Action) -> str:
        yard = self.world.yard
        if not order.route:
            return ""
        parts = [name for name in order.route[:-1] if name in yard.parts and yard.parts[name].kind != "link"]
        via = f", over {', '.join(map(yard.label, parts))}" if parts else ""
        return f"out by the {yard.end_towards(order.track, order.route[0])} end{via}"

    def _on_the_way(self, order: Action) -> str:
        """The tasks that a train has as it runs through their facilities, which is why the move is slow."""
        tasks = tasks_on_the_way(self.plan, order)
        return ", ".join(
            f"{one.task} on {one.track}, {duration_text(one.end - one.start)} at slow speed" for one in tasks
        )

    @cached_property
    def _on_the_move(self) -> set[Action]:
        return {task for move in self.plan.actions if move.route for task in tasks_on_the_way(self.plan, move)}

    def _carried_over(self, order: Action) -> str:
        if order.task is None or order.end < self.world.end:
            return ""
        left = [self._work_left[unit, order.task] for unit in order.served if (unit, order.task) in self._work_left]
        seconds = sum(max(task.duration, task.work) for task in left)
        return f"{duration_text(seconds)} will be left for the next period" if seconds else ""

    @cached_property
    def _work_left(self) -> Mapping[tuple[str, str], Task]:
        plan = self.plan
        if not plan.scenario.circulates:
            return work_left(replay(plan))
        left = work_left(replay(by_visit(plan)))
        return {(in_numbers(plan.circulation, visit), kind): task for (visit, kind), task in left.items()}

    def _stop(self, order: Action) -> str:
        """A position is that of the train's A end, whereas the cab is at whichever end leads."""
        track, towards = self.world.yard.track[ends_on(order)], self._towards(order)
        if order.position is None or towards is None or track.kind == "overflow":
            return ""
        cab = order.position + self.stock.length(order.units) if towards == "B" else order.position
        behind, ahead = (cab, track.length - cab) if towards == "B" else (track.length - cab, cab)
        has_buffer = track.kind in ("siding", "neck") and is_dead_end(self.world.yard, track, towards)
        limit = "the buffer stop" if has_buffer else f"the {towards} end"
        place = f"{metres(ahead)} before {limit}" if round(ahead / 1000) > 0 else f"at {limit}"
        return f"cab {place} of {track.name}, {metres(behind)} from the {opposite(towards)} end"

    def _towards(self, order: Action) -> End | None:
        """The end of the last track that the train runs towards."""
        if order.kind == "push-up":
            return self._pushed_towards.get(order.id)
        if order.kind != "move":
            return None
        entry = self.world.yard.end_towards(ends_on(order), (order.track, *order.route)[-2])
        return entry and opposite(entry)

    @cached_property
    def _pushed_towards(self) -> dict[str, End]:
        return {leg.order.id: "B" if leg.destination > leg.origin else "A" for leg in legs(self.plan) if leg.order}

    def asides(self, person: str) -> list[Data]:
        """What lies between a person's orders: walks, breaks, and the splits and couplings of their trains."""
        return [*self._walks(person), *self._breaks(person), *self._couplings(person)]

    def _aside(self, kind: str, start: int, end: int, text: str) -> Data:
        return {"kind": kind, "start": start, "end": end, "when": period_text(self.world, start, end), "text": text}

    def _walks(self, person: str) -> Iterator[Data]:
        for step in duty(self.plan, person).steps:
            if step.walk:
                start, text = step.action.start, f"Walk to {step.action.track} ({duration_text(step.walk)})"
                yield self._aside("walk", start - step.walk, start, text)

    def _breaks(self, person: str) -> Iterator[Data]:
        """News of an absence makes a break too. A floating break that has its time is an order, and no aside."""

        def breaks(people: tuple[Crew | Driver, ...]) -> list[Period]:
            return [pause for one in people if one.name == person for pause in one.breaks]

        scenario, world = self.plan.scenario, self.world
        rostered = breaks((*scenario.drivers, *scenario.crews))
        timed = [order.start for order in duty(self.plan, person).breaks]
        for pause in breaks((*world.drivers, *world.crews)):
            if not isinstance(pause, FloatingBreak):
                yield self._aside("break", pause.start, pause.end, "Break" if pause in rostered else "Away")
            elif not any(pause.start <= start < pause.end for start in timed):
                text = f"Break of {duration_text(pause.length)}, when your orders leave time"
                yield self._aside("free-break", pause.start, pause.end, text)

    def _couplings(self, person: str) -> Iterator[Data]:
        """One that names nobody goes on the sheet of whoever drives its train nearest in time."""
        orders = in_time_order(self.plan)
        for order in (order for order in orders if order.kind in COUPLINGS and not order.staff):
            drives = [one for one in orders if one.kind in DRIVEN and not set(one.units).isdisjoint(order.units)]
            nearest = min(drives, key=lambda one: max(one.start - order.end, order.start - one.end), default=None)
            if nearest and nearest.staff == person:
                yield self._aside(order.kind, order.start, order.end, self._headline(order))
