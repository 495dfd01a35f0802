"""The old plan put off until the outages are over. Its orders keep their sequence, and catch up in the lulls."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.model.draft import Draft, Journey
from cpshunt.model.sat.cp import merged
from cpshunt.model.situation import Key, Situation, Tail


def _busy(situation: Situation, key: Key, journey: Journey) -> Iterator[tuple[int, int]]:
    rules, consist, tracks = situation.world.rules, situation.consist(key), situation.world.yard.track
    margin = rules.formation + rules.release + rules.headway
    for stop, leg in zip(journey.stops, journey.legs, strict=False):
        yield leg.start - consist.reversal_time * stop.turns - margin, leg.end + margin
    yield from ((stop.start, stop.end) for stop in journey.stops if not tracks[stop.track].parking)
    yield from ((work.start, work.end) for work in journey.works)
    if isinstance(key, Tail):
        yield journey.coupled, journey.stops[0].ready
    elif key != (whole := situation.sources[key.source].whole):
        yield journey.stops[0].ready - situation.consist(whole).split_time * (whole.hi - 1), journey.stops[0].ready


def put_off(situation: Situation, draft: Draft, keys: list[Key]) -> Draft:
    """Only as a hint for the solver: passing trains, shifts and opening hours stay where they are."""
    world, now = situation.world, situation.now
    ends = [outage.end for outage in (*world.closures, *world.failures) if outage.end and outage.end < world.end]
    pause = max([now, *ends]) - now
    busy = merged(period for key in keys for period in _busy(situation, key, draft.journeys[key]))

    def later(time: int) -> int:
        worked = sum(max(0, min(time, end) - max(now, start)) for start, end in busy)
        return time if time < now else min(world.end, max(time, now + pause + worked))

    return evolve(draft, journeys=draft.journeys | {key: draft.journeys[key].at_times(later) for key in keys})
