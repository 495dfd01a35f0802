"""Damaged files are read as before, or else a warning or a refusal names the place. They never crash a reader."""

import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.account import reading
from cpshunt.formats.robust_rail import read_plan, read_scenario, read_yard, write_bundle, write_plan
from tests.formats.damage import misspellings, places
from tests.formats.robust_rail import tiny
from tests.kit import FUZZ

JUNK = [
    None, True, 0, 1, 2, 3, 7, 8, 10, 20, 250, -1, 0.5, 1e308, float("nan"), float("inf"), 10**30, "", "x", "7", "\x00",
    "Split", "Combine", "Exit", "Move", "Arrive", "Switch", "Bumper", [], [[]], [1], [None], {}, {"id": 1},
]  # fmt: skip


@st.composite
def damaged(draw, make):
    """One or two values dropped, doubled or replaced."""
    document = make()
    for _ in range(draw(st.integers(1, 2))):
        spots = list(places(document))
        holder, key = spots[draw(st.integers(0, len(spots) - 1))]
        damage = draw(st.sampled_from(["replace", "replace", "drop", "double"]))
        if damage == "drop":
            del holder[key]
        elif damage == "double" and isinstance(holder, list):
            holder.append(copy.deepcopy(holder[key]))
        else:
            holder[key] = copy.deepcopy(draw(st.sampled_from(JUNK)))
    return document


def through_the_location(document):
    return Plan(read_scenario(tiny.unified(), read_yard(document, "file.json"), "file.json"))


def through_the_scenario(document):
    return read_plan(tiny.plan(), read_scenario(document, read_yard(tiny.location()), "file.json"), "file.json")


def through_the_plan(document):
    return read_plan(document, tiny.read(tiny.unified()), "file.json")


each_kind_of_file = pytest.mark.parametrize(
    ("make", "read"),
    [
        (tiny.location, through_the_location),
        (tiny.unified, through_the_scenario),
        (tiny.evaluator, through_the_scenario),
        (tiny.solver, through_the_scenario),
        (tiny.plan, through_the_plan),
    ],
)


@each_kind_of_file
@settings(max_examples=2 * FUZZ)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_by_name(make, read, data):
    try:
        plan, _ = tiny.warned(read, data.draw(damaged(make)))
    except InputError as error:
        assert all(mistake.file == "file.json" and str(mistake).isprintable() for mistake in error.mistakes)
    else:
        assert len(write_plan(plan)[0]["actions"]) == len(write_bundle(plan).plan["actions"])


@each_kind_of_file
@settings(max_examples=2 * FUZZ)
@given(data=st.data())
def test_a_renamed_key_changes_nothing_or_is_named(make, read, data):
    document = make()
    spots = [(holder, key) for holder, key in places(document) if isinstance(holder, dict)]
    holder, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    written = data.draw(misspellings(key).filter(lambda name: name not in holder))
    holder[written] = holder.pop(key)
    said = []
    try:
        with reading(on_warning=said.append):
            same = read(document) == read(make())
    except InputError as error:
        same, said = False, [*said, *error.mistakes]
    unrecognised = holder is document and "is not a Robust-Rail" in str(said)
    assert same or unrecognised or any(f'"{written}"' in mistake.cause for mistake in said)
