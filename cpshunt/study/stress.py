"""How a plan stands up to random disruptions."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice

from attrs import evolve, frozen

from cpshunt.analysis.passengers import service_of
from cpshunt.checker.check import check
from cpshunt.checker.records import Finding, Report
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.history.informed import informed
from cpshunt.search.result import Options
from cpshunt.study.draws import Draw, draws
from cpshunt.study.journal import Outcome
from cpshunt.study.risks import Risks
from cpshunt.study.runner import Running, digest, run_all
from cpshunt.study.shares import Comparison, Share, compare, compare_by

VERDICTS = ("absorbed", "repaired", "conceded")  # from best to worst
HARMS = ("cancelled", "short", "delay_seconds", "late")  # to departures; plans compare by them in this order


@frozen
class Tally:
    """The verdicts of the runs that concern one kind of disruption, one train or one track."""

    name: str
    absorbed: int
    repaired: int
    conceded: int


@frozen
class PlanStress:
    """How one plan fared in each draw."""

    name: str
    world: Scenario
    report: Report  # before any disruption
    draws: tuple[Draw, ...]
    outcomes: tuple[Outcome | None, ...]
    kinds: tuple[Tally, ...]
    trains: tuple[Tally, ...]  # those that had a part in breaking the plan, the most fragile first
    tracks: tuple[Tally, ...]
    against_first: Comparison | None  # by the verdicts
    passengers_against_first: Comparison | None

    def share(self, verdict: str) -> Share:
        verdicts = [outcome["outcome"] for outcome in self.outcomes if outcome]
        return Share(verdicts.count(verdict), len(verdicts))

    def harms(self, key: str) -> list[int]:
        """One of the `HARMS`, for each run that has a verdict."""
        return [outcome["passengers"][key] for outcome in self.outcomes if outcome and "passengers" in outcome]

    @property
    def noticed(self) -> Share:
        """The runs in which any departure is cancelled, short or late."""
        runs = list(zip(*map(self.harms, HARMS), strict=True))
        return Share(sum(map(any, runs)), len(runs))

    @property
    def changed_units(self) -> float | None:
        """The mean, over the runs that needed a repair."""
        counts = [outcome["changed_units"] for outcome in self.outcomes if outcome and "changed_units" in outcome]
        return sum(counts) / len(counts) if counts else None


@frozen
class Stress:
    """The result of a stress study."""

    plans: tuple[PlanStress, ...]
    reused: int
    interrupted: bool


def stress(
    plans: Sequence[tuple[str, Plan]], runs: int, seed: int, risks: Risks, effort: float, running: Running
) -> Stress:
    """Try named plans of one scenario on the same draws. `effort` is each repair's reproducible time limit."""
    reports = [check(plan) for _, plan in plans]
    _require_comparable(plans, reports)
    drawn = [tuple(islice(draws(plan, risks, seed), runs)) for _, plan in plans]
    options = Options(effort, reproducible=True)
    marks = [digest(plan) for _, plan in plans]
    # Draw by draw, so that an interrupted study has got as far with every plan.
    work = [
        StressRun(plan, marks[at], reports[at].cost.concessions, drawn[at][run], options)
        for run in range(runs)
        for at, (_, plan) in enumerate(plans)
    ]
    done = run_all(work, running)
    each = [done.each[at :: len(plans)] for at in range(len(plans))]
    results = (
        _summary(name, plan.world, reports[at], drawn[at], each[at], each[0] if at else None)
        for at, (name, plan) in enumerate(plans)
    )
    return Stress(tuple(results), done.reused, done.interrupted)


def _require_comparable(plans: Sequence[tuple[str, Plan]], reports: list[Report]) -> None:
    def traffic(plan: Plan) -> object:
        world = plan.world
        return world.horizon, world.arrivals, world.departures, world.passing, list(world.yard.parts), plan.now

    for (name, plan), report in zip(plans, reports, strict=True):
        if report.conflicts:
            raise InputError(Mistake("this plan has conflicts before anything goes wrong; repair it first", file=name))
        if traffic(plan) != traffic(plans[0][1]):
            cause = f"its yard, timetable or last repair is not that of {plans[0][0]}, so they cannot share draws"
            raise InputError(Mistake(cause, file=name))


def _overrun(world: Scenario, service: Action) -> int:
    tasks = (task for unit in service.served if unit in world.units for task in world.units[unit].tasks)
    return sum(task.overrun for task in tasks if task.kind == service.task)


