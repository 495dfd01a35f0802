"""What it costs to give a unit some duties, with the recurring work that they need put into its visits."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from attrs import Factory, define, frozen

from cpshunt.domain.clock import DAY
from cpshunt.domain.fleet.records import RecurringTask
from cpshunt.domain.stock import Task
from cpshunt.fleet.duties import Call, Clock, Duty, Member, Place, Rivals, rivals_of
from cpshunt.fleet.workshops import LONGEST_WAIT, Chance, Workshops

# Prices, in the points of a plan's work. The ranks of a plan's cost are kept apart by their size.
PINNED = 20_000_000
UNSAFE = 5_000_000
COVERED = 1_000_000
CONCEDED = 10  # times the price of a concession
TASK = 300  # for its trips, and as much again for each 150 minutes that it takes
HURRIED, HURRY = 300, 1200  # for a task that leaves less than so many seconds to get to it and away
CROWDED, CROWD = 8000, 0.55  # times the square of a workshop's load beyond this share
CHANGED = 300  # in a repair, for another match or one more task
SPLIT = 300  # for a task that takes a unit out of its train
LATE_VISIT = 1000  # times the share of a workshop's night that a task takes more, because its unit comes late
IN_THE_WAY, CLEARING = 300, 1500  # for one on the way in, if the next train comes within so many seconds of its end
UNFORESEEN = 0.3  # of a split or of being in the way, for a visit whose train the yard has yet to choose
BARRED = 5000  # for a task that the yard has failed to fit into that visit
NARROW = 0.5  # times the square of a night's duties, for a unit that could not take them all: the yard needs its choice
READY = 3600  # a task that is put off ends so long before its unit is likely to leave
LATE_BACK = 3600  # a task lasts for a unit that comes back so late, if its visit has the time
UNSURE = 1800  # how much later than the last known ones the duties beyond the timetable may end
DAYS_BEYOND = 4  # after its last duty, a unit is taken to run an average one daily, so that no work piles up


class Stay(NamedTuple):
    """A visit and the duty that ends it. One beyond the timetable has neither, but for its times."""

    call: Call | None
    duty: Duty | None
    start: int
    back: int
    km: int
    rivals: Rivals


class Job(NamedTuple):
    """A recurring task in a visit. Its interval has to last until `lasts_until`."""

    clock: Clock
    call: Call | None
    chance: Chance
    lasts_until: int


class Rotation(NamedTuple):
    """A unit's duties in time order. `harm` is the part of the `price` that the checker would hold against them."""

    duties: tuple[Duty, ...]
    stays: list[Stay]
    jobs: list[Job]
    price: float
    harm: int

    def strain_after(self, duty: Duty) -> float:
        """What the train in which the unit comes back from a duty adds to the work that is then due."""
        return sum(job.chance.strain for job in self.jobs if job.call and job.call is duty.returns)


@define
class Wishes:
    """What earlier plans and attempts say about the choice."""

    takers: Mapping[Place, str] = Factory(dict)  # the visit that each duty had
    services: Mapping[tuple[str, str], tuple[int, int]] = Factory(dict)  # by visit and kind: start and end
    binding: bool = False  # people count on these, so a change has a price
    tied: bool = False  # a unit may only take another's duty if that needs no other work in any night
    looks_beyond: bool = True  # the days after the timetable may call for work too
    barred: frozenset[tuple[str, str]] = frozenset()  # visits and the kinds of task that did not fit into them
    coupling: int = 250  # the price of making a train of units that did not come together
    wanted: frozenset[tuple[str, str]] = frozenset()  # and those that they are to have, due or not
    hurried: frozenset[str] = frozenset()  # visits in which no task is put off


@frozen
class Settled:
    """Visits whose recurring tasks are decided."""

    visits: frozenset[str] = frozenset()
    jobs: Mapping[tuple[str, str], Chance] = Factory(dict)  # by visit and kind


UNSETTLED = Settled()


def crowding(load: float) -> float:
    return CROWDED * (load - CROWD) ** 2 if load > CROWD else 0.0


