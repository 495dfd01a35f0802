"""From the last stays to the sinks: which unit fills which slot, and the trips that take them out."""

from collections import Counter
from itertools import pairwise, product

from cpshunt.model.outline.parts import Brief, Leaver, Outbound, Portion
from cpshunt.model.outline.rows import Rows
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.outline.trips import Trips
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, Model, constant
from cpshunt.model.situation import Sink, Situation

LONGEST_STAY = 2 * 86_400  # for a unit that has an earlier departure to go to


def outbound(trips: Trips, brief: Brief, sink: Sink, tracks: frozenset[str]) -> Outbound | None:
    """None if no trip leads to it."""
    situation, model = trips.situation, trips.model
    consist, yard = situation.consist(sink.key), situation.world.yard
    tracks = frozenset(track for track in tracks & sidings_of(situation) if consist.may_stand_on(yard.track[track]))
    if len({kind.family for kind in consist.types}) > 1 or not situation.may_run(sink):
        return None
    mirrored = model.new_bool() if situation.world.rules.mirrored_departures and len(sink.slots) > 1 else FALSE
    served = TRUE if brief.firm else model.new_bool()
    if sink.departure is None:
        places = sorted(track for track in tracks if sink.track in (None, track))
        at = dict(zip(places, model.choose(len(places), served), strict=True)) if places else {}
        return Outbound(sink, None, at, FALSE, mirrored, served) if places else None
    if not (ways := trips.ways_out(sink, tracks)):
        return None
    trip = trips.timetabled(ways, consist, served, sink, inward=False)
    at, by_a = trip.by_name(model, lambda run: (run.trip.origin,)), trip.either(model, lambda run: run.trip.exit == "A")
    flipped = trip.either(model, lambda run: run.trip.turns) if mirrored == FALSE else mirrored
    return Outbound(sink, trip, at, by_a, flipped, served)


