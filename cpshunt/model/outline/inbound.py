"""From a source to the last stays of its portions."""

from cpshunt.model.outline.parts import Brief, Choice, Inbound, Itinerary, Leaver, Portion, Stay
from cpshunt.model.outline.runs import least_pause, run_of, sidings_of, simplest, trips_for
from cpshunt.model.outline.trips import Trips
from cpshunt.model.sat.cp import FALSE, TRUE, Lit, constant, truth
from cpshunt.model.situation import Source


def inbound(trips: Trips, brief: Brief, source: Source, itineraries: list[Itinerary]) -> Inbound | None:
    """None if it has no way to a siding."""
    situation, model, sidings = trips.situation, trips.model, sidings_of(trips.situation)
    consist, yard = situation.consist(source.whole), situation.world.yard
    splitting = consist.split_time * (len(itineraries) - 1)
    if source.arrival is None and source.track in sidings:
        on, trip = TRUE, None
        first = Stay(None, {source.track: TRUE}, constant(situation.now - 1), truth(source.facing == "B"))
        first.ready = constant(source.time + splitting)
    elif source.arrival is None and any(s.track == source.track and s.place for s in situation.sources.values()):
        return None
    else:
        tracks = frozenset.intersection(*(itinerary.tracks for itinerary in itineraries))
        if len(itineraries) > 1:
            tracks = frozenset(track for track in tracks & sidings if yard.track[track].coupling)
        ways = trips.ways_in(source, tracks if itineraries[0].relocations else tracks & sidings)
        if not ways or not situation.may_run(source):
            return None
        on = TRUE if brief.firm or source.arrival is None else model.new_bool()
        trip = trips.timetabled(ways, consist, on, source, inward=True)
        first = Stay(
            None,
            trip.by_name(model, lambda run: (run.trip.destination,)),
            trip.start,
            trip.either(model, lambda run: run.trip.entry == "A"),
            trip.either(model, lambda run: run.trip.turns),
            ready=trip.end.plus(splitting),
        )
    return Inbound(source, on, trip, [_portion(trips, brief, itinerary, first, on) for itinerary in itineraries])


def _portion(trips: Trips, brief: Brief, itinerary: Itinerary, first: Stay, on: Lit) -> Portion:
    situation, model, block = trips.situation, trips.model, itinerary.block
    consist, sidings = situation.consist(block), sidings_of(situation)
    rank = situation.sources[block.source].place, block.lo
    stay = Stay(block, first.at, first.start, first.by_a, first.flipped, rank, first.ready)
    portion = Portion(block, on, [], [])
    for left in reversed(range(itinerary.relocations if first.ready.lo < brief.until else 0)):
        useful = [
            trip
            for origin in stay.at
            for trip in trips_for(situation, consist, origin, 1, outward=True)
            if (goal := trip.destination) in itinerary.tracks and (left or goal in sidings)
            and (goal in itinerary.errands or (origin in itinerary.errands and (not left or itinerary.relocations > 2)))
        ]  # fmt: skip
        if runs := [run_of(situation, consist, trip) for trip in simplest(useful, brief.relocation_trips)]:
            relocation = trips.relocation(runs, consist, stay.ready.lo, brief.until)
            if portion.relocations and itinerary.relocations > 1:
                model.clause(~portion.relocations[-1].on, relocation.on)  # one way to leave some out, not many
            stay = _after(trips, portion, stay, relocation)
    for timed in itinerary.allotted:
        stay = _after(trips, portion, stay, trips.settled_relocation(timed, consist, on))
    for track in (track for track in stay.at if track not in sidings):
        model.clause(~stay.at[track])
    stay.at = {track: lit for track, lit in stay.at.items() if track in sidings}
    portion.stays.append(stay)
    return portion


def _after(trips: Trips, portion: Portion, stay: Stay, relocation: Choice) -> Stay:
    """Ends a stay by a relocation, and returns the next. Without the relocation, that one takes the stay's place."""
    model, world, on, consist = trips.model, trips.world, relocation.on, relocation.consist
    portion.stays.append(stay)
    portion.relocations.append(relocation)
    origins = relocation.by_name(model, lambda run: (run.trip.origin,))
    goals = relocation.by_name(model, lambda run: (run.trip.destination,))
    at = {track: model.new_bool() for track in {**stay.at, **goals}}
    for track, there in at.items():
        model.same(there, goals.get(track, FALSE), on)
        model.same(there, stay.at.get(track, FALSE), ~on)
    model.at_most_one(at.values())
    by_a = relocation.either(model, lambda run: run.trip.exit == "A")
    for track, lit in origins.items():
        model.clause(~lit, stay.at[track])
        model.require_le(stay.ready.plus(least_pause(trips.situation, consist, track)), relocation.start, lit)
        if not world.yard.track[track].reversal:
            model.same(by_a, ~stay.by_a, lit)
    stay.at, stay.end = origins, relocation.start
    stay.leavers = [Leaver(consist.length, relocation.start, on, by_a)]
    model.require_le(constant(relocation.start.hi), relocation.start, ~on)
    turns = model.differ(stay.flipped, relocation.either(model, lambda run: run.trip.turns))
    return Stay(
        stay.block,
        at,
        model.pick(((on, relocation.start), (~on, stay.start))),
        model.pick_lit(((on, relocation.either(model, lambda run: run.trip.entry == "A")), (~on, stay.by_a))),
        turns,
        stay.rank,
        model.pick(((on, relocation.end), (~on, stay.ready))),
    )