def as_it_runs(plan: Plan, draw: Draw) -> Plan:
    """The plan if nobody changes an order: trains come and go at their new times, and tasks overrun."""
    told = informed(plan, draw.now, draw.disruptions)
    before, after = plan.world, told.world

    def followed(action: Action) -> Action:
        old, new = (world.arrival if action.kind == "arrive" else world.departure for world in (before, after))
        if action.kind in ("arrive", "depart") and (train := action.train or "") in new and action.start >= draw.now:
            shift = new[train].time - old[train].time
            return evolve(action, start=action.start + shift, end=action.end + shift)
        if action.kind == "service" and action.end >= draw.now:
            return evolve(action, end=action.end + max(0, _overrun(after, action) - _overrun(before, action)))
        return action

    return evolve(told, actions=tuple(map(followed, plan.actions)))


def harms_of(plan: Plan) -> dict[str, int]:
    """Over the whole period, with what the plan concedes anyway: passengers notice that all the same."""
    service = service_of(plan)
    amounts = len(service.cancelled), len(service.short), service.delay, len(service.late)
    return dict(zip(HARMS, amounts, strict=True))


def _harm(outcome: Outcome) -> tuple[int, ...] | None:
    return tuple(outcome["passengers"][key] for key in HARMS) if "passengers" in outcome else None


@frozen
class StressRun:
    """One plan to check and repair under one draw."""

    plan: Plan
    mark: str  # the plan's digest
    conceded: tuple[int, ...]  # the cost of the concessions that the plan has anyway
    draw: Draw
    options: Options

    @property
    def identity(self) -> object:
        return "stress", self.mark, self.draw, self.options

    def holds(self, report: Report) -> bool:
        return not report.conflicts and report.cost.concessions <= self.conceded

    def __call__(self) -> Outcome:
        unrepaired = as_it_runs(self.plan, self.draw)
        untouched = check(unrepaired)
        if self.holds(untouched):
            return {"outcome": "absorbed", "passengers": harms_of(unrepaired)}

        from cpshunt.fleet.planning import repair

        result = repair(self.plan, self.draw.now, self.draw.disruptions, self.options)
        if result.interrupted:
            raise KeyboardInterrupt
        old = set(check(self.plan).concessions) if any(self.conceded) else set()
        concessions = [finding for finding in result.report.concessions if finding not in old]
        broken = [finding for finding in (*untouched.conflicts, *untouched.concessions) if finding not in old]
        return {
            "outcome": "repaired" if self.holds(result.report) else "conceded",
            "passengers": harms_of(result.plan),
            "changed_units": len(result.changes.changed_units) if result.changes else 0,
            "concessions": sorted({finding.rule for finding in concessions}),
            **self.involved([*broken[:1], *concessions]),
        }

    def involved(self, findings: list[Finding]) -> dict[str, list[str]]:
        """What the news was about, where the plan first broke, and what had to give way."""
        world, told = self.plan.world, self.draw.disruptions
        units = {item.unit for item in told if isinstance(item, news.Fail | news.ExtraTask | news.Overrun | news.Found)}
        units.update(unit for finding in findings if not finding.trains for unit in finding.units)
        trains = {item.train for item in told if isinstance(item, news.TrainDisruption)}
        trains.update(train for finding in findings for train in finding.trains)
        trains.update(train.id for train in world.arrivals if any(unit.id in units for unit in train.units))
        tracks = {item.part for item in told if isinstance(item, news.Close)}
        tracks.update(track for finding in findings for track in finding.tracks[:1])
        return {"trains": sorted(trains), "tracks": sorted(tracks)}


def _tallies(verdicts: Iterable[tuple[str, str]]) -> tuple[Tally, ...]:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for name, verdict in verdicts:
        counts[name][verdict] += 1
    tallies = (Tally(name, *(count[verdict] for verdict in VERDICTS)) for name, count in counts.items())
    return tuple(sorted(tallies, key=lambda tally: (-tally.conceded, -tally.repaired, tally.name)))


def _summary(
    name: str,
    world: Scenario,
    report: Report,
    drawn: tuple[Draw, ...],
    outcomes: tuple[Outcome | None, ...],
    first: tuple[Outcome | None, ...] | None,
) -> PlanStress:
    done = [(draw, outcome) for draw, outcome in zip(drawn, outcomes, strict=True) if outcome]
    return PlanStress(
        name, world, report, drawn, outcomes,
        kinds=_tallies((kind, outcome["outcome"]) for draw, outcome in done for kind in set(draw.kinds)),
        trains=_tallies((train, outcome["outcome"]) for _, outcome in done for train in outcome.get("trains", ())),
        tracks=_tallies((track, outcome["outcome"]) for _, outcome in done for track in outcome.get("tracks", ())),
        against_first=None if first is None else compare(outcomes, first, VERDICTS),
        passengers_against_first=None if first is None else compare_by(outcomes, first, _harm),
    )  # fmt: skip
