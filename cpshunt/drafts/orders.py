"""Writes a draft out as the actions of a plan."""

from collections import defaultdict

from attrs import define

from cpshunt.domain.plan import Action
from cpshunt.domain.yard import End, opposite
from cpshunt.model.draft import REMAIN, Draft, Journey, Work
from cpshunt.model.situation import Block, Key, Situation, Tail, lies_within
from cpshunt.resources.consist import Consist


@define
class _Train:
    units: tuple[str, ...]  # from A to B
    facing: End | None
    free_at: int


def actions_of(situation: Situation, draft: Draft, *, prompt: bool) -> list[Action]:
    """`prompt` splits and combines as early as possible, unless an earlier plan or a person sets their times."""
    writer = _Writer(situation, draft, prompt)
    for source in draft.blocks_of:
        writer.source(source)
    tails = [key for key in draft.journeys if isinstance(key, Tail)]
    for tail in sorted(tails, key=lambda tail: tail.hi - tail.lo):
        writer.tail(tail)
    for train in situation.world.passing if draft.held_up else ():
        if delay := draft.held_up.get(train.id):
            writer.actions.append(Action("pass", train.time + delay, train.time + delay, train=train.id))
    return sorted(writer.actions, key=lambda action: action.start)


class _Writer:
    def __init__(self, situation: Situation, draft: Draft, prompt: bool) -> None:
        self.situation, self.draft, self.prompt = situation, draft, prompt
        self.actions: list[Action] = []
        self.waiting: defaultdict[Key, list[tuple[int, _Train]]] = defaultdict(list)  # by tail, with their slots

    def consist(self, units: tuple[str, ...]) -> Consist:
        world = self.situation.world
        return Consist.of(tuple(world.type_of[unit] for unit in units), world.yard)

    def source(self, key: str) -> None:
        source = self.situation.sources[key]
        journey = self.draft.journeys[source.whole]
        train = _Train(source.units, source.facing, journey.start if source.arrival else source.time)
        if source.arrival:
            self.actions.append(
                Action("arrive", journey.start, journey.start, train.units, source.track, source.arrival.id)
            )
        self.block(source.whole, train)

    def block(self, key: Block, train: _Train) -> None:
        journey = self.draft.journeys[key]
        self.run(key, journey, train)
        if key in self.draft.matches:
            return
        blocks = sorted(part for part in self.draft.linked(key) if isinstance(part, Block) and lies_within(part, key))
        time, rest = journey.coupled if journey.coupling or not self.prompt else train.free_at, train.units
        track, staff = journey.stops[-1].track, journey.coupling.staff if journey.coupling else None
        for block in blocks[:-1]:
            portion, end = self.situation.units(block), time + self.consist(rest).split_time
            self.actions.append(Action("split", time, end, rest, track, portion=portion, staff=staff))
            time, rest = end, tuple(unit for unit in rest if unit not in portion)
        for block in blocks:
            units = tuple(unit for unit in train.units if unit in self.situation.units(block))
            self.block(block, _Train(units, train.facing, time))

    def tail(self, key: Tail) -> None:
        journey = self.draft.journeys[key]
        members = sorted(self.waiting[key], key=lambda member: member[0], reverse=journey.stops[0].flipped)
        parts = [train for _, train in members]
        train = parts[0]
        train.free_at = max(part.free_at for part in parts)
        if journey.coupling or not self.prompt:
            train.free_at = journey.coupled
        track, staff = journey.stops[0].track, journey.coupling.staff if journey.coupling else None
        for part in parts[1:]:
            units = train.units + part.units
            end = train.free_at + self.consist(units).combine_time
            self.actions.append(Action("combine", train.free_at, end, units, track, portion=train.units, staff=staff))
            train = _Train(units, train.facing if train.facing == part.facing else None, end)
        self.run(key, journey, train)

    def turn_towards(self, end: End | None, train: _Train, track: str, time: int) -> None:
        if end and train.facing == opposite(end):
            self.actions.append(
                Action("reverse", time - self.consist(train.units).reversal_time, time, train.units, track)
            )

    def serve(self, train: _Train, work: Work, track: str) -> None:
        served = tuple(unit for unit in train.units if unit in work.units)
        self.actions.append(
            Action("service", work.start, work.end, train.units, track,
                   task=work.kind, served=served, facility=work.facility, staff=work.crew)
        )  # fmt: skip
        train.free_at = work.end

    def run(self, key: Key, journey: Journey, train: _Train) -> None:
        for index, stop in enumerate(journey.stops):
            works = [work for work in journey.works if work.stop == index]
            for work in (work for work in works if not work.over):
                self.serve(train, work, stop.track)
            leg = journey.legs[index] if index < len(journey.legs) else None
            if leg and leg.route.is_push_up:
                self.actions.append(Action("push-up", leg.start, leg.end, train.units, stop.track, staff=leg.driver))
                train.free_at = leg.end
            elif leg:
                self.turn_towards(leg.route.exit, train, stop.track, leg.start)
                self.actions.append(
                    Action("move", leg.start, leg.end, train.units, stop.track, route=leg.route.parts, staff=leg.driver)
                )
                for work in works:
                    if work.over:
                        self.serve(train, work, work.over)
                train.units = train.units[:: -1 if leg.route.turns else 1]
                train.facing, train.free_at = opposite(leg.route.entry), leg.end
        slots = key if isinstance(key, Tail) else self.draft.matches.get(key, REMAIN).slots(key)
        if onward := self.draft.after(key):
            self.waiting[onward[0]].append((slots.lo, train))
        elif slots.sink and (departure := self.situation.sinks[slots.sink].departure):
            self.turn_towards(departure.end, train, departure.track, journey.end)
            self.actions.append(Action("depart", journey.end, journey.end, train.units, departure.track, departure.id))
