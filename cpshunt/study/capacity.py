"""How much traffic a yard can take: the share of random nights that have a clean plan, as the units grow."""

from collections import Counter
from collections.abc import Iterable, Sequence

from attrs import evolve, frozen

from cpshunt.checker.records import Finding
from cpshunt.domain.scenario import Scenario
from cpshunt.search.result import Options
from cpshunt.study.generators.generate import generate, parking_length
from cpshunt.study.generators.profile import Profile, completed
from cpshunt.study.journal import Outcome
from cpshunt.study.runner import Running, run_all
from cpshunt.study.shares import Comparison, Share, compare
from cpshunt.study.variants import Variant, staged

VERDICTS = ("clean", "impossible", "undecided")
MOST_RUNS = 100_000
ENOUGH = 0.9  # a yard takes a number of units if this share of the nights is clean
USUAL_POINTS = 5


@frozen
class CauseCount:
    """A rule, with the parts that it concerns, and the number of nights in which it came up."""

    rule: str
    tracks: tuple[str, ...]
    nights: int
    example: str  # its message in the first of those nights
    seed: int  # of that night


@frozen
class Point:
    """The nights of one variant with one number of units."""

    units: int
    seeds: tuple[int, ...]
    outcomes: tuple[Outcome | None, ...]

    def share(self, verdict: str) -> Share:
        verdicts = [outcome["outcome"] for outcome in self.outcomes if outcome]
        return Share(verdicts.count(verdict), len(verdicts))

    def findings(self, key: str) -> tuple[CauseCount, ...]:
        """The proved `causes` of its impossible nights, or the `concessions` of its undecided ones; commonest first."""
        nights: Counter[tuple[str, tuple[str, ...]]] = Counter()
        examples: dict[object, tuple[str, int]] = {}
        for seed, outcome in zip(self.seeds, self.outcomes, strict=True):
            for finding in outcome.get(key, ()) if outcome else ():
                nights[name := (finding["rule"], tuple(finding["tracks"]))] += 1
                examples.setdefault(name, (finding["message"], seed))
        return tuple(CauseCount(*name, count, *examples[name]) for name, count in nights.most_common())

    @property
    def seconds(self) -> float:
        """What its runs took together, each on one core."""
        return sum(outcome.get("seconds", 0) for outcome in self.outcomes if outcome)


@frozen
class Curve:
    """One variant's results at each number of units."""

    name: str
    points: tuple[Point, ...]
    against_first: Comparison | None  # nights that are clean only here, and only in the first variant

    @property
    def takes(self) -> int | None:
        """The most units up to which enough nights were clean."""
        most = None
        for point in self.points:
            if point.share("clean").value < ENOUGH:
                break
            most = point.units
        return most

    @property
    def cannot_take(self) -> int | None:
        """The fewest units at which too many nights were proved impossible, whatever the undecided ones are."""
        shares = ((point.units, point.share("impossible")) for point in self.points)
        return next((units for units, share in shares if share.runs - share.count < ENOUGH * share.runs), None)


@frozen
class Capacity:
    """The result of a capacity study."""

    curves: tuple[Curve, ...]
    reused: int
    interrupted: bool


def usual_sizes(setting: Scenario, profile: Profile) -> list[int]:
    """Even steps up to what the sidings hold, or to what the timetable has room for."""
    profile = completed(profile, setting)
    length = sum(setting.type[name].length * weight for name, weight in profile.mix) / sum(dict(profile.mix).values())
    slots = min(period.end - period.start for period in (profile.arrivals, profile.departures)) // profile.spacing
    most = min(parking_length(setting.yard) / length, slots * 0.9)
    return sorted({max(1, round(most * step / USUAL_POINTS)) for step in range(1, USUAL_POINTS + 1)})


def capacity(
    variants: Sequence[Variant], profile: Profile, sizes: Iterable[int], runs: int, seed: int, effort: float,
    running: Running,
) -> Capacity:  # fmt: skip
    """Every variant gets the nights that are generated for the first. `effort` is a reproducible time limit, which
    the search for a plan and the search for a proof each get.
    """
    sizes, seeds = sorted(set(sizes)), tuple(seed * MOST_RUNS + run for run in range(runs))
    options = Options(effort, first=True, reproducible=True)
    work = []
    # Seed by seed, so that an interrupted study has the whole curve, only with wider intervals.
    for night_seed in seeds:
        for units in sizes:
            night = generate(variants[0].setting, evolve(profile, units=units, fill=None, nights=1), night_seed)
            work += [CapacityRun(staged(night, variant), options) for variant in variants]
    done = run_all(work, running)
    each = [done.each[at :: len(variants)] for at in range(len(variants))]
    curves = (
        Curve(
            variant.name,
            tuple(Point(units, seeds, each[at][place :: len(sizes)]) for place, units in enumerate(sizes)),
            compare(_clean_or_not(each[at]), _clean_or_not(each[0]), ("clean", "not")) if at else None,
        )
        for at, variant in enumerate(variants)
    )
    return Capacity(tuple(curves), done.reused, done.interrupted)


def _clean_or_not(outcomes: Iterable[Outcome | None]) -> list[Outcome | None]:
    return [{"outcome": "not"} if one and one["outcome"] in VERDICTS[1:] else one for one in outcomes]


@frozen
class CapacityRun:
    """One night to solve."""

    night: Scenario
    options: Options

    @property
    def identity(self) -> object:
        return self

    def __call__(self) -> Outcome:
        from cpshunt.explanation.explain import prove_impossible
        from cpshunt.fleet.planning import solve

        result = solve(self.night, self.options)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.clean:
            return {"outcome": "clean", "trips": result.report.trips}
        if causes := prove_impossible(self.night, self.options):
            return {"outcome": "impossible", "causes": _distinct(causes)}
        return {"outcome": "undecided", "concessions": _distinct(result.report.concessions)}


def _distinct(findings: Iterable[Finding]) -> list[Outcome]:
    """The first finding of each rule at each place."""
    first: dict[object, Outcome] = {}
    for finding in findings:
        record = {"rule": finding.rule, "tracks": sorted(finding.tracks), "message": finding.message}
        first.setdefault((finding.rule, frozenset(finding.tracks)), record)
    return list(first.values())
