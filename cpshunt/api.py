"""The Python interface. It mirrors the commands: frozen records in and out, and nothing is printed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from cpshunt.checker.check import check_in_full
from cpshunt.checker.records import Report
from cpshunt.domain.conform import conformed
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.domain.validate import validate
from cpshunt.formats.times import parse_time
from cpshunt.history.informed import informed
from cpshunt.search.result import Options, Progress, Result

if TYPE_CHECKING:
    from cpshunt.explanation.records import Explanation
    from cpshunt.fleet.swaps import Swaps
    from cpshunt.study.compare import Compared
    from cpshunt.study.staffing.records import Staffing

OnProgress = Callable[[Progress], None]


def _valid(scenario: Scenario, *, after_news: bool = False) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"a scenario is needed here, not a {type(scenario).__name__}")
    scenario = conformed(scenario, "scenario")
    if mistakes := validate(scenario, after_news=after_news):
        raise InputError(*mistakes)
    return scenario


def _plan(plan: Plan) -> Plan:
    if not isinstance(plan, Plan):
        raise InputError(f"a plan is needed here, not a {type(plan).__name__}")
    return plan


def _seconds(plan: Plan, now: int | str) -> int:
    return parse_time(now, _plan(plan).scenario) if isinstance(now, str) else now


def _options(
    time_limit: float, seed: int, workers: int | None, first: bool, reproducible: bool, progress: OnProgress | None
) -> Options:
    if not 0 < time_limit < math.inf:
        raise InputError("time_limit must be a number of seconds above 0")
    if workers is not None and workers < 1:
        raise InputError("workers must be at least 1")
    return Options(time_limit, seed, workers, first, reproducible, progress)


def check(plan: Plan, now: int | str | None = None, disruptions: Iterable[Disruption] = ()) -> Report:
    """Every conflict and concession of a plan. With disruptions: what breaks if nothing is done about them."""
    return check_in_full(informed(_plan(plan), None if now is None else _seconds(plan, now), disruptions))


def solve(
    scenario: Scenario,
    *,
    reference: Plan | None = None,
    first: bool = False,
    time_limit: float = 60,
    seed: int = 0,
    workers: int | None = None,
    reproducible: bool = False,
    progress: OnProgress | None = None,
) -> Result:
    """The best plan found in the time, close to the `reference` plan of an earlier period if there is one.

    The plan never has a conflict. On Ctrl-C the best so far is returned, with `interrupted` set.
    """
    from cpshunt.fleet.planning import solve as search

    options = _options(time_limit, seed, workers, first, reproducible, progress)
    return search(_valid(scenario), options, None if reference is None else _plan(reference))


def repair(
    plan: Plan,
    now: int | str,
    disruptions: Iterable[Disruption] = (),
    *,
    notice: int = 0,
    pins: Iterable[Pin] = (),
    options: int = 1,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    reproducible: bool = False,
    progress: OnProgress | None = None,
) -> Result:
    """A conflict-free plan after the news, with the past as it was and as few changed orders as possible.

    `now` is in seconds on the scenario's axis, or a time such as "02:10". Orders due within `notice` seconds stand
    if they possibly can. With `options` above 1, other ways out are in the result's `alternatives`.
    The default `time_limit` is 8 s, and in a fleet's plan that much for each night that is left.
    """
    from cpshunt.fleet.planning import repair as search
    from cpshunt.fleet.planning import usual_time_limit

    now, disruptions = _seconds(plan, now), tuple(disruptions)
    told = informed(_plan(plan), now, disruptions)
    _valid(told.timetable, after_news=True)
    time_limit = usual_time_limit(told, now) if time_limit is None else time_limit
    settings, others = _options(time_limit, seed, workers, False, reproducible, progress), max(0, options - 1)
    return search(plan, now, disruptions, settings, notice=notice, pins=pins, alternatives=others, told=told)


def swaps(
    plan: Plan,
    unit: str,
    now: int | str | None = None,
    *,
    notice: int = 0,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    reproducible: bool = False,
) -> Swaps:
    """The other departures that a unit could take, each with the repair that sends it out in that one."""
    from cpshunt.fleet.swaps import swaps as search
    from cpshunt.fleet.swaps import time_for_swaps

    plan, now = _plan(plan), None if now is None else _seconds(plan, now)
    time_limit = time_for_swaps(plan, now) if time_limit is None else time_limit
    return search(plan, unit, now, _options(time_limit, seed, workers, False, reproducible, None), notice=notice)


def explain(
    subject: Scenario | Plan,
    *,
    time_limit: float = 30,
    seed: int = 0,
    workers: int | None = None,
    reproducible: bool = False,
    progress: OnProgress | None = None,
) -> Explanation:
    """Whether a scenario has a clean plan, or a plan's concessions are needed; if so why, and what would cure it."""
    from cpshunt.explanation.explain import explain as inquire

    options = _options(time_limit, seed, workers, False, reproducible, progress)
    return inquire(subject if isinstance(subject, Plan) else _valid(subject), options)


def staff(
    scenario: Scenario,
    *,
    time_limit: float = 55,
    seed: int = 0,
    workers: int | None = None,
    reproducible: bool = False,
    progress: OnProgress | None = None,
) -> Staffing:
    """The fewest of the scenario's drivers, and of its crews for each skill, with which a checked plan is clean."""
    from cpshunt.study.staffing.staff import staff as study

    return study(_valid(scenario), _options(time_limit, seed, workers, True, reproducible, progress))


def compare(
    scenario: Scenario,
    variants: Mapping[str, Scenario],
    *,
    runs: int = 1,
    time_limit: float = 20,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    results: str | PathLike[str] | None = None,
) -> Compared:
    """The scenario's timetable as it is, and then with the yard, people, closures and rules of each named variant.

    Each keeps the best plan of so many `runs`, whose `time_limit` counts work done. They are saved in `results`.
    """
    from cpshunt.study.compare import compare as study
    from cpshunt.study.runner import Running
    from cpshunt.study.variants import AS_IT_IS, Variant

    options, scenario = _options(time_limit, seed, workers, False, True, None), _valid(scenario)
    if runs < 1:
        raise InputError("runs must be at least 1")
    if not isinstance(variants, Mapping) or not all(isinstance(other, Scenario) for other in variants.values()):
        raise InputError("variants must be a dictionary of scenarios by name")
    named = (Variant(name, conformed(other, f"variants[{name!r}]")) for name, other in variants.items())
    running = Running(workers, scheduler, None if results is None else Path(results))
    return study(scenario, [Variant(AS_IT_IS, scenario), *named], runs, seed, options.time_limit, running)
