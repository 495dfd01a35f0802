"""A delay and a closure that are sure to break a given plan, for showing a repair."""

from collections import Counter

from cpshunt.checker.records import Report
from cpshunt.domain.disruption import Close, Delay
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan

WARNING = 10 * 60  # from the news to the time at which the late train was due
DELAY = 25 * 60
CLOSED_FOR = 2 * 3600
SCARCE = 2  # a facility with no more tracks than this keeps them all


def _closable(plan: Plan, report: Report, now: int, late: tuple[str, ...]) -> list[str]:
    """Sidings that are empty now, and that another train than the late one is about to use, the quietest first."""
    yard = plan.world.yard
    needed = {track for facility in yard.facilities if len(facility.tracks) <= SCARCE for track in facility.tracks}
    needed |= {stay.track for stay in report.stays if stay.start <= now < stay.end or stay.arrival or stay.departure}
    others = (stay for stay in report.stays if set(late).isdisjoint(stay.units) and stay.track not in needed)
    entered = [stay.track for stay in others if now < stay.start < now + CLOSED_FOR]
    uses = Counter(part for action in plan.actions for part in action.route)
    return sorted((track for track in dict.fromkeys(entered) if yard.track[track].parking), key=uses.__getitem__)


def mishap(plan: Plan, report: Report) -> tuple[int, tuple[Delay, Close]]:
    """The time of the news, and the news: as near to the middle of the arrivals as there is a siding to close."""
    arrivals = [action for action in plan.actions if action.kind == "arrive"]
    arrivals.sort(key=lambda action: action.start)
    for index in sorted(range(len(arrivals)), key=lambda index: abs(index - len(arrivals) // 2)):
        arrival = arrivals[index]
        now = max(plan.world.start, (arrival.start - WARNING) // 60 * 60)
        if arrival.train and (tracks := _closable(plan, report, now, arrival.units)):
            held = arrival.start - plan.world.arrival[arrival.train].time
            return now, (Delay(arrival.train, held + DELAY, event="arrival"), Close(tracks[0], now, now + CLOSED_FOR))
    raise InputError("the plan parks no train on a siding that could be closed; give the search more time")
