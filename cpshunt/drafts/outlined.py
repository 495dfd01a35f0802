"""Writes a solved outline out as the actions of a plan."""

from itertools import groupby

from cpshunt.domain.plan import Action
from cpshunt.drafts.writing import OrderWriter, Rake
from cpshunt.model.outline.build import Outline
from cpshunt.model.outline.parts import Choice, Inbound, Outbound, Portion
from cpshunt.model.situation import Situation
from cpshunt.model.solution import Values


def outlined_actions(situation: Situation, outline: Outline, values: Values) -> list[Action]:
    reader = _Reader(situation, outline, values)
    for source in outline.sources:
        if values.holds(source.on):
            reader.source(source)
    for out in outline.sinks:
        if values.holds(out.served):
            reader.sink(out)
    return reader.writer.in_order()


class _Reader:
    def __init__(self, situation: Situation, outline: Outline, values: Values) -> None:
        self.situation, self.values, self.writer = situation, values, OrderWriter(situation)
        served = [out for out in outline.sinks if values.holds(out.served)]
        self.sink_of = {values.chosen(slot): out for out in served for slot in out.slots}
        self.rake_of: dict[str, Rake] = {}

    def drive(self, rake: Rake, choice: Choice) -> None:
        values = self.values
        option = next(option for option in choice.options if values.holds(option.lit))
        time = values.of(choice.start) if option.start is None else option.start
        self.writer.drive(rake, option.run, time, values.any_chosen(choice.drivers))

    def source(self, inbound: Inbound) -> None:
        rake = self.writer.take_in(inbound.source)
        if inbound.trip:
            self.drive(rake, inbound.trip)
        pieces = self.writer.split(rake, [self.situation.units(portion.block) for portion in inbound.portions])
        for portion, piece in zip(inbound.portions, pieces, strict=True):
            self.portion(portion, piece)

    def portion(self, portion: Portion, rake: Rake) -> None:
        values = self.values
        for stay, relocation in zip(portion.stays, [*portion.relocations, None], strict=True):
            for errand in (errand for errand in portion.errands if values.any_chosen(errand.stays) is stay):
                period = values.of(errand.start), values.of(errand.end)
                means = values.chosen(errand.facilities), values.any_chosen(errand.crews)
                self.writer.serve(rake, errand.kind, errand.units, period, *means)
            if relocation and values.holds(relocation.on):
                self.drive(rake, relocation)
        for piece in self.writer.split(rake, [tuple(units) for _, units in groupby(rake.units, key=self.sink_of.get)]):
            self.rake_of.update(dict.fromkeys(piece.units, piece))

    def sink(self, out: Outbound) -> None:
        pieces = [self.rake_of[self.values.chosen(slot)] for slot in out.slots]
        rake = self.writer.combine([piece for piece, _ in groupby(pieces)])
        if out.trip and out.sink.departure:
            self.drive(rake, out.trip)
            self.writer.send_off(rake, out.sink)
