"""Orders in the terms of whoever carries them out: which train, by which switches, and where the cab stops."""

from collections.abc import Iterator
from functools import cached_property

from cpshunt.analysis.duties import DRIVEN, duty, ends_on, in_time_order
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.yard import End, Period, opposite
from cpshunt.report.data import Data
from cpshunt.report.diagram.items import Stock
from cpshunt.report.diagram.layout import is_dead_end
from cpshunt.report.diagram.legs import legs
from cpshunt.report.words import metres, order_text, period_text


class Briefing:
    """Of one plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.world, self.stock = plan, plan.world, Stock(plan)

    def of(self, order: Action) -> Data:
        """A headline, and the facts under it as pairs of a label and words."""
        facts = (("Train", self._train(order)), ("Route", self._route(order)), ("Stop", self._stop(order)))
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
        """News of an absence makes a break too."""

        def breaks(people: tuple[Crew | Driver, ...]) -> list[Period]:
            return [pause for one in people if one.name == person for pause in one.breaks]

        scenario, world = self.plan.scenario, self.world
        rostered = breaks((*scenario.drivers, *scenario.crews))
        for pause in breaks((*world.drivers, *world.crews)):
            yield self._aside("break", pause.start, pause.end, "Break" if pause in rostered else "Away")

    def _couplings(self, person: str) -> Iterator[Data]:
        """Each goes on the sheet of whoever drives its train nearest in time."""
        orders = in_time_order(self.plan)
        own = {step.action.id for step in duty(self.plan, person).steps}
        for order in (order for order in orders if order.kind in ("split", "combine") and order.id not in own):
            drives = [one for one in orders if one.kind in DRIVEN and not set(one.units).isdisjoint(order.units)]
            nearest = min(drives, key=lambda one: max(one.start - order.end, order.start - one.end), default=None)
            if nearest and nearest.staff == person:
                yield self._aside(order.kind, order.start, order.end, self._headline(order))
