"""Ways out. The proofs suggest them, the solver plans them, and the checker confirms them."""

from collections.abc import Iterator, Sequence
from itertools import islice

from attrs import evolve

from cpshunt.analysis.distinctions import distinctions
from cpshunt.checker.records import Cost, Finding
from cpshunt.domain.disruption import Reopen
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.amendments import Amendment, amendments_for
from cpshunt.explanation.causes.bottlenecks import needs_lateness
from cpshunt.explanation.causes.proofs import first_proof
from cpshunt.explanation.cures import Cure, Curer, least_that, reopened
from cpshunt.explanation.records import Remedy
from cpshunt.explanation.trials import Judged, Trials
from cpshunt.explanation.variants import without
from cpshunt.proofs.conditions.case import Cause, Demand

MOST_REMEDIES = 3
MOST_STEPS = 60  # of one remedy
REOPENING_TRIALS = 6
NEAR_MISS = 480
USUAL_QUEUE = 5  # minutes
LATENESS = ("late-departure", "held-arrival", "late-passing")


class Remedies:
    """Turns cures into checked plans, and ranks them."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.budget = trials, trials.budget
        self.bounds: dict[Demand | Reopen, int] = {}  # less of this one change is proved not to do

    def _complete(self, first: Cure, seconds: float) -> bool:
        """Cure the other proofs as cheaply as can be, and plan what is left. Returns whether that gave a plan."""
        steps, deadline = [first], self.budget.left - seconds / 2
        while len(steps) < MOST_STEPS and self.budget.left > deadline:
            world = steps[-1].world
            cause = first_proof(self.trials.case_in(world), self.budget)
            cures = Curer(self.trials, world, cause).cures() if cause else []
            if not (cure := next((cure for cure in cures if first.reopening or not cure.reopening), None)):
                break
            steps.append(cure)
        reopenings = tuple({step.reopening.part: step.reopening for step in steps if step.reopening}.values())
        if all(step.member == first.member and not step.reforms for step in steps):
            proved = [step.bound for step in steps]
            self.bounds[reopenings[0] if reopenings else first.member] = sum(proved) * all(proved)
        found = [self.trials.keep_result(r, reopenings) for r in self.trials.searches(steps[-1].world, seconds)]
        return any(found)

    def follow(self, cause: Cause) -> None:
        """Try the cures of a proved cause. Losing a train is tried only where nothing milder works."""
        cures = Curer(self.trials, self.trials.world, cause).cures()
        tried: list[Cure] = []
        for cure in cures:
            best, offered = self.trials.best, cure.member.kind in ("closure", "pin")
            drastic = best is not None and cure.price.lost_trains > best.cost.lost_trains
            # A train that can run late may also run in another formation, but need not be given up.
            is_cured = any(
                c.member == cure.member and (c.reforms == cure.reforms or cure.price.lost_trains) for c in tried
            )
            enough = len(tried) >= MOST_REMEDIES or is_cured
            if not self.trials.has_time or ((drastic or enough) and not offered):
                continue
            # Once there is a good answer, an alternative is worth only about as long as that took.
            share = 0.5 if cure.reopening else 0.8  # the world as it is still needs a plan
            seconds = self.budget.left * share if not tried else min(self.budget.left / 4, 1 + self.budget.spent / 2)
            if self._complete(cure, seconds):
                tried.append(cure)

    def skip_tasks(self, cause: Cause) -> None:
        """For a cause without a proof to follow: go without one of its tasks or pins."""
        for member in [member for member in cause.members if member.kind in ("task", "pin")][:MOST_REMEDIES]:
            if self.trials.has_time:
                world = without(self.trials.world, {member})
                self.trials.keep_result(self.trials.search(world, self.budget.left / 6))

    def reopen_by_trial(self, closure: Closure) -> None:
        """If it helps to lift a closure, find about the latest reopening that helps as much."""
        trials, best = self.trials, self.trials.best
        end = closure.until(trials.world.end)
        first, works = max(closure.start, trials.now), None
        # A proof's own time, which no plan has met, is the best guess at where to look.
        tried = [news.time or 0 for news in self.bounds if isinstance(news, Reopen) and news.part == closure.part]
        fails = min([end, *tried])
        time = max(first, (fails - NEAR_MISS) // 60 * 60) if tried else first
        for _ in range(REOPENING_TRIALS):
            if not self.trials.has_time or best is None:
                return
            world, news = reopened(trials, trials.world, closure, time)
            found = trials.keep_result(trials.search(world, self.budget.left / 6), (news,))
            if found and (found.cost <= works.cost if works else found.cost < best.cost):
                works = self._as_late_as_planned(found, closure, end)
            else:
                fails = time
            opens = works.reopenings[0].time or 0 if works else first - 1
            if not opens < (time := (opens + fails) // 120 * 60 if works else first) < fails:
                return

    def _as_late_as_planned(self, found: Judged, closure: Closure, end: int) -> Judged:
        """The same plan, with the part closed until it first needs it."""
        since = found.reopenings[0].time or 0
        uses = [
            max(since, action.start)
            for action in found.plan.actions
            if action.end >= since and closure.part in (action.track, action.facility, *action.route)
        ]
        news = evolve(found.reopenings[0], time=min([*uses, end]))
        later = self.trials.keep(found.plan.actions, (news,), finished=found.finished)
        return later if later and later.cost <= found.cost else found

    def amend(self, causes: Sequence[Cause]) -> None:
        """Try the keys that bear on the tasks to blame. Without a proof, any task may be."""
        trials, best = self.trials, self.trials.best
        kinds = [member.detail for cause in causes for member in cause.members if member.kind == "task"]
        kinds += [cause.task for cause in causes if cause.task]
        kinds += [finding.task for finding in (best.conceded if best else ()) if finding.task]
        if all(cause.ground == "search" for cause in causes):
            kinds += [task.kind for unit in trials.world.units.values() for task in unit.tasks]
        for amendment in islice(amendments_for(trials.world, dict.fromkeys(kinds)), MOST_REMEDIES):
            if trials.has_time:
                result = trials.search(amendment.made_in(trials.world), self.budget.left / 4)
                found = trials.keep_result(result, amendments=(amendment,))
                if found and amendment.key == "max_wait":
                    self._with_the_shortest_wait(found, amendment)

    def _with_the_shortest_wait(self, found: Judged, amendment: Amendment) -> None:
        """Find about the fewest minutes of `max_wait` that help as much."""
        trials, plans = self.trials, [found]

        def helps(minutes: int) -> bool:
            shorter = evolve(amendment, seconds=60 * minutes)
            judged = trials.keep(plans[-1].plan.actions, amendments=(shorter,), finished=plans[-1].finished)
            if judged is None and trials.has_time:
                result = trials.search(shorter.made_in(trials.world), self.budget.left / 10)
                judged = trials.keep_result(result, amendments=(shorter,))
            if judged is None or judged.cost > found.cost:
                return False
            plans.append(judged)
            return True

        if trials.best is None or found.cost < trials.best.cost:
            least_that(helps, USUAL_QUEUE, amendment.seconds // 60)

    def _is_least(self, judged: Judged, causes: Sequence[Cause]) -> bool:
        if judged.amendments:
            return False
        if judged.reopenings:
            return not judged.conceded and len(judged.reopenings) == 1 and judged.reopenings[0] in self.bounds
        if not all(finding.rule in LATENESS for finding in judged.conceded):
            return False
        total, first = sum(finding.amount for finding in judged.conceded), judged.conceded[0]
        alone = len(judged.conceded) == 1 and first.rule == "late-departure"
        if alone and self.bounds.get(Demand("departure", first.trains[0])) == total:
            return True
        jams = (cause for cause in causes if cause.ground == "relaxation" and judged is self.trials.best)
        return any(needs_lateness(self.trials.case, cause, total, self.budget) for cause in jams)

    def _steps(self, judged: Judged) -> Iterator[str]:
        yield from (amendment.text(self.trials.world) for amendment in judged.amendments)
        for news in judged.reopenings:
            yield _reopening_text(self.trials, news)
        past = evolve(judged.report, concessions=())
        now = evolve(judged.report, concessions=judged.conceded)
        yield from distinctions([(judged.plan, now, None), (judged.plan, past, None)])[0]

    def cheapest(self, causes: Sequence[Cause]) -> tuple[Remedy, ...]:
        """The finished plans that no other beats in every respect, and that lose no more trains than need be."""
        best, kept = self.trials.best, list[Judged]()
        if best is None or not best.conceded:
            return ()
        for reopenings in dict.fromkeys(judged.reopenings for judged in self.trials.known if judged.reopenings):
            self.trials.keep(best.plan.actions, reopenings, finished=best.finished)
        finished = (judged for judged in self.trials.known if judged.finished)
        known = sorted(finished, key=_rank)
        for judged in known:
            helps = judged.cost.lost_trains <= best.cost.lost_trains
            if judged.changes_the_world:
                helps = judged.cost < best.cost
            if helps and not any(_outdoes(other, judged) for other in kept):
                kept.append(judged)
        pinned = [judged for judged in kept if judged.cost.pins > best.cost.pins][:1]
        as_it_is = [judged for judged in kept if not judged.changes_the_world][:1]
        shown = dict.fromkeys([*kept[:MOST_REMEDIES], *as_it_is, *pinned])
        return tuple(
            Remedy(
                tuple(self._steps(j)), j.conceded, j.reopenings, j.plan, j.report, self._is_least(j, causes),
                j.amendments,
            )
            for j in shown
        )  # fmt: skip


def _rank(judged: Judged) -> tuple[Cost, list[int], list[int]]:
    """Of plans that concede alike, the one with the latest reopening and the shortest wait comes first."""
    waits = [amendment.seconds for amendment in judged.amendments]
    return judged.cost, [-(news.time or 0) for news in judged.reopenings], waits


def _reopening_text(trials: Trials, news: Reopen) -> str:
    world: Scenario = trials.world
    starts = [closure.start for closure in trials.case.closures if closure.part == news.part]
    place, time = trials.case.place(news.part), news.time or 0
    return f"keep {place} open" if trials.now <= time <= min(starts) else f"reopen {place} by {world.when(time)}"


def _subject(finding: Finding) -> tuple[object, ...]:
    return finding.rule, finding.units if finding.rule == "skipped-task" else finding.trains or finding.units


def _outdoes(one: Judged, other: Judged) -> bool:
    """`one` costs no more. Whether it also changes the same, or gives up nothing that `other` does not."""
    parts = [
        {news.part for news in judged.reopenings} | {(change.key, change.name) for change in judged.amendments}
        for judged in (one, other)
    ]
    if parts[0] and parts[0] == parts[1]:
        return True
    return parts[0] <= parts[1] and set(map(_subject, one.conceded)) <= set(map(_subject, other.conceded))
