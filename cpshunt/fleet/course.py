"""The course of planning night after night: what each night is given, how often it is tried, and for how long."""

import time
from collections.abc import Sequence
from functools import partial
from itertools import product
from operator import attrgetter
from random import Random

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.cost import CONCESSIONS, price_of
from cpshunt.checker.numbers import report_in_numbers
from cpshunt.checker.records import Finding, Rank, Report
from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.visits import orders_by_number
from cpshunt.domain.plan import Action, Plan
from cpshunt.fleet.excerpt import Excerpt
from cpshunt.fleet.look_ahead import Outlook
from cpshunt.fleet.rotations import Wishes
from cpshunt.fleet.week import Week
from cpshunt.search.result import Options, Progress, Result
from cpshunt.search.session import LOST
from cpshunt.stopping import stopping_after

LEAST_SECONDS = 0.01  # in which a search makes a plan without any train
LEAST_WORK = 0.1
WORTHWHILE = 0.5  # seconds, for another attempt
KEPT_BACK = 0.0004  # seconds for each order, to check the whole plan
LOOKING_SHARE = 0.15  # of a night's time, at most
FIRST_TRY, LONGER = 0.45, 0.1  # of a night's usual share of the time, for its first attempt and more for each next
SECONDS_A_UNIT, FEWEST_UNITS = 0.4, 20  # the most that such a share is
LESSONS = 3  # attempts that build on each other. What they learn is partly chance, so the next starts afresh
TRAINS_AHEAD = 2  # whose tasks on the way in may be why an arrival is held
RESERVE = 0.35  # of that share, which is kept for each later night


class Allowance:
    """The time limit of the whole. In reproducible mode it counts the work of the searches."""

    def __init__(self, options: Options, started: float) -> None:
        self.options, self.started, self.limit = options, started, options.time_limit
        self.charged = self.kept_back = 0.0
        self.interrupted = False
        self._searches = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def spent(self) -> float:
        return self.charged if self.options.reproducible else self.seconds + self.kept_back

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.spent)

    def keep_to(self, seconds: float) -> None:
        """From now on."""
        self.limit = min(self.limit, self.spent + seconds)

    @property
    def has_time(self) -> bool:
        return self.left >= WORTHWHILE

    def next_seed(self) -> int:
        self._searches += 1
        return self.options.seed + self._searches - 1

    def charge(self, result: Result) -> None:
        self.charged += max(LEAST_WORK, result.work)
        self.interrupted |= result.interrupted


@frozen
class Attempt:
    """A plan for one night. `result` is None if its old orders were kept as they are."""

    excerpt: Excerpt
    outlook: Outlook
    orders: tuple[Action, ...]
    result: Result | None = None

    def conceded(self, concessions: Sequence[Finding], start: int) -> list[Finding]:
        """Without what is past, and without work that was only to be done ahead of its time."""
        spare = self.outlook.ahead_of_time
        fresh = (finding for finding in concessions if finding.end >= start)
        return [f for f in fresh if f.rule != "skipped-task" or (f.units[0], f.task) not in spare]


