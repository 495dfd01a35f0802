"""Reads the actions of a plan back into a draft, so that the model can start from any plan, faults and all."""

from collections import defaultdict, deque
from collections.abc import Iterable

from attrs import Factory, define, evolve

from cpshunt.checker.replay.trace import Trace
from cpshunt.domain.plan import Action
from cpshunt.domain.yard import opposite
from cpshunt.drafts.matches import fill
from cpshunt.model.draft import REMAIN, Coupling, Draft, Journey, Leg, Match, Stop, Work
from cpshunt.model.formations import accepted_keys, formation_key
from cpshunt.model.situation import Block, Key, Sink, Situation, Source, Tail
from cpshunt.routing.catalogue import push_up

JOURNEY_ORDERS = ("move", "push-up", "reverse", "service", "arrive")


@define
class _Walk:
    """A journey as far as it has been read."""

    units: tuple[str, ...]
    stops: list[Stop]
    legs: list[Leg] = Factory(list)
    works: list[Work] = Factory(list)
    sound: bool = True  # the model can express all of it
    block: Block | None = None
    members: "list[_Walk]" = Factory(list)  # of a tail
    began: int = 0  # to combine them
    coupling: Coupling | None = None

    def journey(self, coupled: int | None = None) -> Journey:
        ready = max([self.stops[-1].ready, *(work.end for work in self.works)])
        coupled = ready if coupled is None else coupled
        return Journey(tuple(self.stops), tuple(self.legs), tuple(self.works), coupled, self.coupling)


def adopt(situation: Situation, trace: Trace, future: Iterable[Action]) -> tuple[Draft, set[str]]:
    """The draft of the `future` actions of a replayed plan, and the sources that it cannot hold in full."""
    reader = _Reader(situation, trace, future)
    for source in situation.sources.values():
        reader.source(source)
    reader.tails()
    return Draft(reader.journeys, reader.matches, reader.held_up), reader.unsound


