"""The least change to one member that gets round a proof. Only a plan can show that it is enough."""

from collections.abc import Callable, Iterator

from attrs import frozen

from cpshunt.checker.records import Cost
from cpshunt.domain.disruption import Reopen
from cpshunt.domain.news import apply
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.causes.bottlenecks import is_jammed
from cpshunt.explanation.causes.drivers import TOO_FEW_DRIVERS, driver_shortages
from cpshunt.explanation.trials import Trials
from cpshunt.explanation.variants import delayed, reformed, without
from cpshunt.model.formations import likeliest, other_formations
from cpshunt.proofs.conditions.case import Case, Cause, Demand, closure_demand, train_demand
from cpshunt.proofs.conditions.supply import departures_have_units
from cpshunt.proofs.screening import failed_conditions

OF_EACH_KIND = 2  # the latest members that are tried
FORMATIONS = 6  # the cheapest that are tried
TIME_CANNOT_CURE = ("too-long", "no-facility")


@frozen(eq=False)
class Cure:
    """`price` is what it concedes. Less lateness than `bound` is proved not to do."""

    member: Demand
    world: Scenario
    price: Cost
    reopening: Reopen | None = None
    bound: int = 0
    reforms: bool = False  # the member runs in another formation


def least_that(works: Callable[[int], bool], guess: int, most: int) -> int | None:
    """An amount that works while one less does not, given that none at all does not."""
    low, high = 0, min(max(1, guess), most)
    while high > low and not works(high):
        low, high = high, min(2 * high + 30, most)
    if high <= low:
        return None
    if high == guess and not low and not (high > 1 and works(high - 1)):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def reopened(trials: Trials, world: Scenario, closure: Closure, time: int) -> tuple[Scenario, Reopen]:
    news = Reopen(closure.part, time, known=trials.now)
    return apply(world, [news]), news


class Curer:
    """Finds the cures of one cause."""

    def __init__(self, trials: Trials, world: Scenario, cause: Cause) -> None:
        self.trials, self.world, self.cause = trials, world, cause

    def _case(self, world: Scenario) -> Case:
        return self.trials.case_in(world).only(self.cause.members)

    def _dissolves_in(self, world: Scenario) -> bool:
        case, crowded = self._case(world), self.cause.rule in ("bottleneck", "too-close")
        if self.cause.rule == TOO_FEW_DRIVERS and any(driver_shortages(case, self.trials.budget)):
            return False
        return not any(failed_conditions(case)) and not (crowded and is_jammed(case, self.trials.budget))

    def _priority(self, demand: Demand) -> int:
        return self.world.departure[demand.name].priority if demand.kind == "departure" else 1

    def _later(self, train: Demand) -> Iterator[Cure]:
        world, cause = self.world, self.cause
        guess = cause.amount if cause.measure == "seconds" else 600
        seconds = least_that(
            lambda late: self._dissolves_in(delayed(world, train, late)), guess, world.end - train.time
        )
        if seconds is not None:
            # More time only ever gives a departure more units to choose from, so what fails here fails earlier too.
            short = train.kind == "departure" and not world.failures
            short = short and any(departures_have_units(self._case(delayed(world, train, seconds - 1))))
            weight = world.weights.late_departure if train.kind == "departure" else world.weights.held_arrival
            weight *= self._priority(train)
            yield Cure(train, delayed(world, train, seconds), Cost(service=seconds * weight), bound=seconds * short)

    def _reformed(self, train: Demand) -> Iterator[Cure]:
        situation = self.trials.case_in(self.world).situation
        planned = next(sink for sink in situation.sinks.values() if train_demand(sink) == train)
        for formation in likeliest(other_formations(situation, planned, situation.source_of), FORMATIONS):
            if self._dissolves_in(world := reformed(self.world, formation)):
                yield Cure(train, world, Cost(service=formation.price * self._priority(train)), reforms=True)
                return

    def _reopened(self, demand: Demand) -> Iterator[Cure]:
        trials, world = self.trials, self.world
        closure = next(closure for closure in world.closures if closure_demand(closure) == demand)
        end = closure.until(world.end + 1)
        sooner = least_that(
            lambda seconds: self._dissolves_in(reopened(trials, world, closure, end - seconds)[0]),
            600,
            end - max(closure.start, trials.now),
        )
        if sooner is not None:
            changed, news = reopened(trials, world, closure, end - sooner)
            yield Cure(demand, changed, Cost(), news)

    def _given_up(self, demand: Demand) -> Iterator[Cure]:
        weights = self.world.weights
        tasks = self.world.units[demand.name].tasks if demand.kind == "task" else ()
        price = {
            "arrival": Cost(lost_trains=weights.turned_away_arrival),
            "departure": Cost(lost_trains=weights.cancelled_departure * self._priority(demand)),
            "closing": Cost(service=weights.closing_stock),
            "task": Cost(service=weights.skipped_task),
            "pin": Cost(pins=1),
        }[demand.kind]
        if not any(task.kind == demand.detail and task.priority == "safety" for task in tasks):
            yield Cure(demand, without(self.world, {demand}), price)

    def cures(self) -> list[Cure]:
        """The cheapest first."""
        found: list[Cure] = []
        for kind in dict.fromkeys(member.kind for member in self.cause.members):
            for member in [m for m in reversed(self.cause.members) if m.kind == kind][:OF_EACH_KIND]:
                if kind in ("arrival", "departure") and self.cause.rule not in TIME_CANNOT_CURE:
                    found += self._later(member)
                if kind == "departure":
                    found += self._reformed(member)
                found += self._reopened(member) if kind == "closure" else self._given_up(member)
        return sorted(found, key=lambda cure: cure.price)