def _daily_km(duties: Sequence[Duty]) -> defaultdict[str, int]:
    by_type = defaultdict(list)
    for duty in duties:
        by_type[duty.slot.type].append(duty.km)
    return defaultdict(int, {unit_type: round(fmean(distances)) for unit_type, distances in by_type.items()})


class Pricing:
    """Prices rotations, given the `loads` that those of the other units put on the workshops."""

    def __init__(self, workshops: Workshops, wishes: Wishes, duties: Sequence[Duty], tonight: int) -> None:
        """Only for the visits that begin before `tonight` ends is it certain which train they come in."""
        self.workshops, self.wishes, self.tonight = workshops, wishes, tonight
        self.rivals, self.daily_km = rivals_of(duties, workshops.night_at), _daily_km(duties)
        self.weights = workshops.timetable.weights
        self.loads: defaultdict[Hashable, float] = defaultdict(float)
        self._risks: dict[Task, float] = {}
        self._days_beyond: dict[tuple[Duty | None, int], list[Stay]] = {}
        self._chances: dict[tuple[int, str, Call | None, int], Chance | None] = {}

    def stays(
        self, member: Member, duties: Sequence[Duty], *, by_name: bool = True
    ) -> tuple[list[Stay], float, int] | None:
        """The visits between some duties, with their price and harm before any task. None if they cannot be run."""
        stays: list[Stay] = []
        price, missed, here, upcoming, last_left = 0.0, 0, None, list(member.calls), 0
        for duty in duties:
            if here is None and upcoming:
                here = upcoming.pop(0)
            if here is None or duty.leaves < last_left or (by_name and not duty.slot.allows(member.id)):
                return None
            while upcoming and upcoming[0].time <= duty.leaves:
                missed += 1
                upcoming.pop(0)
            if (taking := self._taking(member, here, duty)) is None:
                return None
            price += taking
            if not duty.place.closing:
                back = duty.back or (upcoming[0].time if upcoming else duty.leaves)
                stays.append(Stay(here, duty, here.time, back, duty.km, self.rivals[duty]))
            here, last_left = duty.returns, duty.leaves
        missed += max(0, len(upcoming) - (here is None))
        return stays, price, missed * CONCEDED * self.weights.missing_unit

    def rotation(self, member: Member, duties: Sequence[Duty], settled: Settled = UNSETTLED) -> Rotation | None:
        """None if the unit cannot run these duties at all. Once the tasks are `settled`, names are left to the yard."""
        if (course := self.stays(member, duties, by_name=settled is UNSETTLED)) is None:
            return None
        stays, price, harm = course
        jobs: list[Job] = []
        if stays and member.clocks:
            beyond = self._beyond(stays[-1], member.type) if self.wishes.looks_beyond else []
            for clock in member.clocks:
                task_price, task_harm = self._service(member, clock, stays + beyond, settled, jobs)
                price, harm = price + task_price, harm + task_harm
        return Rotation(tuple(duties), stays, jobs, price + harm, harm)

    def _beyond(self, last: Stay, unit_type: str) -> list[Stay]:
        if (last.duty, last.back) not in self._days_beyond:
            km, rivals, stays = self.daily_km[unit_type], last.rivals, []
            for days in range(DAY, (DAYS_BEYOND + 1) * DAY, DAY):
                alike = rivals._replace(back=max(rivals.back, last.back) + days + UNSURE, leaves=rivals.leaves + days)
                stays.append(Stay(None, None, last.back + days - DAY, last.back + days, km, alike))
            self._days_beyond[last.duty, last.back] = stays
        return self._days_beyond[last.duty, last.back]

    def _taking(self, member: Member, call: Call, duty: Duty) -> float | None:
        """What it is worth that a duty is run, less its lateness. None if it would be too late to run at all."""
        weights, ready = self.weights, max(call.time, duty.leaves)
        if duty.place.closing:
            return -CONCEDED * weights.closing_stock
        for failure in member.failures:
            ready = failure.until() if failure.covers(ready) else ready
        if ready > duty.leaves + LONGEST_WAIT or (duty.returns and ready >= duty.returns.time):
            return None
        price = self._lateness(duty, ready) - COVERED * duty.priority - PINNED * (member.id in duty.pinned)
        price += weights.rematch * (duty.slot.planned not in (None, member.id))
        return price + CHANGED * (self.wishes.binding and self.wishes.takers.get(duty.place, call.visit) != call.visit)

    def _lateness(self, duty: Duty, ready: int) -> float:
        """No lateness is as bad as a cancellation."""
        if ready <= duty.leaves:
            return 0
        price = CONCEDED * self.weights.late_departure * (ready - duty.leaves)
        return duty.priority * 0.4 * COVERED * price / (price + COVERED / 2)

    def _service(
        self, member: Member, clock: Clock, stays: list[Stay], settled: Settled, jobs: list[Job]
    ) -> tuple[float, int]:
        """Adds the jobs for one clock, each in the cheapest visit before it would fall due. Returns price and harm."""
        recurring = clock.recurring
        done, km, first = clock.done, clock.km, 0
        price, harm, last_job = 0.0, 0, None
        while True:
            best: tuple[float, float, int, int, Chance] | None = None
            slipped, hurt, run, is_needed = 0.0, 0, km, False
            for at in range(first - (last_job is not None), len(stays)):
                stay = stays[at]
                if at >= first:
                    chance, is_forced = self._chance(member, recurring, stay, settled)
                    if chance:
                        chance = chance if is_forced else self._put_off(recurring, member.type, chance, stays, at)
                        own = slipped + self._job(recurring, stay, chance, done, run)
                        load = self.loads[chance.workshop]
                        total = own + hurt + crowding(load + chance.share) - crowding(load)
                        if is_forced or best is None or total <= best[0]:
                            best = total, own, hurt, at, chance
                        if is_needed := is_forced:
                            break
                slipped += self._narrowing(recurring, stay.rivals, done, run)
                run += stay.km
                slip, overdue = self._overrun(recurring, stay.back - done, run)
                slipped, hurt = slipped + slip, hurt + overdue * (stay.duty is not None)
                if is_needed := overdue > 0 and best is not None:
                    break
            if best is not None and not is_needed and slipped + hurt <= best[0]:
                best = None
            if last_job is not None:
                covered = stays[first - 1 : best[3] if best else None]
                lasts = max((stay.back for stay in covered if stay.duty), default=0)
                jobs.append(Job(clock, stays[first - 1].call, last_job, lasts))
            if best is None:
                return price + slipped, harm + hurt
            _, own, hurt, at, last_job = best
            price, harm = price + own, harm + hurt
            done, km, first = last_job.end, 0, at + 1

    def _narrowing(self, recurring: RecurringTask, rivals: Rivals, done: int, km: int) -> float:
        if self.wishes.binding or not self._overrun(recurring, rivals.back - done, km + rivals.km)[1]:
            return 0.0
        return NARROW * rivals.night_size**2

    def _put_off(self, recurring: RecurringTask, unit_type: str, chance: Chance, stays: list[Stay], at: int) -> Chance:
        """A task that is done late in a visit may last for one more duty, whichever that is."""
        lasts, stay = recurring.every.seconds + recurring.grace.seconds, stays[at]
        if not recurring.every.seconds or (stay.call and stay.call.visit in self.wishes.hurried):
            return chance
        by = stay.rivals.leaves - READY - recurring.task.due
        for later in stays[at:]:
            if later.rivals.back - lasts > by:
                break
            end = min(by, later.rivals.back + LATE_BACK - lasts)
            if end > chance.end and stay.call is None:
                chance = chance._replace(start=end, end=end)
            elif end > chance.end:
                chance = self.workshops.later(recurring.task, unit_type, chance, end, by) or chance
        return chance

    def _chance(
        self, member: Member, recurring: RecurringTask, stay: Stay, settled: Settled
    ) -> tuple[Chance | None, bool]:
        """Also whether the task is to be done then, needed or not."""
        call, kind = stay.call, recurring.task.kind
        if call and call.visit in settled.visits:
            return settled.jobs.get((call.visit, kind)), True
        key = (id(recurring), member.type, call, stay.duty.leaves if stay.duty else stay.start)
        if key not in self._chances:
            self._chances[key] = self._first_chance(member, recurring, stay)
        if call is None or (chance := self._chances[key]) is None:
            return self._chances[key], False
        planned = self.wishes.services.get((call.visit, kind)) if self.wishes.binding else None
        if planned:  # whichever unit it was meant for, since dropping it would be a change too
            return chance._replace(start=planned[0], end=planned[1]) if planned[0] >= call.time else chance, True
        return chance, (call.visit, kind) in self.wishes.wanted

    def _first_chance(self, member: Member, recurring: RecurringTask, stay: Stay) -> Chance | None:
        task, call = recurring.task, stay.call
        if call is None or stay.duty is None:
            return self.workshops.chance_beyond(task, member.type, stay.start)
        if task.kind in call.waived:
            return None
        own = next((own for own in call.tasks if own.kind == task.kind), None)
        chance = self.workshops.chance(own or task, member.type, call, stay.duty.leaves)
        if chance is None or own:
            return chance and chance._replace(share=0.0)
        toll: float = HURRIED * (stay.duty.leaves - stay.start - (chance.end - chance.start) < HURRY)
        strain = SPLIT * self.workshops.needs_a_split(task, call.train) + LATE_VISIT * chance.share_lost
        toll += strain + IN_THE_WAY * max(0, 1 - self.workshops.gap_behind(task, call.train) / CLEARING)
        if call.time >= self.tonight:
            toll = max(toll, self._unforeseen(task))
        toll += BARRED * ((call.visit, task.kind) in self.wishes.barred)
        return chance._replace(strain=strain, toll=toll + self._lateness(stay.duty, chance.end + task.due))

    def _unforeseen(self, task: Task) -> float:
        if task not in self._risks:
            workshops = self.workshops
            may_split = any(workshops.needs_a_split(task, train) for train in workshops.timetable.arrivals)
            self._risks[task] = UNFORESEEN * (SPLIT * may_split + IN_THE_WAY * workshops.is_on_the_way(task.kind) / 2)
        return self._risks[task]

    def _job(self, recurring: RecurringTask, stay: Stay, chance: Chance, done: int, km: int) -> float:
        """Work is paid for by the share of its interval that it wastes, since the rest has to be paid some day."""
        every, task = recurring.every, recurring.task
        used = max((chance.end - done) / every.seconds if every.seconds else 0, km / every.km if every.km else 0)
        effort = TASK + max(task.duration, task.work) / 60 + 100 * self.weights.early_task
        price = effort * max(0.0, 1 - used)
        if stay.call is None or stay.duty is None:
            return price + self._unforeseen(task)
        if any(own.kind == task.kind for own in stay.call.tasks):
            return 0.0
        price += CHANGED * (self.wishes.binding and (stay.call.visit, task.kind) not in self.wishes.services)
        return price + chance.toll

    def _overrun(self, recurring: RecurringTask, seconds: int, km: int) -> tuple[float, int]:
        """The price of the slip and of the harm, for a duty that ends so long and so far after a task."""
        every, grace = recurring.every, recurring.grace
        late = seconds - every.seconds if every.seconds else 0
        far = km - every.km if every.km else 0
        if late <= 0 and far <= 0:
            return 0.0, 0
        if recurring.task.priority == "safety":
            return 0.0, UNSAFE
        shares = (late / (grace.seconds or every.seconds or 1), far / (grace.km or every.km or 1))
        is_overdue = recurring.task.priority != "optional" and (late > grace.seconds or far > grace.km)
        return 100 * max(shares) * self.weights.slipped_task, is_overdue * max(1, CONCEDED * self.weights.overdue_task)
