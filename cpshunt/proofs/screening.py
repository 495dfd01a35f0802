"""Quick necessary conditions. One that fails proves that no plan is clean; passing them all proves nothing."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.situation import situation_after
from cpshunt.proofs.conditions import approaches, room, spacing, supply, trains, workload
from cpshunt.proofs.conditions.case import Case, Cause
from cpshunt.proofs.conditions.shrink import Argument, distinct, shrunk
from cpshunt.stopping import Stopped, heed_the_limit

MOST_CAUSES = 20  # of one condition
CONDITIONS: tuple[Argument, ...] = (
    trains.trains_fit_their_tracks,
    trains.tracks_are_open_for_the_timetable,
    approaches.ways_in_and_out_can_be_used,
    trains.arrivals_have_somewhere_to_go,
    trains.departures_can_be_formed,
    trains.tasks_can_be_done,
    trains.tasks_on_the_move_can_be_had,
    supply.departures_have_units,
    supply.pinned_units_have_places,
    room.stock_fits_the_yard,
    workload.work_fits_the_capacity,
    spacing.events_are_far_enough_apart,
)


def can_be_argued(case: Case) -> bool:
    """A sighting that is still to come moves a train without a move, which no argument here allows for."""
    return all(sighting.time <= case.situation.now for sighting in case.world.sightings)


def all_news_is_in(plan: Plan, now: int) -> bool:
    """The checker excuses orders that news overtakes, which the proofs allow for only in the past."""
    return all((news.known or 0) <= now for news in plan.disruptions)


def failed_conditions(case: Case) -> Iterator[Cause]:
    """Causes with members to spare, for when any one will do."""
    return (cause for condition in CONDITIONS if can_be_argued(case) for cause in condition(case))


def _smallest(case: Case, cause: Cause, condition: Argument) -> Cause:
    """An earlier condition may fail on a part of its members, though other demands hid that in the whole case."""
    for other in CONDITIONS[: CONDITIONS.index(condition)] if len(cause.members) > 2 else ():
        for found in islice(other(case.only(cause.members)), 1):
            if 0 < len((found := shrunk(case, found, other)).members) < len(cause.members):
                return found
    return cause


def screen_case(case: Case) -> tuple[Cause, ...]:
    """The causes that are found before the time is up."""
    causes = []
    with suppress(Stopped):
        for condition in CONDITIONS if can_be_argued(case) else ():
            heed_the_limit()
            for cause in islice(condition(case), MOST_CAUSES):
                causes.append(shrunk(case, cause, condition))
                causes[-1] = _smallest(case, causes[-1], condition)
    return distinct(causes)


def screen(scenario: Scenario) -> tuple[Cause, ...]:
    """What rules out a clean plan at first sight, for any number of moves and any route."""
    return screen_case(Case(situation_after(Plan(scenario), scenario.start)))
