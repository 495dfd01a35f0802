"""The one builder: a situation, a draft and what is free in it make a model. Every rule is listed here."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

from cpshunt.model.draft import Draft
from cpshunt.model.journeys import matching, trains
from cpshunt.model.journeys.frozen import frozen_chain, past_move
from cpshunt.model.prices import changes, effort, pins, robustness, steering
from cpshunt.model.rules import (
    calls,
    capacity,
    clearance,
    order,
    outages,
    passing,
    pauses,
    positions,
    routes,
    standing,
    tasks,
)
from cpshunt.model.rules.people import crews, drivers
from cpshunt.model.scope import Scope
from cpshunt.model.situation import Situation
from cpshunt.model.variables import Build
from cpshunt.stopping import heed_the_limit

Rule = Callable[[Build], None]


def _surround_with_constants(build: Build) -> None:
    """Bring in the frozen stays, moves and tasks that can meet the free part, and no others."""
    world, rules = build.world, build.world.rules
    spans = [(stay.came.start.lo, stay.end.hi) for chain in build.free for stay in chain.stays]
    spans += [
        (taken.start, taken.end + train.max_delay)
        for train, _ in passing.open_passing_trains(build)
        for taken in train.occupations(world.yard)
    ]
    if not spans:
        return
    walk = world.yard.longest_walk
    turn = max(chain.consist.reversal_time for chain in build.chains.values()) if world.drivers and build.chains else 0
    margin = (
        1
        + rules.formation
        + rules.release
        + rules.headway
        + rules.buffer
        + rules.slack
        + 2 * (walk + turn + world.longest_approach)
    )
    earliest, latest = build.window = min(s for s, _ in spans) - margin, max(e for _, e in spans) + margin
    for key, journey in build.draft.journeys.items():
        if key not in build.scope.freedom and journey.start < latest and earliest < journey.end:
            build.chains[key] = frozen_chain(build, key)
    frozen = [chain for chain in build.chains.values() if not chain.free]
    for chain in (*build.free, *frozen):
        for stay in chain.stays:
            if stay.came.start.lo < latest and earliest < stay.end.hi:
                for track, here in stay.counted.items():
                    build.stays_on[track].append((stay, here))
        build.moves += [move for move in chain.moves if move.start.lo < latest and earliest < move.end.hi]
    build.moves += [past_move(move) for move in (*build.situation.moves, *build.scope.reserved) if earliest < move.end]
    build.calls = list(calls.calls_of(build))
    if not build.scope.shared_gates:
        build.single_file = build.situation.single_file - _shared_tracks(build)


def _shared_tracks(build: Build) -> set[str]:
    """Gates and necks on which the draft already has two trains at once."""
    stops = defaultdict(list)
    for key in build.chains.keys() & build.draft.journeys.keys():
        for stop in build.draft.journeys[key].stops:
            if stop.track in build.situation.single_file:
                stops[stop.track].append((stop.start, max(stop.end, stop.start + 1)))
    return {track for track, spans in stops.items() if any(b[0] < a[1] for a, b in pairwise(sorted(spans)))}


def _tracks_have_room(build: Build) -> None:
    intervals = capacity.stay_intervals(build)
    capacity.tracks_hold_their_trains(build, intervals)
    capacity.last_arrivals_find_room(build)
    clearance.tracks_are_clear_in_time(build, intervals)


VARIABLES: tuple[Rule, ...] = (
    matching.add_matching,
    trains.add_trains,
    tasks.add_jobs,
    passing.add_delays,
    _surround_with_constants,
    standing.trains_stand_as_they_may,
)
RULES: tuple[Rule, ...] = (
    _tracks_have_room,
    order.trains_keep_their_order,
    positions.trains_keep_their_positions,
    standing.units_park_once,
    routes.parts_have_one_user,
    routes.trains_do_not_meet_head_on,
    calls.arrivals_keep_their_headway,
    passing.held_trains_give_way,
    outages.closed_parts_are_unused,
    outages.held_trains_avoid_closures,
    outages.failed_units_stay,
    tasks.tasks_are_done_in_order,
    tasks.facilities_have_room,
    tasks.protected_tasks_are_undisturbed,
    crews.jobs_have_crews,
    pauses.pausable_tasks_get_their_time,
    drivers.trips_have_drivers,
)
PRICES: tuple[Rule, ...] = (
    pins.pins_hold,
    pins.given_orders_stand,
    changes.changes_are_priced,
    changes.put_off_tasks_are_priced,
    effort.work_is_priced,
    effort.broken_trains_are_priced,
    effort.departures_are_wanted_ahead,
)
# The search for a first clean plan is steered, and robustness waits until there is one.
STEERING: tuple[Rule, ...] = (steering.leave_room, steering.prefer_workable_matches)
ROBUSTNESS: tuple[Rule, ...] = (
    robustness.last_minute_tasks_are_priced,
    robustness.mixed_tracks_are_priced,
    robustness.unlike_neighbours_are_priced,
    robustness.tardy_tasks_are_priced,
    robustness.tight_moves_are_priced,
    robustness.tight_departures_are_priced,
)


def build_model(situation: Situation, draft: Draft, scope: Scope) -> Build:
    build = Build(situation, draft.omitting(scope.dissolved), scope)
    for rule in (*VARIABLES, *RULES, *PRICES, *(STEERING if scope.steer else ROBUSTNESS)):
        heed_the_limit()
        rule(build)
    return build
