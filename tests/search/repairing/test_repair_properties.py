"""Whatever happens all night long, there is no conflict, the past is intact and pins hold."""

from itertools import islice
from random import Random

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Found, Overrun, TrainDisruption
from cpshunt.domain.scenario import Pin
from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Facility
from cpshunt.search.repair import repair
from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from cpshunt.study.draws import draws
from cpshunt.study.risks import EVERY_KIND
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

QUICK = Options(time_limit=1.5, reproducible=True, first=True)


def night(rng):
    wash = Task("wash", 600, skill="wash")
    yard = depot(
        gate(), gate("P", kind="platform"), siding("1"), siding("2", 200), siding("W", 200), siding("4", 200),
        open_ends={"2": rng.choice(["A", "AB"])}, facilities=[Facility("machine", ("W",), ("wash",))],
    )  # fmt: skip
    times = sorted(rng.sample(range(1000, 9000, 600), 3))
    return scenario(
        yard,
        arrival("a", times[0], unit("x1", wash), "y1"), arrival("b", times[1], unit("z1", wash), track="P"),
        arrival("c", times[2], "x2"),
        departure("d", 12_000, "Z"), departure("e", 14_000, "X", track="P"), departure("f", 16_000, "Y", "X"),
        end=20_000,
        crews=(Crew("one", ("wash",)), Crew("two", ("wash",))),
        drivers=(Driver("first"), Driver("second")) if rng.random() < 0.5 else (),
        passing=(PassingTrain("p", 10_500, ("P",), "P", 60, 30, max_delay=rng.choice([0, 600])),),
    )  # fmt: skip


def past_orders(plan, now):
    """A reversal that is under way is given the driver of the move that follows it."""
    return [evolve(a, staff=None) if a.kind == "reverse" else a for a in plan.actions if a.start < now]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_survives_a_night_of_news(seed):
    rng = Random(seed)
    plan, now = solve(night(rng), QUICK).plan, 0
    pins = [Pin("track", "x2", "4")]
    plan = repair(plan, now, [], QUICK, pins=pins).plan
    for step in range(4):
        later = (draw for draw in islice(draws(plan, EVERY_KIND, seed * 10 + step), 20) if draw.now >= now)
        if (draw := min(islice(later, 3), key=lambda draw: draw.now, default=None)) is None:
            break
        result, now = repair(plan, draw.now, draw.disruptions, evolve(QUICK, first=False)), draw.now
        report = check(result.plan)
        assert not report.conflicts
        past = past_orders(result.plan, now)
        assert not [a for a in past if a not in past_orders(plan, now) and a.kind != "service" and not a.is_fact]
        # Only news of a train or a task that is behind time, or of a move that went astray, can undo the past.
        if not any(isinstance(item, TrainDisruption | Overrun | Found) for item in draw.disruptions):
            assert past == past_orders(plan, now)
        visited = any(stay.track == "4" and "x2" in stay.units for stay in report.stays)
        obstacles = (
            result.plan.world.closures or result.plan.world.failures or any(d.breaks for d in result.plan.world.drivers)
        )
        assert (
            visited
            or "x2" not in result.plan.world.units
            or (obstacles and "pin" in {f.rule for f in report.concessions})
        )
        plan = result.plan
