"""A lower bound on what trains concede that are due too close together. They compete in an otherwise empty yard."""

from collections.abc import Sequence

from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Plan
from cpshunt.model.formations import cheapest_formation
from cpshunt.model.sat.runner import QUICK, Runner
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.concession_bound import is_bygone
from cpshunt.proofs.conditions.case import Case, train_demand
from cpshunt.proofs.relaxation.visits import Event
from cpshunt.proofs.relaxation.window import Window
from cpshunt.proofs.screening import all_news_is_in, can_be_argued

LATE = ("held-arrival", "late-departure")
MOST_LATE = 3  # trains, beyond which the bound is slow and seldom met
NEAREST = 3  # arrivals and departures that are taken with each late one, itself included
EFFORT = 0.02


def _nearest(case: Case, event: Event) -> list[Event]:
    """Of two that are equally near, an arrival comes first."""
    return sorted(case.events, key=lambda other: (abs(other.time - event.time), isinstance(other, Sink)))[:NEAREST]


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
    late = [event for event in case.events if any(train_demand(event).name in finding.trains for finding in ahead)]
    near = list(dict.fromkeys(event for one in late for event in _nearest(case, one)))
    to_beat = sum(price_of(finding, world) for finding in ahead)
    # A plan in which any train is later than this concedes more than the one in hand.
    window = Window(case.travel, near, case.closures, slack=to_beat // cheapest_second)
    prices = [
        (seconds, weights.held_arrival if isinstance(event, Source) else weights.late_departure * event.priority)
        for (seconds, _), event in zip(window.lateness, near, strict=True)
    ]
    bygone = sum(price_of(f, world) for f in concessions if f not in ahead and f.rule != "blocked-train")
    least = runner.lower_bound(window.model, prices, effort=EFFORT, tuning=QUICK)
    return bygone + min(to_beat, cheapest_formation(situation), least)
