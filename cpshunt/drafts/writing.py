"""Writes the orders for whole trips, with the reversals, splits and combines that they need."""

from attrs import define

from cpshunt.domain.plan import Action
from cpshunt.domain.yard import End, opposite
from cpshunt.model.outline.runs import Run
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.resources.consist import Consist


@define(eq=False)
class Rake:
    """Coupled units, after the orders that have been written for them."""

    units: tuple[str, ...]
    track: str
    facing: End | None
    free_at: int


class OrderWriter:
    """Splits and combines begin as soon as they can, and a reversal as late."""

    def __init__(self, situation: Situation) -> None:
        self.world = situation.world
        self._actions: list[Action] = []

    def in_order(self) -> list[Action]:
        return sorted(self._actions, key=lambda action: action.start)

    def _consist(self, units: tuple[str, ...]) -> Consist:
        return Consist.of(tuple(self.world.type_of[unit] for unit in units), self.world.yard)

    def _turn_towards(self, end: End, rake: Rake, time: int) -> None:
        if rake.facing == opposite(end):
            start = time - self._consist(rake.units).reversal_time
            self._actions.append(Action("reverse", start, time, rake.units, rake.track))

    def take_in(self, source: Source) -> Rake:
        if source.arrival:
            self._actions.append(
                Action("arrive", source.time, source.time, source.units, source.track, source.arrival.id)
            )
        return Rake(source.units, source.track, source.facing, source.time)

    def drive(self, rake: Rake, run: Run, time: int, driver: str | None) -> None:
        for route, (start, end) in zip(run.trip.routes, run.legs, strict=True):
            self._turn_towards(route.exit, rake, time + start)
            self._actions.append(
                Action("move", time + start, time + end, rake.units, rake.track, route=route.parts, staff=driver)
            )
            rake.track, rake.facing, rake.free_at = route.destination, opposite(route.entry), time + end

    def serve(
        self, rake: Rake, kind: str, units: tuple[str, ...], period: tuple[int, int], facility: str, crew: str | None
    ) -> None:
        self._actions.append(
            Action("service", *period, rake.units, rake.track, task=kind, served=units, facility=facility, staff=crew)
        )
        rake.free_at = max(rake.free_at, period[1])

    def split(self, rake: Rake, portions: list[tuple[str, ...]]) -> list[Rake]:
        time, rest = rake.free_at, rake.units
        for portion in portions[:-1]:
            end = time + self._consist(rest).split_time
            self._actions.append(Action("split", time, end, rest, rake.track, portion=portion))
            time, rest = end, rest[len(portion) :]
        return [Rake(portion, rake.track, rake.facing, time) for portion in portions]

    def combine(self, rakes: list[Rake]) -> Rake:
        (rake, *others), time = rakes, max(rake.free_at for rake in rakes)
        for other in others:
            units = rake.units + other.units
            end = time + self._consist(units).combine_time
            self._actions.append(Action("combine", time, end, units, rake.track, portion=rake.units))
            rake, time = Rake(units, rake.track, rake.facing if rake.facing == other.facing else None, end), end
        return rake

    def send_off(self, rake: Rake, sink: Sink) -> None:
        departure = sink.departure
        assert departure
        self._turn_towards(departure.end, rake, departure.time)
        self._actions.append(Action("depart", departure.time, departure.time, rake.units, rake.track, departure.id))
