"""A scenario together with a clean plan for it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from random import Random

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Yard
from cpshunt.study.generators.fit import Fit
from cpshunt.study.generators.generate import NUMBERS_A_NIGHT, PASSING_TRIES, by_time, named, nightly, stage
from cpshunt.study.generators.planting.fleet_night import FleetNight, allowed
from cpshunt.study.generators.planting.logbook import MINUTE
from cpshunt.study.generators.planting.night import Night, Stuck
from cpshunt.study.generators.planting.shunter import Shunter
from cpshunt.study.generators.profile import Profile

UNITS_IN_ALL_ATTEMPTS = 1500
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 3, 40
FAILURES_IN_A_ROW, MOST_FAILURES = 12, 60  # of one night of a fleet
USABLE, CAUTION = 0.88, 0.01  # the share of the room that the first attempt counts on, and how much less each next one


def plant(setting: Scenario | Yard, profile: Profile | None = None, seed: int = 0) -> Plan:
    """A clean plan, the witness, whose `scenario` has the traffic of the profile as far as the yard allows.

    The periods are overrun where the yard cannot work faster, and a task that found no time is left out.
    """
    cause = ""
    for outcome in attempts(setting, profile, seed):
        if isinstance(outcome, Stuck):
            cause = str(outcome)
        elif (report := check(outcome)).clean:
            return outcome
        else:
            cause = (*report.conflicts, *report.concessions)[0].message
    raise InputError(f"no plan could be drawn for so much traffic: in the last attempt, {cause}")


def attempts(setting: Scenario | Yard, profile: Profile | None, seed: int) -> Iterator[Plan | Stuck]:
    """Simulations with ever other random choices. Their plans are not yet checked."""
    empty, profile = stage(setting, profile)
    empty = nightly(empty, profile.nights)
    shut = {c.part for c in empty.closures if not c.facility and c.start < empty.end <= c.until()}
    fit = Fit(empty, profile.entrances, profile.exits, shut)
    for attempt in range(max(FEWEST_ATTEMPTS, min(MOST_ATTEMPTS, UNITS_IN_ALL_ATTEMPTS // profile.units))):
        shunter = partial(Shunter, empty, profile, fit, Random(f"planted {seed} {attempt}"))
        try:
            usable = USABLE - CAUTION * attempt
            plan = _week(shunter, profile, usable) if profile.fleet else _simulated(shunter(), usable)
        except Stuck as stuck:
            yield stuck
        else:
            yield evolve(plan, scenario=named(plan.scenario, profile.nights, seed, planted=True))


def _simulated(shunter: Shunter, usable: float) -> Plan:
    nights = [Night(shunter, number, usable) for number in range(shunter.profile.nights)]
    for night in nights:
        night.run()
    return _read_off(nights)


def _week(shunter: Callable[[], Shunter], profile: Profile, usable: float) -> Plan:
    """The yard is empty by day, so a night that gets stuck is simply drawn again, and after a while the one before."""
    nights: list[FleetNight] = []
    failures = [0] * profile.nights
    while len(nights) < profile.nights:
        night = FleetNight(shunter(), len(nights), usable, nights[-1] if nights else None)
        try:
            night.run()
        except Stuck:
            failures[len(nights)] += 1
            if failures[len(nights)] == MOST_FAILURES:
                raise
            if nights and failures[len(nights)] % FAILURES_IN_A_ROW == 0:
                nights.pop()
        else:
            nights.append(night)
    plan = _read_off(nights)
    return _without_needless_work(Plan(evolve(plan.scenario, fleet=tuple(nights[0].fleet.values())), plan.actions))


def _without_needless_work(plan: Plan) -> Plan:
    """Now that it is known when each unit is back, a recurring task on a siding goes if the one before it lasts."""
    world, needless = plan.scenario, set[tuple[str, Action]]()
    back = {train.id: train.time + (train.away or 0) for train in world.departures}
    back |= {train.returns: train.time for train in world.arrivals if train.returns}
    for unit in world.fleet:
        for kind, recurring in world.recurring_for(unit.id, unit.type).items():
            orders = [
                o for o in plan.actions if unit.id in (o.served if o.task == kind else o.units * (o.kind == "depart"))
            ]
            since = world.since(unit.id, kind)
            left = allowed(recurring, world.start - since.seconds, since.km)
            for at, order in enumerate(orders):
                if order.train:
                    left = evolve(left, km=left.km - world.departure[order.train].km)
                    continue
                duties = [duty.train or "" for duty in takewhile(lambda later: later.train, orders[at + 1 :])]
                lasts = all(back[train] <= left.until for train in duties)
                lasts &= sum(world.departure[train].km for train in duties) <= left.km
                if lasts and world.yard.track[order.track].parking:
                    needless.add((unit.id, order))
                else:
                    left = allowed(recurring, order.end, 0)
    orders = [evolve(o, served=tuple(unit for unit in o.served if (unit, o) not in needless)) for o in plan.actions]
    return plan.with_actions(tuple(order for order in orders if order.served or not order.task))


def _read_off(nights: Sequence[Night]) -> Plan:
    empty = nights[0].shunter.setting
    if not any(night.units for night in nights):
        raise InputError(Mistake("not even one unit fits that share of the parking length", "fill"))
    shunters = dict.fromkeys(night.shunter for night in nights)
    actions = sorted((order for shunter in shunters for order in shunter.logbook.actions), key=lambda o: o.start)
    overrun = max(0, *(action.end + MINUTE - empty.end for action in actions))
    scenario = evolve(
        empty,
        end=empty.end + overrun,
        arrivals=by_time([train for night in nights for train in night.arrivals]),
        departures=by_time([train for night in nights for train in night.departures]),
        passing=tuple(train for at, night in enumerate(nights) for train in _passing(night.shunter, at, overrun)),
    )
    return Plan(scenario, tuple(actions))


def _passing(shunter: Shunter, night: int, overrun: int) -> Iterator[PassingTrain]:
    """They take the gaps that the plan has left."""
    profile, random = shunter.profile, shunter.random
    start, end = shunter.setting.start + night * DAY, profile.departures.end + night * DAY + overrun
    trains: list[PassingTrain] = []
    for _ in range(profile.passing):
        for _ in range(PASSING_TRIES):
            if train := shunter.logbook.book_passing(random.choice(profile.lines), random.randrange(start, end), end):
                trains.append(train)
                break
        else:
            raise Stuck(f"the timetable had no room for {profile.passing} passing trains")
    for number, train in enumerate(by_time(trains), night * NUMBERS_A_NIGHT + 5001):
        yield evolve(train, id=str(number))