class Course:
    """Plans the nights of a `week` in turn. A subclass says how one night is searched."""

    attempts = 8
    is_binding = False  # whether people count on the old orders
    is_tied = False  # whether the yard may only exchange units that need the same work in later nights
    looks_beyond = True  # whether work is also done for the sake of the days after the timetable

    def __init__(self, week: Week, allowance: Allowance) -> None:
        self.week, self.allowance = week, allowance
        units = max(FEWEST_UNITS, len(week.timetable.whole_fleet))
        self.usual_share = min(allowance.options.time_limit / max(1, len(week.nights)), SECONDS_A_UNIT * units)
        self.unplanned: list[str] = []
        self.may_do_better = False  # some night concedes what nothing has proved to be needed

    def search(self, excerpt: Excerpt, options: Options) -> Result:
        raise NotImplementedError

    def wants_another(self, concessions: Sequence[Finding]) -> bool:
        """Whether the night in hand is tried again, after an attempt with these new concessions."""
        return bool(concessions)

    def kept(self, attempt: Attempt) -> Attempt | None:
        """A night's old orders, if they will do."""
        return None

    @property
    def fair_share(self) -> float:
        return self.allowance.left / len(self.week.nights)

    def seconds_for(self, attempt: int) -> float:
        """Most nights are soon planned, so a hard one may have much of the time. New attempts beat long ones."""
        reserve, wanted = RESERVE * self.usual_share, self.usual_share * (FIRST_TRY + LONGER * attempt)
        spare = self.allowance.left - reserve * (len(self.week.nights) - 1)
        if spare < reserve:
            return 0.0 if attempt else self.fair_share
        return wanted if 1.5 * wanted < spare else spare

    def run(self) -> Plan:
        while self.week.nights:
            self.commit(self.plan_night())
        return self.week.real_plan()

    def commit(self, attempt: Attempt) -> None:
        self.week.commit(attempt.excerpt, attempt.outlook, attempt.orders)
        self.allowance.kept_back = KEPT_BACK * (len(self.week.done) + len(self.week.ahead))
        self.unplanned += attempt.result.unplanned if attempt.result else ()

    def plan_night(self) -> Attempt:
        """Where the yard cannot do what the look-ahead asks, that tries again with what it has learnt."""
        week = self.week
        own = partial(evolve, tied=self.is_tied, looks_beyond=self.looks_beyond)
        wishes = first_wishes = own(week.wishes(binding=self.is_binding))
        as_it_was = self.prepared(own(week.wishes(binding=True))) if week.ahead else None
        if as_it_was and (kept := self.kept(as_it_was)):
            return kept
        tried: list[Attempt] = []
        for number in range(self.attempts):
            is_same = as_it_was is not None and self.is_binding and not number
            is_last_lesson = number > 0 and (number + 1) % min(LESSONS, self.attempts) == 0
            attempt = as_it_was if as_it_was and is_same else self.prepared(wishes, wide=is_last_lesson)
            proved = (one for one in tried if one.result and (one.result.concedes_least or one.result.proof != "none"))
            if any(one.excerpt.past.world == attempt.excerpt.past.world for one in proved):
                if is_last_lesson:
                    break
                continue
            options = self.options_for(attempt.excerpt, self.seconds_for(number))
            result = self.search(attempt.excerpt, options)
            self.allowance.charge(result)
            tried.append(evolve(attempt, orders=result.plan.actions, result=result))
            conceded = self.new_concessions(tried[-1], result.report)
            if not self.wants_another(conceded) or self.seconds_for(number + 1) < WORTHWHILE:
                break
            wishes = first_wishes if is_last_lesson else self.wiser(wishes, attempt, result.report)
        best = tried[0] if len(tried) == 1 else min(tried, key=self.price)
        assert best.result is not None
        is_proved = best.result.concedes_least or best.result.proof != "none"
        self.may_do_better |= not is_proved and bool(self.new_concessions(best, best.result.report))
        return best

    def new_concessions(self, attempt: Attempt, report: Report) -> list[Finding]:
        return attempt.conceded(report.concessions, self.week.night.start)

    def prepared(self, wishes: Wishes, *, wide: bool = False) -> Attempt:
        """The night in hand with its old orders, after a look ahead."""
        week, allowance = self.week, self.allowance
        look_ahead = week.look_ahead(wishes)
        seconds = float("inf") if allowance.options.reproducible else LOOKING_SHARE * self.fair_share
        with stopping_after(seconds):
            look_ahead.improve(allowance.next_seed())
        outlook = look_ahead.outlook(wide=wide)
        excerpt = week.excerpt(outlook)
        return Attempt(excerpt, outlook, (*excerpt.past.actions, *week.old_orders(excerpt)))

    def wiser(self, wishes: Wishes, attempt: Attempt, report: Report) -> Wishes:
        """Work that did not fit into a visit goes elsewhere, and trains are kept together more."""
        concessions = self.new_concessions(attempt, report)
        late = {unit for finding in concessions if finding.rule == "late-departure" for unit in finding.units}
        is_short = any(finding.rule in (*LOST, "other-formation") for finding in concessions)
        at_home = {unit for stay in report.stays if stay.exit is None and is_short for unit in stay.units}
        undone = {(f.units[0], f.task or "") for f in report.concessions if f.rule == "skipped-task"}
        undone |= {(visit, kind) for visit, kind in attempt.outlook.ahead_of_time if visit in late}
        undone |= {(visit, task.kind) for visit in at_home for task in attempt.outlook.tasks.get(visit, ())}
        hurried = late | {visit for visit, _ in undone}
        changed = set(self._other_work_on_the_way_in(concessions, attempt))
        given = {(visit, task.kind) for visit, tasks in attempt.outlook.tasks.items() for task in tasks}
        return evolve(
            wishes,
            takers=wishes.takers or attempt.outlook.takers,
            barred=wishes.barred | undone | (changed & given),
            wanted=(wishes.wanted | changed) - (changed & given),
            hurried=wishes.hurried | hurried,
            coupling=2 * wishes.coupling,
        )

    def _other_work_on_the_way_in(self, concessions: Sequence[Finding], attempt: Attempt) -> list[tuple[str, str]]:
        """For the first train that is held outside: a task that it could wait at, or one that holds up those ahead."""
        held = next((finding for finding in concessions if finding.rule == "held-arrival"), None)
        if held is None:
            return []
        week, world, tasks = self.week, attempt.excerpt.past.world, attempt.outlook.tasks
        kinds = [one.task.kind for one in week.timetable.recurring if week.workshops.is_on_the_way(one.task.kind)]
        due = world.arrival[held.trains[0]].time
        ahead = sorted(
            (train for train in world.arrivals if week.night.start <= train.time < due), key=attrgetter("time")
        )
        visits = (unit.id for train in ahead[-TRAINS_AHEAD:] for unit in train.units)
        in_the_way = [(visit, task.kind) for visit in visits for task in tasks.get(visit, ()) if task.kind in kinds]
        own = {(visit, task.kind) for visit in held.units for task in tasks.get(visit, ())}
        choices = [*in_the_way, *[job for job in product(held.units, kinds) if job not in own][:1]]
        return Random(self.allowance.next_seed()).sample(choices, min(1, len(choices)))

    def price(self, attempt: Attempt) -> tuple[int, ...]:
        """By the checker, which also sees what an attempt does to the clocks. The later nights' trains do not count."""
        past, sight = set(attempt.excerpt.past.actions), self.week.night.sight
        plan = self.week.real_plan(order for order in attempt.orders if order not in past)
        report = check(plan)
        later = (*LOST, "missing-unit")
        concessions = [finding for finding in report.concessions if finding.start < sight or finding.rule not in later]
        ranks = (Rank.PINS, Rank.LOST_TRAINS, Rank.SERVICE)
        prices = (sum(price_of(f, plan.world) for f in concessions if CONCESSIONS[f.rule][0] == rank) for rank in ranks)
        return sum(finding.start < sight for finding in report.conflicts), *prices

    def options_for(self, excerpt: Excerpt, seconds: float, *, first: bool = True) -> Options:
        given = self.allowance.options
        progress = partial(self._tell, excerpt, {}) if given.progress else None
        seed = self.allowance.next_seed()
        return evolve(given, time_limit=max(LEAST_SECONDS, seconds), first=first, seed=seed, progress=progress)

    def _tell(self, excerpt: Excerpt, told: dict[int, Progress], progress: Progress) -> None:
        """The plan so far, with the report on the night in hand."""
        week, tell = self.week, self.allowance.options.progress
        assert tell is not None
        if id(progress.report) not in told:
            orders = (*week.done, *progress.plan.actions[len(excerpt.past.actions) :])
            plan = week.plan.with_actions(orders_by_number(excerpt.circulation, orders))
            told.clear()
            told[id(progress.report)] = evolve(
                progress, plan=plan, report=report_in_numbers(excerpt.circulation, progress.report)
            )
        nights = week.number + len(week.nights) - 1
        stage = f"night {week.number} of {nights}, {progress.stage}" if nights > 1 else progress.stage
        tell(evolve(told[id(progress.report)], seconds=self.allowance.seconds, stage=stage))


def require_no_conflict(report: Report) -> None:
    """Each night has been checked, but with only its own part of the past."""
    if report.conflicts:
        messages = (finding.message for finding in report.conflicts[:10])
        raise InputError("no plan was found whose nights fit together without a conflict:", *messages)