class Matching:
    """Every unit leaves its portion's last stay in a sink, or stays for good."""

    def __init__(self, situation: Situation, model: Model, portions: list[Portion], sinks: list[Outbound]) -> None:
        self.situation, self.model, self.sinks = situation, model, sinks
        self.portion_of = {unit: portion for portion in portions for unit in situation.units(portion.block)}
        self.leaver_of: dict[str, Leaver] = {}
        for out in sinks:
            out.slots = [{} for _ in out.sink.slots]
        self.surplus = Counter(situation.world.units[unit].type for unit in self.portion_of)
        self.surplus.subtract(slot.type for out in sinks if out.served == TRUE for slot in out.sink.slots)
        for portion in portions:
            stay = portion.stays[-1]
            stay.leavers = [self._leaver(portion, unit) for unit in situation.units(portion.block)]
            stay.end = self._latest([leaver.end for leaver in stay.leavers])
            for track, (first, second) in product(stay.at, pairwise(stay.leavers)):
                if not situation.world.yard.track[track].coupling:
                    model.require_eq(first.end, second.end, stay.at[track])
        for out in sinks:
            for slot in out.slots:
                model.exactly_one([*slot.values(), ~out.served])
        self._balance_the_tracks()

    def _latest(self, times: list[Int]) -> Int:
        if len(times) == 1:
            return times[0]
        latest = self.model.new_int(max(time.lo for time in times), max(time.hi for time in times))
        for time in times:
            self.model.require_le(time, latest)
        return latest

    def _may_go(self, unit: str, sink: Sink) -> bool:
        world = self.situation.world
        wished = [pin.target for pin in world.pins if pin.kind == "departure" and pin.unit == unit]
        failed = any(failure.unit == unit and failure.covers(sink.time) for failure in world.failures)
        return not (sink.departure and (failed or (wished and sink.departure.id not in wished)))

    def _leaver(self, portion: Portion, unit: str) -> Leaver:
        situation, model, stay = self.situation, self.model, portion.stays[-1]
        kind, own = situation.world.type_of[unit], situation.consist(portion.block)
        rules, tracks = situation.world.rules, situation.world.yard.track
        least_stay = max([rules.formation + rules.release + rules.headway, *(tracks[t].min_stay for t in stay.at)])
        goes: dict[Outbound, Lit] = {}
        for out in self.sinks:
            if stay.at.keys().isdisjoint(out.at):
                continue
            sink, consist = out.sink, situation.consist(out.sink.key)
            places = [p for p, slot in enumerate(sink.slots) if slot.type == kind.name and slot.unit in (None, unit)]
            needs = own.split_time * (len(own.types) - 1)
            if out.trip:
                needs += consist.combine_time * (len(consist.types) - 1) + consist.reversal_time
            needs = max(needs, least_stay) + 1
            start = out.trip.start if out.trip else constant(situation.world.end)
            far_off = goes and out.trip and sink.time > stay.start.lo + LONGEST_STAY
            if not places or stay.done.lo + needs > start.hi or far_off or not self._may_go(unit, sink):
                continue
            for place in places:
                out.slots[place][unit] = model.new_bool()
            goes[out] = lit = model.any_of(out.slots[place][unit] for place in places)
            model.require_le(stay.done.plus(needs), start, lit)
            for track in {**stay.at, **out.at}:
                model.same(stay.at.get(track, FALSE), out.at.get(track, FALSE), lit)
        stays = model.new_bool() if self.surplus[kind.name] > 0 else FALSE
        slots = [slot[unit] for out in goes for slot in out.slots if unit in slot]
        model.exactly_one([*slots, stays, ~portion.on])
        departures = {out: lit for out, lit in goes.items() if out.trip}
        leaves = portion.on if stays == FALSE and len(departures) == len(goes) else model.any_of(departures.values())
        never = situation.world.end + 1
        closing = [(lit, never + 1 + self.sinks.index(out)) for out, lit in goes.items() if not out.trip]
        end = model.select(
            [
                *((lit, out.sink.time) for out, lit in departures.items()),
                *closing,
                (model.any_of((stays, ~portion.on)), never),
            ]
        )
        by_a = model.pick_lit((lit, out.by_a) for out, lit in departures.items())
        for track, there in stay.at.items():
            if not situation.world.yard.track[track].reversal:
                model.same(by_a, ~stay.by_a, there, leaves)
        self.leaver_of[unit] = Leaver(kind.length, end, leaves, by_a)
        return self.leaver_of[unit]

    def _balance_the_tracks(self) -> None:
        """Implied, but it tells the solver early: a track holds the types that its sinks take from it."""
        terms: dict[tuple[str, str], list[tuple[Lit, int]]] = {}
        for unit, portion in self.portion_of.items():
            for track, lit in portion.stays[-1].at.items():
                terms.setdefault((track, self.situation.world.units[unit].type), []).append((lit, 1))
        for out in self.sinks:
            for (track, lit), slot in product(out.at.items(), out.sink.slots):
                terms.setdefault((track, slot.type), []).append((lit, -1))
        for (_, kind), balance in terms.items():
            self.model.linear(balance, 0, max(0, self.surplus[kind]))

    def line_up(self, rows: Rows) -> list[Lit]:
        """A sink's units stand in its order. Returns, for each two neighbours, whether they came coupled."""
        model, world, coupled = self.model, self.situation.world, []
        for out in self.sinks:
            for first, second in pairwise(out.slots):
                pairs = []
                for (unit, lit), (other, other_lit) in product(first.items(), second.items()):
                    portion, other_portion = self.portion_of[unit], self.portion_of[other]
                    stay, units = portion.stays[-1], self.situation.units(portion.block)
                    if portion is other_portion and abs(step := units.index(other) - units.index(unit)) == 1:
                        model.same(stay.flipped if step < 0 else ~stay.flipped, ~out.flipped, lit, other_lit)
                        pairs.append(model.all_of(lit, other_lit))
                    elif portion is other_portion or out.trip is None:
                        model.clause(~lit, ~other_lit)
                    else:
                        model.same(rows.nearer_a(stay, other_portion.stays[-1]), ~out.flipped, lit, other_lit)
                        rows.close_up(self.leaver_of[unit], self.leaver_of[other], lit, other_lit)
                coupled.append(model.any_of(pairs))
                for track, there in out.at.items():
                    if not world.yard.track[track].coupling:
                        model.clause(~there, coupled[-1])
        return coupled
