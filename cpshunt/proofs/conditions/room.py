"""Every unit in the yard counts on some track, so together they must fit."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from cpshunt.domain.clock import length_text
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Track
from cpshunt.proofs.conditions.case import Case, Cause, train_demand

FINEST = 2_000_000  # a track with more possible fillings than this counts in full


@lru_cache(maxsize=1024)
def usable_length(length: int, units: frozenset[int]) -> int:
    """The most of a track that whole units of these lengths can fill."""
    step = math.gcd(*units)
    if not units or length // step > FINEST:
        return length if units else 0
    places, fillings = length // step, 1
    for unit in units:
        shift = unit // step
        while shift <= places:
            fillings = (fillings | fillings << shift) & ((2 << places) - 1)
            shift *= 2
    return (fillings.bit_length() - 1) * step


def _is_a_trap(case: Case, track: Track) -> bool:
    """A dead end that no train could leave again, since it cannot turn there."""
    occupied = any(source.track == track.name for source in case.situation.sources.values())
    return not (track.reversal or track.coupling or occupied) and len(case.world.open_ends[track.name]) < 2


def _holds(case: Case, track: Track, kinds: list[UnitType], time: int) -> tuple[int, frozenset[int]]:
    """The length that a track offers to some types at a moment, and the lengths of those that it takes."""
    sources = [source for source in case.situation.sources.values() if source.track == track.name]
    there = {case.world.type_of[unit] for source in sources for unit in source.units}
    admitted = [k for k in kinds if track.admits(k) or k in there]
    length = track.length if track.parking or (time <= case.world.end and not _is_a_trap(case, track)) else 0
    for closure in case.closures:
        reopens = closure.until()
        if closure.part == track.name and not closure.facility and closure.start <= time < reopens:
            if closure.possession and time < case.world.end:
                length = 0
            elif closure.start <= case.situation.now:
                length = min(length, sum(case.situation.consist(s.whole).length for s in sources if not s.arrival))
    return length, frozenset(kind.length for kind in admitted)


def _fullest(case: Case, kinds: list[UnitType]) -> Iterator[tuple[int, int, int]]:
    """The fewest units that can be in the yard, and their length, at each moment that could be the worst."""
    world, situation = case.world, case.situation
    changes: list[tuple[int, int, tuple[UnitType, ...]]] = [
        *((s.time if s.arrival else situation.now, 1, situation.consist(s.whole).types) for s in case.present),
        *((s.time, -1, situation.consist(s.key).types) for s in situation.sinks.values() if s.departure),
        *((max(c.start, situation.now), 0, ()) for c in case.closures if c.possession and c.start < world.end),
        (world.end + 1, 0, ()),  # once the period is over, trains stand only where they may park
    ]
    changes.sort(key=lambda change: change[:2])
    stock: Counter[str] = Counter()
    for time, sign, types in changes:
        for kind in types:
            stock[kind.name] += sign
        if sign >= 0:
            counts = [(max(0, stock[kind.name]), kind.length) for kind in kinds]
            yield time, sum(count for count, _ in counts), sum(count * length for count, length in counts)


def _overfill(case: Case, kinds: list[UnitType], title: str) -> Cause | None:
    moments = list(_fullest(case, kinds))
    steady = not case.closures
    offers: list[tuple[int, frozenset[int]]] = []
    for time, count, length in moments:
        if not (offers and steady and time <= case.world.end):
            offers = [_holds(case, track, kinds, time) for track in case.yard.tracks]
        # Filling each track with its shortest type is quick, and nearly always shows that there is room.
        if length <= sum(room - room % min(units) for room, units in offers if units):
            continue
        if length > (room := sum(usable_length(*offer) for offer in offers)):
            tracks = [
                track.name for track, offer in zip(case.yard.tracks, offers, strict=True) if usable_length(*offer)
            ]
            where = "the tracks" if time <= case.world.end else "the parking tracks"
            text = (
                f"{count} {title}, {length_text(length)} in all, must be in the yard, but {where} hold at most "
                f"{length_text(room)} of such units"
            )
            members = [*(train_demand(source) for source in case.arrivals if source.time <= time), *case.bearing_on(())]
            fields = {"amount": length - room, "measure": "millimetres", "tracks": tracks}
            return case.cause("total-length", min(time, case.world.end), "", text, members, **fields)
    return None


def stock_fits_the_yard(case: Case) -> Iterator[Cause]:
    if any(track.kind == "overflow" for track in case.yard.tracks):
        return
    kinds = list(dict.fromkeys(case.world.type_of[unit] for source in case.present for unit in source.units))
    groups = {"units": kinds}
    # Short units could fill what long ones leave of a track, so the long ones are also counted alone.
    for least in sorted({kind.length for kind in kinds})[1:]:
        groups[f"units of {length_text(least)} or more"] = [kind for kind in kinds if kind.length >= least]
    if any(track.types for track in case.yard.tracks):
        groups |= {f"{k.family} units": [other for other in kinds if other.family == k.family] for k in kinds}
    if cause := next(filter(None, (_overfill(case, group, title) for title, group in groups.items())), None):
        yield cause


def stock_beyond_parking(case: Case) -> str:
    """Both figures, if the stock at its peak outgrows the parking tracks. Trains on the move could make up for it."""
    kinds = list(dict.fromkeys(case.world.type_of[unit] for source in case.present for unit in source.units))
    parking = [track for track in case.yard.tracks if track.parking]
    if not kinds or any(track.kind == "overflow" for track in parking):
        return ""
    time, count, length = max(_fullest(case, kinds), key=lambda moment: moment[2])
    total = sum(track.length for track in parking)
    usable = sum(usable_length(*_holds(case, track, kinds, time)) for track in parking)
    if length <= usable:
        return ""
    stock = f"{count} unit{'s' * (count > 1)}, {length_text(length)} in all"
    text = f"at {case.world.when(time)} the stock is {stock}, and the parking length is {length_text(total)}"
    return text if length > total else f"{text}, of which these units can use {length_text(usable)}"
