"""Damaged files are refused or read, and never crash a reader or what comes after it."""

import copy
import random

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.robust_rail import read_plan, read_scenario, read_yard, write_plan, write_scenario, write_yard
from tests.formats.robust_rail import tiny

JUNK = [
    None, True, 0, 1, 2, 3, 7, 8, 10, 20, 250, -1, 0.5, 1e308, float("nan"), float("inf"), 10**30, "", "x", "7", "\x00",
    "Split", "Combine", "Exit", "Move", "Arrive", "Switch", "Bumper", [], [[]], [1], [None], {}, {"id": 1},
]  # fmt: skip


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def damaged(document, rng):
    for _ in range(rng.randint(1, 2)):
        holder, key = rng.choice(list(places(document)))
        choice = rng.random()
        if choice < 0.2:
            del holder[key]
        elif choice < 0.35 and isinstance(holder, list):
            holder.append(copy.deepcopy(holder[key]))
        else:
            holder[key] = copy.deepcopy(rng.choice(JUNK))
    return document


def through_the_location(document):
    return Plan(read_scenario(tiny.unified(), read_yard(document, "file.json"), "file.json"))


def through_the_scenario(document):
    return read_plan(tiny.plan(), read_scenario(document, read_yard(tiny.location()), "file.json"), "file.json")


def through_the_plan(document):
    return read_plan(document, tiny.read(tiny.unified()), "file.json")


@pytest.mark.parametrize(
    ("make", "read"),
    [
        (tiny.location, through_the_location),
        (tiny.unified, through_the_scenario),
        (tiny.evaluator, through_the_scenario),
        (tiny.solver, through_the_scenario),
        (tiny.plan, through_the_plan),
    ],
)
def test_a_damaged_file_is_read_or_refused_by_name(make, read):
    refused, rounds = 0, 400
    for seed in range(rounds):
        try:
            plan = read(damaged(make(), random.Random(seed)))
        except InputError as error:
            assert all(mistake.file == "file.json" and str(mistake).isprintable() for mistake in error.mistakes), seed
            refused += 1
            continue
        check(plan), write_plan(plan), write_scenario(plan.scenario), write_yard(plan.scenario.yard)
    assert 0 < refused < rounds
