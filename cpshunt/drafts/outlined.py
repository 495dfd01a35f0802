"""Writes a solved outline out as the actions of a plan."""

from itertools import groupby

from attrs import define

from cpshunt.domain.plan import Action
from cpshunt.domain.yard import End, opposite
from cpshunt.model.outline.build import Outline
from cpshunt.model.outline.parts import Choice, Inbound, Outbound, Portion
from cpshunt.model.situation import Consist, Situation
from cpshunt.model.solution import Values


@define
class _Train:
    units: tuple[str, ...]
    track: str
    facing: End | None
    free_at: int


def outlined_actions(situation: Situation, outline: Outline, values: Values) -> list[Action]:
    writer = _Writer(situation, outline, values)
    for source in outline.sources:
        if values.holds(source.on):
            writer.source(source)
    for out in outline.sinks:
        if values.holds(out.served):
            writer.sink(out)
    return sorted(writer.actions, key=lambda action: action.start)


class _Writer:
    def __init__(self, situation: Situation, outline: Outline, values: Values) -> None:
        self.situation, self.values = situation, values
        self.actions: list[Action] = []
        served = [out for out in outline.sinks if values.holds(out.served)]
        self.sink_of = {values.chosen(slot): out for out in served for slot in out.slots}
        self.train_of: dict[str, _Train] = {}

    def consist(self, units: tuple[str, ...]) -> Consist:
        world = self.situation.world
        return Consist.of(tuple(world.type_of[unit] for unit in units), world.yard)

    def turn_towards(self, end: End, train: _Train, time: int) -> None:
        if train.facing == opposite(end):
            start = time - self.consist(train.units).reversal_time
            self.actions.append(Action("reverse", start, time, train.units, train.track))

    def drive(self, train: _Train, choice: Choice) -> None:
        values = self.values
        option = next(option for option in choice.options if values.holds(option.lit))
        time = values.of(choice.start) if option.start is None else option.start
        driver = values.any_chosen(choice.drivers)
        for route, (start, end) in zip(option.run.trip.routes, option.run.legs, strict=True):
            self.turn_towards(route.exit, train, time + start)
            self.actions.append(
                Action("move", time + start, time + end, train.units, train.track, route=route.parts, staff=driver)
            )
            train.track, train.facing, train.free_at = route.destination, opposite(route.entry), time + end

    def split(self, train: _Train, pieces: list[tuple[str, ...]]) -> list[_Train]:
        time, rest = train.free_at, train.units
        for piece in pieces[:-1]:
            end = time + self.consist(rest).split_time
            self.actions.append(Action("split", time, end, rest, train.track, portion=piece))
            time, rest = end, rest[len(piece) :]
        return [_Train(piece, train.track, train.facing, time) for piece in pieces]

    def source(self, inbound: Inbound) -> None:
        source = inbound.source
        train = _Train(source.units, source.track, source.facing, source.time)
        if source.arrival:
            self.actions.append(
                Action("arrive", source.time, source.time, train.units, source.track, source.arrival.id)
            )
        if inbound.trip:
            self.drive(train, inbound.trip)
        pieces = self.split(train, [self.situation.units(portion.block) for portion in inbound.portions])
        for portion, piece in zip(inbound.portions, pieces, strict=True):
            self.portion(portion, piece)

    def portion(self, portion: Portion, train: _Train) -> None:
        values = self.values
        for stay, relocation in zip(portion.stays, [*portion.relocations, None], strict=True):
            for errand in (errand for errand in portion.errands if values.any_chosen(errand.stays) is stay):
                start, end = values.of(errand.start), values.of(errand.end)
                self.actions.append(
                    Action("service", start, end, train.units, train.track, task=errand.kind, served=errand.units,
                           facility=values.chosen(errand.facilities), staff=values.any_chosen(errand.crews))
                )  # fmt: skip
                train.free_at = max(train.free_at, end)
            if relocation and values.holds(relocation.on):
                self.drive(train, relocation)
        for piece in self.split(train, [tuple(units) for _, units in groupby(train.units, key=self.sink_of.get)]):
            self.train_of.update(dict.fromkeys(piece.units, piece))

    def sink(self, out: Outbound) -> None:
        pieces = [self.train_of[self.values.chosen(slot)] for slot in out.slots]
        train, *others = (piece for piece, _ in groupby(pieces))
        time = max(piece.free_at for piece in pieces)
        for piece in others:
            units = train.units + piece.units
            end = time + self.consist(units).combine_time
            self.actions.append(Action("combine", time, end, units, train.track, portion=train.units))
            train, time = _Train(units, train.track, train.facing if train.facing == piece.facing else None, end), end
        if out.trip and (departure := out.sink.departure):
            self.drive(train, out.trip)
            self.turn_towards(departure.end, train, departure.time)
            self.actions.append(
                Action("depart", departure.time, departure.time, train.units, train.track, departure.id)
            )
