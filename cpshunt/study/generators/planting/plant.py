"""A scenario together with a clean plan for it."""

from collections.abc import Iterator
from random import Random

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.clock import DAY
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Yard
from cpshunt.study.generators.fit import Fit
from cpshunt.study.generators.generate import NUMBERS_A_NIGHT, PASSING_TRIES, by_time, named, nightly, stage
from cpshunt.study.generators.planting.logbook import MINUTE
from cpshunt.study.generators.planting.night import Night, Stuck
from cpshunt.study.generators.planting.shunter import Shunter
from cpshunt.study.generators.profile import Profile

UNITS_IN_ALL_ATTEMPTS = 1500
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 3, 40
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
        try:
            shunter = Shunter(empty, profile, fit, Random(f"planted {seed} {attempt}"))
            plan = _simulated(shunter, USABLE - CAUTION * attempt)
        except Stuck as stuck:
            yield stuck
        else:
            yield evolve(plan, scenario=named(plan.scenario, profile.nights, seed, planted=True))


def _simulated(shunter: Shunter, usable: float) -> Plan:
    empty, nights = shunter.setting, [Night(shunter, number, usable) for number in range(shunter.profile.nights)]
    for night in nights:
        night.run()
    if not any(night.units for night in nights):
        raise InputError(Mistake("not even one unit fits that share of the parking length", "fill"))
    overrun = max(0, *(action.end + MINUTE - empty.end for action in shunter.logbook.actions))
    scenario = evolve(
        empty,
        end=empty.end + overrun,
        arrivals=by_time([train for night in nights for train in night.arrivals]),
        departures=by_time([train for night in nights for train in night.departures]),
        passing=tuple(train for number in range(len(nights)) for train in _passing(shunter, number, overrun)),
    )
    return Plan(scenario, tuple(sorted(shunter.logbook.actions, key=lambda action: action.start)))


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
