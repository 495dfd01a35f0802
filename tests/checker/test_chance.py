"""The checker on random plans: it never raises, and it agrees with an independent replay."""

import random
from collections import Counter

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.domain.disruption import Cancel, Close, Fail, Found
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Driver
from cpshunt.formats.robust_rail import write_plan, write_scenario, write_yard
from tests.checker.chance import Dice, retimed, scrambled, sound_plan
from tests.formats.robust_rail.samples import referee
from tests.kit import needs_shared

SEEDS = range(25)


def with_every_rule(plan, rng):
    night = evolve(
        plan.scenario,
        drivers=(Driver("?"),),
        rules=Rules(True, 5, 5, 5, True, 1000, buffer=5, reparking=False),
        weights=Weights(tight_move=1, tight_departure=1),
    )
    now = rng.randrange(1500)
    news = [Found("x0", "3", known=now), Fail("z0", True, known=now), Close("1", possession=True, known=now)]
    news += [Cancel(train.id, known=now) for train in night.arrivals[:1]]
    return evolve(plan, scenario=night, disruptions=tuple(rng.sample(news, 2)), now=now)


def test_nonsense_in_a_plan_is_reported_and_never_raises():
    rules = Counter()
    for seed in SEEDS:
        sound, rng = sound_plan(seed), random.Random(seed)
        for _ in range(40):
            plan = scrambled(sound if rng.random() < 0.5 else with_every_rule(sound, rng), rng)
            report = check(plan, sound)
            diff(sound, plan)
            assert all(at < len(plan.actions) for finding in report.conflicts for at in finding.actions)
            rules.update(finding.rule for finding in report.conflicts)
    assert {"train", "place", "busy", "route", "coupling", "timetable", "horizon", "task"} <= set(rules)


def verdicts(plan, report):
    """Ours and the referee's: None for an impossible plan, and else the numbers of concessions, moves and trips."""
    document, _ = write_plan(plan)
    theirs = referee().judge(write_yard(plan.world.yard), write_scenario(plan.world), document)
    return (
        None if report.conflicts else (len(report.concessions), report.moves, report.trips),
        None if theirs["faults"] else (len(theirs["concessions"]), theirs["moves"], theirs["trips"]),
    )


@needs_shared
def test_the_referee_judges_random_and_mutated_plans_as_the_checker_does():
    possible = Counter()
    for seed in SEEDS:
        dice = Dice(seed)
        tried = list(dice.candidates(40))
        tried += [(plan, check(plan)) for plan in (retimed(dice.plan, dice.rng) for _ in range(20))]
        for plan, report in tried:
            if {finding.rule for finding in report.conflicts} == {"place"}:
                continue  # the referee reads the track of a move, but not that of any other action
            ours, theirs = verdicts(plan, report)
            assert ours == theirs, (seed, report.conflicts)
            possible[ours is not None] += 1
    assert min(possible[True], possible[False]) > 200
