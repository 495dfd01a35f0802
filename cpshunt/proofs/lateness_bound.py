"""A lower bound on what trains concede that are due too close together. They compete in an otherwise empty yard."""

from collections.abc import Sequence

from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Plan
from cpshunt.model.sat.runner import QUICK, Runner
from cpshunt.model.situation import Source
from cpshunt.proofs.concession_bound import is_bygone
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.relaxation.visits import Event
from cpshunt.proofs.relaxation.window import Window
from cpshunt.proofs.screening import all_news_is_in, can_be_argued

LATE = ("held-arrival", "late-departure")
MOST_LATE = 3  # trains, beyond which the bound is slow and seldom met
NEAREST = 3  # arrivals and departures that are taken with each late one, itself included
EFFORT = 0.02


def _timetabled(event: Event) -> str:
    train = event.arrival if isinstance(event, Source) else event.departure
    return train.id if train else ""


def least_lateness(past: Plan, case: Case, concessions: Sequence[Finding], runner: Runner) -> int:
    """What every plan concedes that loses no train, as far as the late trains among the `concessions` of one show."""
    situation, world, weights = case.situation, case.world, case.world.weights
    ahead = [finding for finding in concessions if not is_bygone(finding, past, situation)]
    cheapest_second = min(weights.held_arrival, weights.late_departure, weights.late_passing)
    # What is free may be conceded without limit.
    is_priced = all((cheapest_second, weights.cancelled_departure, weights.turned_away_arrival, weights.blocked_train))
    is_settled = can_be_argued(case) and all_news_is_in(past, situation.now) and not case.has_overdue_trains
    if not (is_priced and is_settled and 0 < len(ahead) <= MOST_LATE and all(f.rule in LATE for f in ahead)):
        return 0
    events: list[Event] = [*case.arrivals, *(sink for sink in case.sinks if sink.departure)]
    late = [event for event in events if any(_timetabled(event) in finding.trains for finding in ahead)]
    near = (event for one in late for event in sorted(events, key=lambda other: abs(other.time - one.time))[:NEAREST])
    to_beat = sum(price_of(finding, world) for finding in ahead)
    # A plan in which any train is later than this concedes more than the one in hand.
    window = Window(case.travel, list(dict.fromkeys(near)), case.closures, slack=to_beat // cheapest_second)
    prices = [
        (seconds, weights.held_arrival if isinstance(event, Source) else weights.late_departure * event.priority)
        for (seconds, _), event in zip(window.lateness, (visit.event for visit in window.visits), strict=True)
    ]
    bygone = sum(price_of(f, world) for f in concessions if f not in ahead and f.rule != "blocked-train")
    return bygone + min(to_beat, runner.lower_bound(window.model, prices, effort=EFFORT, tuning=QUICK))