class _Reader:
    def __init__(self, situation: Situation, trace: Trace, future: Iterable[Action]) -> None:
        self.situation = situation
        self.journeys: dict[Key, Journey] = {}
        self.matches: dict[Block, Match] = {}
        self.held_up: dict[str, int] = {}
        self.unsound: set[str] = set()
        self.orders: defaultdict[str, deque[Action]] = defaultdict(deque)
        self.combining: defaultdict[Action, list[_Walk]] = defaultdict(list)
        self.taken: set[str] = set()
        passing = {train.id: train for train in situation.world.passing}
        for action in sorted(future, key=lambda action: (action.start, action.kind != "arrive")):
            for unit in action.units:
                self.orders[unit].append(action)
            train = passing.get(action.train or "") if action.kind == "pass" else None
            if train and 0 < action.start - train.time <= train.max_delay:
                self.held_up[train.id] = action.start - train.time
        # Only a replay knows in which order the units stand when they leave or are left.
        self.final_order = {frozenset(t.units): tuple(t.units) for row in trace.standing.values() for t in row}
        for name, event in trace.departed.items():
            self.final_order[frozenset(event.units)] = event.units[
                :: 1 if trace.world.departure[name].end == "A" else -1
            ]

    def next_order(self, units: tuple[str, ...]) -> Action | None:
        return next(iter(self.orders[units[0]]), None)

    def consume(self, units: Iterable[str], action: Action) -> None:
        for unit in units:
            if action in self.orders[unit]:
                self.orders[unit].remove(action)

    def source(self, source: Source) -> None:
        entry, first = opposite(source.facing) if source.facing else None, self.next_order(source.units)
        stop = Stop(source.track, self.situation.now - 1, source.standing, source.time, source.time, entry, None)
        if source.arrival:
            if first is None or first.kind != "arrive" or set(first.units) != set(source.units):
                return
            self.consume(source.units, first)
            stop = Stop(first.track, first.start, first.start, first.end, first.end, entry, None)
        self.block(source, source.whole, _Walk(source.units, [stop], block=source.whole))

    def block(self, source: Source, key: Block, lead: _Walk) -> None:
        ending = self.follow(lead)
        if ending is None or ending.kind != "split":
            self.end(key, lead, ending)
            return
        last, pieces = lead.stops[-1], self.split(lead, lead.units, ending)
        released = max(time for _, time in pieces)
        lead.coupling = self.coupling(ending, released)
        lead.stops[-1] = evolve(last, end=ending.start)
        lead.sound &= not lead.legs[-1].route.is_push_up if lead.legs else key == source.whole
        self.journeys[key] = lead.journey(ending.start)
        blocks = [Block(source.key, (lo := source.units.index(units[0])), lo + len(units)) for units, _ in pieces]
        if (
            len(pieces) < 2
            or not lead.sound
            or any(self.situation.units(b) != u for b, (u, _) in zip(blocks, pieces, strict=True))
        ):
            self.unsound.add(source.key)
            return
        for block, (units, _) in zip(blocks, pieces, strict=True):
            self.block(source, block, _Walk(units, [evolve(last, ready=released)], block=block))

    def coupling(self, action: Action, end: int) -> Coupling | None:
        return Coupling(action.staff, end) if action.staff and self.situation.world.couplers else None

    def is_one_job(self, first: Action, second: Action) -> bool:
        """The model gives a run of splits or combines to one person, without a pause."""
        return not self.situation.world.couplers or (first.staff, first.end) == (second.staff, second.start)

    def split(self, walk: _Walk, units: tuple[str, ...], action: Action) -> list[tuple[tuple[str, ...], int]]:
        """The pieces that a run of splits makes, each with the time that it is free."""
        self.consume(units, action)
        pieces = []
        for inside in (True, False):
            if piece := tuple(unit for unit in units if (unit in action.portion) == inside):
                then = self.next_order(piece)
                if then and then.kind == "split":
                    walk.sound &= self.is_one_job(action, then)
                    pieces += self.split(walk, piece, then)
                else:
                    pieces.append((piece, action.end))
        return pieces

    def follow(self, walk: _Walk) -> Action | None:
        """Read a train's orders up to the one that splits it, combines it or sends it off."""
        yard = self.situation.world.yard
        while (action := self.next_order(walk.units)) and action.kind in JOURNEY_ORDERS:
            self.consume(walk.units, action)
            stop = walk.stops[-1]
            runs_over = bool(action.task and walk.legs) and action.track in walk.legs[-1].route.through
            runs_over = runs_over and action.start < stop.standing
            walk.sound &= set(action.units) == set(walk.units) and (action.track == stop.track or runs_over)
            if action.kind == "service":
                self.serve(walk, action, action.track if runs_over else None)
            elif action.kind == "push-up":
                walk.sound &= stop.track in self.situation.pushable and bool(walk.legs or not walk.members)
                walk.stops[-1] = evolve(stop, end=action.start, exit="A")
                walk.legs.append(
                    Leg(push_up(stop.track, action.end - action.start), action.start, action.end, action.staff)
                )
                walk.stops.append(
                    evolve(stop, start=action.start, standing=action.end, ready=action.end, end=action.end)
                )
            elif action.kind == "move":
                path = (stop.track, *action.route)
                if (
                    len(path) < 2
                    or path[-1] not in yard.track
                    or any(part not in yard.parts for part in path)
                    or path[0] not in yard.track
                ):
                    walk.sound = False
                    continue
                route = self.situation.catalogue.route(stop.track, action.route)
                walk.stops[-1] = evolve(
                    stop, end=action.start, exit=route.exit, turns=stop.turns or stop.entry == route.exit
                )
                walk.legs.append(Leg(route, action.start, action.end, action.staff))
                walk.stops.append(
                    Stop(
                        route.destination,
                        action.start,
                        action.end,
                        action.end,
                        action.end,
                        route.entry,
                        None,
                        stop.flipped != route.turns,
                    )
                )
            elif walk.members and not walk.legs:
                walk.stops[-1] = evolve(stop, turns=True)
        return action

    def serve(self, walk: _Walk, action: Action, over: str | None) -> None:
        kind, served = action.task or "", [unit for unit in action.served if unit in walk.units]
        had = {unit for work in walk.works if work.kind == kind for unit in work.units}
        units = tuple(sorted({unit for unit, _ in self.situation.tasks_of(kind, served)} - had))
        if units and action.facility:
            stop = len(walk.legs) - 1 if over else len(walk.legs)
            walk.works.append(Work(kind, units, stop, action.start, action.end, action.facility, action.staff, over))
        walk.sound &= bool(units) and set(units) == set(action.served)

    def close(self, walk: _Walk, ending: Action | None) -> tuple[Sink | None, tuple[str, ...]]:
        """End a walk at its sink. Returns that sink, if it fits, and the units in the order of its slots."""
        situation, stop = self.situation, walk.stops[-1]
        if ending is None:
            walk.stops[-1] = evolve(stop, end=situation.world.end)
            sinks = [s for s in situation.sinks.values() if not s.departure and s.track in (None, stop.track)]
            sinks.sort(key=lambda sink: (not any(slot.unit for slot in sink.slots), sink.track is None))
        else:
            sink = situation.sinks.get(f"departure {ending.train}") if ending.kind == "depart" else None
            end = sink.departure.end if sink and sink.departure else None
            walk.stops[-1] = evolve(
                stop, end=ending.start, exit=end, turns=stop.turns or (end is not None and stop.entry == end)
            )
            sinks = [sink] if sink else []
        units = self.final_order.get(frozenset(ending.units if ending else walk.units), ())
        if ending and sinks:
            sinks += self.formations(sinks[0], units)
        for sink in sinks:
            for order in (units, units[::-1]) if situation.world.rules.mirrored_departures else (units,):
                if fill(situation, order, sink.slots) and sink.key not in self.taken:
                    self.taken.add(sink.key)
                    return sink, order
        return None, units

    def formations(self, planned: Sink, units: tuple[str, ...]) -> list[Sink]:
        """The other formations that some units may be."""
        world = self.situation.world
        types = tuple(world.units[unit].type for unit in units)
        if world.rules.mirrored_departures:
            types = min(types, types[::-1])
        keys = (*accepted_keys(planned), formation_key(world, planned, types))
        return [self.situation.sinks[key] for key in keys if key]

    def match(self, block: Block, sink: Sink, order: tuple[str, ...]) -> bool:
        units = self.situation.units(block)
        position = min((order.index(unit) for unit in units if unit in order), default=0)
        there = order[position : position + len(units)]
        if there in (units, units[::-1]):
            self.matches[block] = Match(sink.key, position, there != units)
        return block in self.matches

    def combine(self, walk: _Walk, first: Action) -> None:
        last = first
        while (action := self.next_order(walk.units)) and action.kind == "combine":
            self.consume(walk.units, action)
            walk.sound &= action is first or self.is_one_job(last, action)
            last = action
        walk.stops[-1] = evolve(walk.stops[-1], end=first.start)
        self.combining[last].append(walk)

    def end(self, block: Block, walk: _Walk, ending: Action | None) -> None:
        if ending and ending.kind == "combine":
            self.combine(walk, ending)
        else:
            sink, order = self.close(walk, ending)
            if ending is None and sink is None:
                self.matches[block] = REMAIN
            elif sink is None or len(order) != len(walk.units) or not self.match(block, sink, order):
                walk.sound = False
        self.journeys[block] = walk.journey()
        if not walk.sound:
            self.unsound.add(block.source)

    def tails(self) -> None:
        while self.combining:
            combine = min(self.combining, key=lambda action: action.start)
            members = self.combining.pop(combine)
            stop = Stop(members[0].stops[-1].track, combine.end, combine.end, combine.end, combine.end, None, None)
            tail = _Walk(tuple(unit for walk in members for unit in walk.units), [stop], members=members)
            tail.coupling = self.coupling(combine, combine.end)
            tail.began, ending = min(walk.stops[-1].end for walk in members), self.follow(tail)
            if ending and ending.kind == "combine":
                tail.sound &= bool(tail.legs)
                self.combine(tail, ending)
                continue
            sink, order = self.close(tail, ending)
            flipped = order != self.final_order.get(frozenset(order))
            if not (sink and self.tail(tail, sink, order, flipped) and len(order) == len(tail.units)):
                self.unsound.update(self.situation.source_of[unit].key for unit in tail.units)

    def tail(self, tail: _Walk, sink: Sink, order: tuple[str, ...], ends_flipped: bool) -> bool:
        """Enter a tail and its members in the draft. Returns whether the model can express them."""
        backwards = tail.stops[-1].flipped != ends_flipped
        tail.stops = [evolve(stop, flipped=stop.flipped != backwards) for stop in tail.stops]
        first = tail.stops[0] = evolve(tail.stops[0], entry="B")
        lo = min((order.index(unit) for unit in tail.units if unit in order), default=0)
        key = Tail(sink.key, lo, lo + len(tail.units))
        sound = tail.sound and set(order[key.lo : key.hi]) == set(tail.units)
        if sound:
            self.journeys[key] = tail.journey(tail.began)
        for walk in tail.members:
            walk.stops[-1] = evolve(walk.stops[-1], end=first.end, exit=first.exit)
            if walk.block is None:
                sound &= self.tail(walk, sink, order, first.flipped)
            else:
                sound &= self.match(walk.block, sink, order)
                self.journeys[walk.block] = walk.journey()
        return sound
